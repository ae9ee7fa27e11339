import io
import re
from dataclasses import dataclass

import pytest
from django.core.management import CommandError, call_command

from tests.harvester.conftest import serve, waits  # noqa: F401
from tests.support.outside import shared


@dataclass
class Verdict:
    output: str
    failed: bool

    @property
    def faults(self):
        return set(re.findall(r"^(?:ERROR|WARNING) (\S+)$", self.output, re.MULTILINE))


@pytest.fixture
def validate():
    shared("schemas/catalog.xml")

    def validate(*args):
        out = io.StringIO()
        try:
            call_command("oai_validate", *args, stdout=out, stderr=out)
        except CommandError as error:
            return Verdict(f"{out.getvalue()}{error}", failed=True)
        return Verdict(out.getvalue(), failed=False)

    return validate

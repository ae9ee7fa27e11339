"""Count the shared MARC records that are valid in each format: python -m tests.marc.survey"""

import os
import re
from collections import Counter

import django

from tests import conftest  # noqa: F401 - names the catalog of schemas


def main():
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
    django.setup()
    from django_oaipmh.formats import MODS, DublinCore, Marc21, Marc21WithHoldings, Related
    from tests.marc.records import real_records
    from tests.marc.rendering import Row, body
    from tests.support.outside import shared

    formats = [
        Marc21("marc"),
        Marc21WithHoldings("marc", holdings=Related("holdings", call_number="shelf")),
        DublinCore.from_marc("marc"),
        MODS.from_marc("marc"),
    ]
    counts = Counter()
    for path in sorted(shared("records/marc").iterdir()):
        for record in real_records(path.name):
            for format in formats:
                try:
                    body(format, Row(pk=1, marc=record, holdings=[Row(shelf="A 1")]))
                    counts[format.prefix, "valid"] += 1
                except ValueError as error:
                    cause = re.search(r"attribute '\w+'|$", str(error))[0] or error
                    counts[format.prefix, f"{path.name}: {cause}"] += 1
    for (prefix, outcome), count in sorted(counts.items()):
        print(f"{prefix:20} {count:5} {outcome}")


if __name__ == "__main__":
    main()

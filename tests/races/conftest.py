from contextlib import ExitStack
from functools import cache

import pytest

from tests.races.host import Host
from tests.support.servers import fresh_database


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """migrated(kind) gives the host on a database that is made once, and emptied by fill()."""
    with ExitStack() as stack:

        @cache
        def migrated(kind):
            folder = tmp_path_factory.mktemp(kind)
            url = stack.enter_context(fresh_database(kind, folder))
            host = Host(folder, env={"DATABASE_URL": url, "ERROR_LOG": folder / "errors.log"})
            host.manage("migrate", "--run-syncdb")
            return host

        yield migrated


@pytest.fixture
def host(request, migrated, tmp_path):
    return migrated(request.param).with_env(ERROR_LOG=tmp_path / "errors.log")


class Gate:
    """Holds up, in the middle of a batch, the publishers that have its folder as GATE."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "closed").touch()

    def pids(self):
        return {int(file.stem) for file in self.folder.glob("*.pid")}

    def open(self):
        (self.folder / "closed").unlink(missing_ok=True)


@pytest.fixture
def gate(tmp_path):
    gate = Gate(tmp_path)
    yield gate
    gate.open()

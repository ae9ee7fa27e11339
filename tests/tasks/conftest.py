from tests.races.conftest import gate, host, migrated  # noqa: F401

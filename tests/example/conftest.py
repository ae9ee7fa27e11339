import shutil

import pytest

from tests.support.servers import example_project


@pytest.fixture(scope="session")
def copy_of_empty_project(tmp_path_factory):
    """Give a function that makes the example on a new SQLite database, migrating only once."""
    migrated = tmp_path_factory.mktemp("example") / "db.sqlite3"
    example_project(f"sqlite:///{migrated}").manage("migrate")

    def copy():
        database = tmp_path_factory.mktemp("example") / "db.sqlite3"
        for path in migrated.parent.iterdir():  # with its write-ahead log, if there is one
            shutil.copy(path, database.parent)
        return example_project(f"sqlite:///{database}")

    return copy


@pytest.fixture
def project(copy_of_empty_project):
    return copy_of_empty_project()

"""A pytest plugin that keeps only the tests that are worth repeating on another database.

python -m pytest -p tests.support.database_only
"""

from django.test import TransactionTestCase


def uses_test_database(item):
    return not item.get_closest_marker("system") and (
        item.get_closest_marker("django_db")
        or {"django_db_setup", "live_server"} & set(item.fixturenames)
        or issubclass(item.cls or object, TransactionTestCase)
    )


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=[item for item in items if not uses_test_database(item)])
    items[:] = filter(uses_test_database, items)

import pytest

from tests.support.librarian import Librarian

RULE_FIELDS = [
    *("title", "genre", "year", "suppressed", "embargo_ends"),
    *("publisher", "publisher__country__name", "editors__name", "copies__location__name"),
]


@pytest.fixture
def librarian(db, publish, repository):
    publish(rule_fields=RULE_FIELDS)
    return Librarian(repository)

import pytest
from django.core.management import CommandError

from tests.apps.library.models import Book


@pytest.mark.parametrize("count", ["0", "17", "-1", "two", "1.5", ""])
def test_a_number_of_workers_that_cannot_be_is_refused(count, sync):
    with pytest.raises(CommandError, match="is not a number from 1 to 16"):
        sync(f"--workers={count}")


def test_inside_a_transaction_the_command_works_alone(publish, sync):
    publish()
    Book.objects.bulk_create(Book(title="Emma") for _ in range(1001))

    output = sync("--quick", "--workers", "2")

    assert "Only one worker is used, because " in output
    assert "1,001 added" in output

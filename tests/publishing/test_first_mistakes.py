"""What someone who writes a first adapter runs into, and the remedies that the manual gives."""

from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import OperationalError
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Prefetch
from django.utils import timezone

from django_oaipmh import Adapter
from django_oaipmh.formats import DublinCore
from tests.apps.archive.models import Building, Room
from tests.apps.library.adapters import make_book
from tests.apps.library.models import Author, Book, Copy


def depth(room):
    return 1 + depth(room.within) if room.within else 0


@pytest.mark.parametrize(
    "depends_on, is_named",
    [
        ([], True),
        (["within"], True),
        (["within__within"], False),
        ([(Room, lambda room: Room.objects.all())], False),
    ],
)
def test_code_that_climbs_an_untracked_hierarchy_is_named(depends_on, is_named, publish, sync):
    building, room = Building.objects.create(), None
    for _ in range(3):
        room = Room.objects.create(building=building, within=room)
    publish(Room, Adapter, formats=[DublinCore(title=depth)], depends_on=depends_on)

    output = sync()

    assert output.count("Warning") == is_named
    assert ('Add "within__within" to depends_on' in output) == is_named


def test_the_way_back_from_a_related_row_is_no_untracked_relation(publish, sync):
    Copy.objects.create(book=make_book(), barcode="1")
    formats = [DublinCore(title=lambda book: [copy.book.title for copy in book.copies.all()])]
    publish(formats=formats, depends_on=["copies"])

    assert "Warning" not in sync()


def test_a_prefetch_holds_a_related_row_back_until_its_embargo_ends(publish, follow, clock):
    def get_prefetches(self):
        books = Book.objects.exclude(embargo_ends__gt=timezone.now())
        return [Prefetch("books", books, to_attr="open_books")]

    publish(
        Author,
        Adapter,
        formats=[DublinCore(title="name", relation="open_books__title")],
        changes_at="books__embargo_ends",
        get_prefetches=get_prefetches,
    )
    author = Author.objects.create(name="Bell")
    author.books.create(title="Villette", embargo_ends=timezone.now() + timedelta(hours=1))
    follower = follow()
    assert follower.changes() == []

    clock.advance(seconds=3601)

    assert len(follower.changes()) == 1


@pytest.mark.parametrize("command", ["oai_sync", "oai_cleanup", "oai_validate", "oai_key list"])
@pytest.mark.parametrize("plan, raised", [(["0001"], CommandError), ([], OperationalError)])
def test_a_database_error_blames_migrations_only_if_some_wait(
    command, plan, raised, db, monkeypatch
):
    def fail(*args, **options):
        raise OperationalError("no such table")

    name, *arguments = command.split()
    monkeypatch.setattr(f"django_oaipmh.management.commands.{name}.Command.handle", fail)
    monkeypatch.setattr(MigrationExecutor, "migration_plan", lambda self, targets: plan)

    with pytest.raises(raised, match="Run 'manage.py migrate'" if plan else "no such table"):
        call_command(name, *arguments)

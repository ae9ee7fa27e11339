"""Cascades in the database, loose references and unusual keys, by signals and by triggers."""

import datetime as dt
from contextlib import nullcontext
from decimal import Decimal
from types import SimpleNamespace

import pytest
from django.db import connection, models

from django_oaipmh import Adapter, pause_tracking
from django_oaipmh.formats import DublinCore
from tests.apps.archive.models import (
    Box,
    Building,
    Deed,
    Donor,
    Fonds,
    Holiday,
    Indexing,
    Reading,
    Room,
    Script,
    Term,
)
from tests.support.triggers import run, triggers_for
from tests.tracking.test_related_rows import edit

HAS_DB_CASCADE = hasattr(models, "DB_CASCADE")
DAY = dt.date(1649, 1, 30)


class FondsAdapter(Adapter):
    formats = [
        DublinCore(title="name", source="donor__name", type="boxes__name", language="script__name")
    ]


def holidays(deed):
    return Holiday.objects.filter(day=deed.day).values_list("name", flat=True)


class DeedAdapter(Adapter):
    formats = [DublinCore(title="name", subject="terms__name", coverage=holidays)]
    depends_on = [(Holiday, lambda holiday: Deed.objects.filter(day=holiday.day))]


class ReadingAdapter(Adapter):
    formats = [DublinCore(title="name")]


ADAPTERS = {Fonds: FondsAdapter, Deed: DeedAdapter, Reading: ReadingAdapter}


def add_actions():
    """Give the tables the actions that Django 6.1 writes itself, and one that it cannot."""
    keys = [(Room, "building"), (Room, "within"), (Donor, "room"), (Box, "room"), (Box, "fonds")]
    for model, name in [*keys, (Fonds, "donor")]:
        key, table = model._meta.get_field(name), model._meta.db_table
        with connection.cursor() as cursor:
            found = connection.introspection.get_constraints(cursor, table)
        [old] = (n for n, c in found.items() if c["foreign_key"] and c["columns"] == [key.column])
        run(f"ALTER TABLE {table} DROP CONSTRAINT {old}")
        run(
            f"ALTER TABLE {table} ADD FOREIGN KEY ({key.column})"
            f" REFERENCES {key.related_model._meta.db_table} (id) ON UPDATE CASCADE"
            f" ON DELETE {'SET NULL' if name == 'donor' else 'CASCADE'}"
        )


@pytest.fixture(scope="module", params=["signals", "triggers"])
def mechanism(request, django_db_setup, django_db_blocker):
    if connection.vendor != "sqlite":
        with django_db_blocker.unblock():
            add_actions()
    has_triggers = request.param == "triggers"
    with triggers_for(ADAPTERS, django_db_blocker) if has_triggers else nullcontext():
        yield request.param


@pytest.fixture
def archive(mechanism, db, publish, clock):
    for model, adapter in ADAPTERS.items():
        publish(model, adapter)
    a = SimpleNamespace(building=Building.objects.create(), term=Term.objects.create(name="Land"))
    a.rooms = [None]
    for _ in range(6):
        a.rooms.append(Room.objects.create(building=Building.objects.create(), within=a.rooms[-1]))
    a.office = Room.objects.create(building=a.building)
    a.donor = Donor.objects.create(name="Pepys", room=a.office)
    a.script = Script.objects.create(code="Latn", name="Latin")
    a.given = Fonds.objects.create(name="Given", donor=a.donor, script=a.script)
    a.boxed = Fonds.objects.create(name="Boxed")
    Box.objects.create(name="Letters", fonds=a.boxed, room=a.rooms[-1])
    a.deed = Deed.objects.create(name="Deed", day=DAY)
    a.deed.terms.add(a.term)
    a.holiday = Holiday.objects.create(name="Fast", day=DAY)
    # With triggers, they alone must notice.
    with pause_tracking() if mechanism == "triggers" else nullcontext():
        yield a


CASCADES = {
    "set null": (lambda a: a.donor.delete(), ["Given"]),
    "through tables that nothing reads": (lambda a: a.building.delete(), ["Given"]),
    "of a row that links back": (lambda a: a.rooms[-1].delete(), ["Boxed"]),
    "within one table": (lambda a: a.rooms[-3].delete(), ["Boxed"]),
    "a long way within one table": (lambda a: a.rooms[1].building.delete(), ["Boxed"]),
}


@pytest.mark.parametrize("write", CASCADES)
def test_a_cascade_in_the_database_is_followed(write, archive, mechanism, follow):
    if not HAS_DB_CASCADE and (mechanism == "signals" or connection.vendor == "sqlite"):
        pytest.skip("the models declare no cascade before Django 6.1")
    follower = follow()
    action, expected = CASCADES[write]

    action(archive)

    assert follower.changes().titles == expected


WRITES = {
    "loose target renamed": (lambda a: edit(a.script, code="Grek"), ["Given"]),
    "loose target deleted": (lambda a: a.script.delete(), ["Given"]),
    "composite link added": (lambda a: a.deed.terms.create(name="Rent"), ["Deed"]),
    "composite link saved": (
        lambda a: Indexing(deed=a.deed, term=Term.objects.create(name="Rent")).save(),
        ["Deed"],
    ),
    "composite link removed": (lambda a: a.deed.terms.clear(), ["Deed"]),
    "composite link cascades": (lambda a: a.term.delete(), ["Deed"]),
    "date that a function read": (lambda a: edit(a.holiday, day=dt.date(1660, 5, 29)), ["Deed"]),
    "row that a function read": (lambda a: a.holiday.delete(), ["Deed"]),
}


@pytest.mark.parametrize("write", WRITES)
def test_a_write_republishes_what_it_changes(write, archive, follow):
    follower = follow()
    action, expected = WRITES[write]

    action(archive)

    assert follower.changes().titles == expected


def test_a_key_of_times_and_numbers_is_read_back(archive, follow):
    follower = follow()

    reading = Reading.objects.create(
        moment=dt.datetime(2001, 2, 3, 4, 5, 6, 700, dt.UTC),
        day=DAY,
        amount=Decimal("10.50"),
        is_final=True,
        span=dt.timedelta(days=2, microseconds=5),
        address="192.0.2.1",
        name="First",
    )
    assert follower.changes().titles == ["First"]
    reading.delete()
    follower.changes()
    assert follower.titles == ["Boxed", "Deed", "Given"]


@pytest.mark.skipif(connection.vendor == "sqlite", reason="its constraints cannot be altered")
@pytest.mark.parametrize("mechanism", ["triggers"], indirect=True)
def test_a_key_that_the_database_updates_is_followed(archive, publish, follow):
    publish(Fonds, FondsAdapter, formats=[DublinCore(title="name", type="boxes__room_id")])
    follower = follow()

    Room.objects.filter(pk=archive.rooms[-1].pk).update(id=999_999)

    assert [(r.title, r.dc("type")) for r in follower.changes()] == [("Boxed", ["999999"])]

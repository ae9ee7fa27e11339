import datetime as dt

import pytest
from django.db import connection
from django.db.models import Q, Value
from django.test.utils import CaptureQueriesContext
from django.utils import timezone, translation

from django_oaipmh.formats import DublinCore
from django_oaipmh.models import Record
from tests.apps.library.adapters import identifier, make_book
from tests.apps.library.models import Author, Book
from tests.publishing.support import edit, statuses

TWO_FORMATS = [DublinCore(title="title"), DublinCore(title="isbn", prefix="other", when="isbn")]


def at(*parts):
    return dt.datetime(*parts, tzinfo=dt.UTC)


def test_an_edit_a_delete_and_an_unpublishing_are_all_that_is_harvested(publish, follow):
    publish()
    edited, deleted, hidden, _ = (make_book(title) for title in "ABCD")
    follower = follow()
    expected = [
        (identifier(edited), False),
        (identifier(deleted), True),
        (identifier(hidden), True),
    ]

    edit(edited, title="A2")
    deleted.delete()
    edit(hidden, public=False)

    assert statuses(follower.changes()) == sorted(expected)
    assert follower.changes() == []


def test_an_object_that_was_never_public_leaves_no_trace(publish, follow, harvester):
    publish()
    follower = follow()
    draft = make_book("Draft", public=False, sets=["secret"])
    name = identifier(draft)
    follower.changes()
    draft.delete()

    assert follower.changes() == []
    assert (
        harvester.error("GetRecord", identifier=name, metadataPrefix="oai_dc") == "idDoesNotExist"
    )
    assert harvester.error("ListSets") == "noSetHierarchy"


def test_a_tombstone_has_the_time_of_deletion_its_sets_and_no_xml(
    publish, follow, harvester, clock
):
    publish()
    book = make_book("Emma", sets=["novels"])
    follow()
    edit(book, public=False)
    hidden_at = clock.stamp()
    clock.advance(hours=1)

    record = harvester.get_record(identifier(book))

    assert (record.deleted, record.datestamp, record.sets) == (True, hidden_at, ["novels"])
    assert [bytes(xml) for xml in Record.objects.values_list("xml", flat=True)] == [b""]
    assert (
        harvester.error("ListMetadataFormats", identifier=record.identifier) == "noMetadataFormats"
    )


def test_a_record_that_returns_is_listed_once_with_the_time_of_its_return(publish, follow, clock):
    publish()
    book = make_book(updated_at=at(2020, 1, 1))
    follower = follow()
    edit(book, public=False)
    follower.changes()
    edit(book, public=True)
    returned = clock.stamp()

    assert [(r.deleted, r.datestamp) for r in follower.harvester.list_records()] == [
        (False, returned)
    ]


@pytest.mark.parametrize(
    "updated_at, datestamp",
    [
        (at(2020, 5, 6, 7, 8, 9, 999), "2020-05-06T07:08:09Z"),
        (at(2999, 1, 1), "2025-03-01T12:01:00Z"),
        (at(1900, 1, 1), "1970-01-01T00:00:00Z"),
        (None, "2025-03-01T12:00:00Z"),
    ],
)
def test_a_first_load_keeps_the_hosts_datestamps(updated_at, datestamp, publish, harvester, clock):
    publish()
    make_book(updated_at=updated_at)
    clock.advance(minutes=1)

    assert harvester.identify()["earliestDatestamp"] == datestamp
    assert [record.datestamp for record in harvester.list_records()] == [datestamp]


def test_an_old_object_that_appears_later_is_stamped_where_harvesters_find_it(publish, follow):
    publish()
    follower = follow()

    make_book("Old", updated_at=at(2001, 1, 1))

    assert follower.changes().titles == ["Old"]


def test_a_change_published_late_reaches_whoever_harvested_before(publish, follow, configure, sync):
    publish()
    book = make_book("Emma")
    follower = follow()
    configure(PUBLISH_BUDGET=0)
    edit(book, title="Emma 2")
    assert follower.changes() == []

    sync("--quick")

    assert follower.changes().titles == ["Emma 2"]


def test_a_clock_that_goes_back_loses_no_change(publish, follow, clock):
    publish()
    book = make_book("Emma")
    follower = follow()
    clock.advance(hours=-1)

    edit(book, title="Emma 2")

    assert follower.changes().titles == ["Emma 2"]


def test_naive_times_are_read_in_the_projects_time_zone(publish, harvester, settings, clock):
    settings.USE_TZ = False
    publish()
    make_book("Emma", updated_at=dt.datetime(2024, 3, 5, 18))

    found = harvester.list_records(from_="2024-03-05T08:30:00Z", until="2024-03-05T09:30:00Z")

    assert [record.datestamp for record in found] == ["2024-03-05T09:00:00Z"]
    assert harvester.list_records(from_="2024-03-05", until="2024-03-05").titles == ["Emma"]


def test_rendering_ignores_the_language_and_time_zone_of_the_request(publish, harvester):
    def surroundings(book):
        return f"{translation.get_language()} {timezone.get_current_timezone_name()}"

    publish(formats=[DublinCore(title=surroundings)])
    make_book()

    with translation.override("sv"), timezone.override("Europe/Stockholm"):
        assert harvester.list_records().titles == ["en-us UTC"]


def test_each_format_has_its_own_datestamp_and_its_own_tombstone(publish, follow, harvester):
    publish(formats=TWO_FORMATS)
    book, bare = make_book("Emma", isbn="1"), make_book("Bare")
    dc, other = follow(), follow("other")

    edit(book, isbn="2")
    assert (dc.changes(), other.changes().titles) == ([], ["2"])
    edit(book, isbn="")
    assert (dc.changes(), statuses(other.changes())) == ([], [(identifier(book), True)])

    assert harvester.prefixes(identifier(book)) == ["oai_dc"]
    lacking = {"identifier": identifier(bare), "metadataPrefix": "other"}
    assert harvester.error("GetRecord", **lacking) == "cannotDisseminateFormat"


def test_a_soft_deleted_row_is_a_tombstone_even_on_a_first_load(publish, follow, sync):
    publish(deleted="removed")
    gone, later = make_book(removed=True), make_book()
    follower = follow()
    assert statuses(follower.harvester.list_records()) == statuses_of({gone: True, later: False})

    edit(later, removed=True)

    assert statuses(follower.changes()) == [(identifier(later), True)]
    sync()
    assert follower.changes() == []


def statuses_of(books):
    return sorted((identifier(book), deleted) for book, deleted in books.items())


def test_a_batch_takes_a_fixed_number_of_queries(publish, follow, sync):
    publish()
    author = Author.objects.create(name="Austen")
    follow()
    counts = []
    for size in (1, 2, 30):
        for _ in range(size):
            make_book(authors=[author], sets=["novels"])
        with CaptureQueriesContext(connection) as queries:
            sync("--quick")
        counts.append(len(queries))

    assert counts[1] == counts[2]


def released(self):
    return Book.objects.filter(Q(embargo_ends=None) | Q(embargo_ends__lt=timezone.now()))


@pytest.mark.parametrize("is_tracked", [True, False], ids=["saved", "found by a first load"])
def test_an_embargo_ends_with_no_write(is_tracked, publish, follow, clock):
    publish(changes_at="embargo_ends", get_queryset=released)
    book = Book(
        title="Thesis", updated_at=at(2025, 1, 1), embargo_ends=at(2025, 5, 1, 0, 0, 0, 500)
    )
    book.save() if is_tracked else Book.objects.bulk_create([book])
    follower = follow()
    clock.advance(seconds=(at(2025, 5, 1) - clock.now()).total_seconds() - 1)
    assert follower.changes() == []

    clock.advance(days=1)

    assert [(r.title, r.datestamp) for r in follower.changes()] == [
        ("Thesis", "2025-05-01T00:00:00Z")
    ]


def test_an_embargo_may_end_on_a_day(publish, follow, clock):
    publish(
        changes_at=Value(dt.date(2025, 3, 10)),
        get_queryset=lambda self: (
            Book.objects.all() if dt.date.today() > dt.date(2025, 3, 10) else Book.objects.none()
        ),
    )
    make_book("Thesis")
    follower = follow()
    clock.advance(days=9)
    assert follower.changes() == []

    clock.advance(days=1)

    assert follower.changes().titles == ["Thesis"]


def test_a_comparison_finds_an_embargo_that_nothing_declared(publish, follow, clock, sync):
    publish(get_queryset=released)
    make_book("Thesis", embargo_ends=at(2025, 5, 1))
    follower = follow()
    clock.advance(days=90)

    sync()

    assert follower.changes().titles == ["Thesis"]


@pytest.mark.parametrize("mode, rights", [("hide", None), ("flag", ["discovery suppressed"])])
def test_a_suppressed_record_is_hidden_or_flagged(mode, rights, publish, follow, configure):
    configure(SUPPRESSED_RECORDS=mode)
    publish(suppressed="suppressed")
    book = make_book()
    follower = follow()

    edit(book, suppressed=True)

    assert [None if r.deleted else r.dc("rights") for r in follower.changes()] == [rights]


@pytest.mark.parametrize("silently", [False, True])
def test_deleted_data_is_kept_only_for_what_was_deleted(silently, publish, follow, configure):
    configure(DELETED_DATA=True)
    publish(deleted="removed")
    for title in ("Erased", "Soft", "Hidden"):
        make_book(title)
    harvester = follow().harvester
    harvester.validate = False
    erased, soft, hidden = Book.objects.order_by("pk")
    if silently:
        Book.objects.filter(pk=erased.pk)._raw_delete("default")
        Book.objects.filter(pk=soft.pk).update(removed=True)
        Book.objects.filter(pk=hidden.pk).update(public=False)
    else:
        erased.delete()
        edit(soft, removed=True)
        edit(hidden, public=False)

    def titles(**arguments):
        return [(r.deleted, r.title) for r in harvester.list_records(**arguments)]

    asking = {"x-withDeletedData": "true"}
    assert sorted(titles(**asking), key=str) == [(True, "Erased"), (True, "Soft"), (True, None)]
    assert titles() == [(True, None)] * 3
    edit(Book.objects.get(pk=soft.pk), public=False)
    assert [title for _, title in titles(**asking) if title] == ["Erased"]

"""Any mix of writes and harvests leaves a harvester with an exact copy, and nothing sent twice."""

import pytest
from django.db import transaction
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from django_oaipmh import changing, mark_changed, pause_tracking
from django_oaipmh.formats import DublinCore
from tests.apps.library.adapters import identifier, make_book
from tests.apps.library.models import Author, Book, Collection, Copy, Publisher
from tests.support.harvester import Harvester, ProtocolError

ELEMENTS = ("title", "creator", "publisher", "identifier")
SETS = ("a", "a:x", "b")
words = st.sampled_from(["one", "two", "three"])
places = st.integers(0, 5)


def pick(model, place):
    rows = list(model.objects.order_by("pk")) or [new(model)]
    return rows[place % len(rows)]


def new(model):
    fields = {Book: {"title": "new"}, Copy: {"barcode": "new"}}.get(model, {"name": "new"})
    return model.objects.create(**fields)


def truth(spec):
    """What is public, read with the ORM alone."""
    records = {}
    for book in Book.objects.filter(public=True, removed=False):
        sets = sorted(book.collections.values_list("slug", flat=True))
        if spec is None or any(each.split(":")[0] == spec for each in sets):
            records[identifier(book)] = (
                [book.title],
                sorted(book.authors.values_list("name", flat=True)),
                [book.publisher.name] if book.publisher else [],
                sorted(book.copies.values_list("barcode", flat=True)),
                sets,
            )
    return {name: tuple(sorted(set(part)) for part in parts) for name, parts in records.items()}


class Mirror:
    """A harvester that can stop between two pages."""

    def __init__(self, spec):
        self.spec, self.harvester = spec, Harvester(validate=False)
        self.copy, self.since, self.token, self.started = {}, None, None, None

    def take_page(self):
        first = {"metadataPrefix": "oai_dc", "set": self.spec, "from_": self.since}
        try:
            page = self.harvester.page(**{"token": self.token} if self.token else first)
        except ProtocolError as error:
            assert not self.token
            assert error.code in ("noRecordsMatch", "noSetHierarchy")
            self.since = error.response_date
            return []
        self.started = self.started if self.token else page.response_date
        self.token = page.token
        self.since = self.since if self.token else self.started
        for record in page:
            self.copy.pop(record.identifier, None)
            if not record.deleted:
                parts = (*map(record.dc, ELEMENTS), record.sets)
                self.copy[record.identifier] = tuple(sorted(set(part)) for part in parts)
        return page

    def harvest(self):
        records = list(self.take_page())
        while self.token:
            records += self.take_page()
        return records


class Catalogue(RuleBasedStateMachine):
    def __init__(self, clock, sync, configure):
        super().__init__()
        self.clock, self.sync, self.configure = clock, sync, configure
        self.savepoint = transaction.savepoint()
        self.mirrors = [Mirror(None), Mirror("a")]
        self.has_untracked_writes = False
        self.sets = {slug: Collection.objects.create(slug=slug) for slug in SETS}
        for number, slug in enumerate(SETS):
            make_book(slug, sets=[slug], authors=[new(Author)], publisher=pick(Publisher, number))
        configure(PUBLISH_BUDGET=2)
        self.mirrors[0].take_page()

    @rule(
        model=st.sampled_from([Book, Author, Publisher, Copy]), place=places, is_new=st.booleans()
    )
    def create_or_delete(self, model, place, is_new):
        new(model) if is_new else pick(model, place).delete()

    @rule(
        target_=st.sampled_from(
            [(Book, "title"), (Author, "name"), (Publisher, "name"), (Copy, "barcode")]
        ),
        place=places,
        word=words,
        how=st.sampled_from(["save", "marked", "changing", "paused", "rolled back"]),
    )
    def edit(self, target_, place, word, how):
        self.write(pick(target_[0], place), how, **{target_[1]: word})

    @rule(
        place=places,
        field=st.sampled_from(["public", "removed"]),
        how=st.sampled_from(["save", "changing", "paused"]),
    )
    def hide_or_show(self, place, field, how):
        book = pick(Book, place)
        self.write(book, how, **{field: not getattr(book, field)})

    @rule(place=places, other=places, how=st.sampled_from(["save", "changing"]))
    def move_keys(self, place, other, how):
        self.write(pick(Copy, place), how, book=pick(Book, other))
        self.write(pick(Book, place), how, publisher=pick(Publisher, other))

    def write(self, row, how, **fields):
        rows = type(row).objects.filter(pk=row.pk)
        for name, value in fields.items():
            setattr(row, name, value)
        if how == "marked":
            rows.update(**fields)
            mark_changed(rows)
        elif how == "changing":
            with changing(rows):
                rows.update(**fields)
        elif how == "paused":
            self.has_untracked_writes = True
            with pause_tracking():
                row.save()
        else:
            with transaction.atomic():
                row.save()
                transaction.set_rollback(how == "rolled back")

    @rule(
        place=places,
        other=places,
        method=st.sampled_from(["add", "remove", "clear"]),
        is_reverse=st.booleans(),
    )
    def link(self, place, other, method, is_reverse):
        book, author = pick(Book, place), pick(Author, other)
        links, row = (author.books, book) if is_reverse else (book.authors, author)
        getattr(links, method)(*[] if method == "clear" else [row])

    @rule(place=places, slugs=st.sets(st.sampled_from(SETS)))
    def put_in_sets(self, place, slugs):
        pick(Book, place).collections.set(self.sets[slug] for slug in sorted(slugs))

    @rule(mirror=st.integers(0, 1), seconds=st.sampled_from([0, 1, 90, -30]), is_late=st.booleans())
    def take_page(self, mirror, seconds, is_late):
        self.clock.advance(seconds=seconds)
        self.configure(PUBLISH_BUDGET=0 if is_late else 2)
        self.mirrors[mirror].take_page()

    @rule(place=places, word=words)
    def settle(self, place, word):
        """The copies become exact, and then one edit sends one record."""
        self.configure(PUBLISH_BUDGET=2)
        self.sync(*[] if self.has_untracked_writes else ["--quick"])
        self.has_untracked_writes = False
        self.clock.advance(hours=1)
        for mirror in self.mirrors:
            mirror.harvest()
            mirror.harvest()
            assert mirror.copy == truth(mirror.spec)

        before, author = truth(None), pick(Author, place)
        self.write(author, "save", name=word)
        after = truth(None)
        sent = {record.identifier for record in self.mirrors[0].harvest()}
        names = {name for name in after if after[name] != before[name]}
        assert names <= sent <= {identifier(book) for book in author.books.all()}

    def teardown(self):
        try:
            self.settle(0, "last")
        finally:
            transaction.savepoint_rollback(self.savepoint)


@pytest.mark.django_db
def test_a_harvesters_copy_always_ends_exact(publish, configure, clock, sync):
    configure(PAGE_SIZE=2, REPORT_SET_DEPARTURES=True)
    paths = ["title", "authors__name", "publisher__name", "copies__barcode"]
    publish(formats=[DublinCore(**dict(zip(ELEMENTS, paths, strict=True)))], deleted="removed")

    run_state_machine_as_test(
        lambda: Catalogue(clock, sync, configure),
        settings=settings(
            max_examples=25,
            stateful_step_count=25,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )

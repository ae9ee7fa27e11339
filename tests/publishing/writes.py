"""Every kind of write to the library, and what is public in it, for the state machine.

A write takes a ``Choice``, which says which rows it picks and which word it stores.
"""

import datetime as dt
import json
from dataclasses import dataclass

from django.core import serializers
from django.db import connection, transaction
from django.db.models import Q
from django.utils import timezone

from django_oaipmh import changing, mark_changed, pause_tracking
from django_oaipmh.formats import DublinCore
from tests.apps.library.adapters import BookAdapter, identifier
from tests.apps.library.models import (
    Author,
    Book,
    Collection,
    Copy,
    Country,
    Cover,
    Credit,
    Ebook,
    LivingAuthor,
    Note,
    Novel,
    Publisher,
)
from tests.support.triggers import run
from tests.tracking.test_related_rows import edit

PATHS = {
    "title": "title",
    "creator": "authors__name",
    "contributor": "editors__name",
    "publisher": "publisher__name",
    "coverage": "publisher__country__name",
    "identifier": "copies__barcode",
    "relation": "cover__url",
    "description": "notes__text",
    "format": "ebook__file_format",
}
SETS = ("a", "a:x", "b")
Link = Book.authors.through


def public_books():
    is_released = Q(embargo_ends=None) | Q(embargo_ends__lte=timezone.now())
    return Book.objects.filter(is_released, public=True)


class WholeAdapter(BookAdapter):
    formats = [DublinCore(**PATHS)]
    deleted = "removed"
    changes_at = "embargo_ends"

    def get_queryset(self):
        return public_books()


def public_rows():
    """Read with the ORM alone, for each element and the sets of each public book, who gives what.

    Two rows with one text count apart, since a record repeats and orders values by their rows.
    """
    books = public_books().filter(removed=False)
    found = {key: [] for key in books.values_list("pk", flat=True)}
    for path in [*PATHS.values(), "collections__slug"]:
        if path == "notes__text":
            rows = Note.objects.values_list("object_id", "pk", "text")
        else:
            rows = books.values_list("pk", "__".join([*path.split("__")[:-1], "pk"]), path)
        for key, parts in found.items():
            parts.append(sorted((text, id) for book, id, text in rows if int(book) == key and text))
    return {identifier(Book(pk=key)): parts for key, parts in found.items()}


def as_harvested(rows):
    return {
        name: tuple(sorted({text for text, _ in part}) for part in parts)
        for name, parts in rows.items()
    }


@dataclass
class Choice:
    place: int
    other: int
    word: str

    def one(self, model, place=None):
        rows = list(model.objects.order_by("pk")) or [self.new(model)]
        return rows[(self.place if place is None else place) % len(rows)]

    def another(self, model):
        return self.one(model, self.other)

    def rows(self, model):
        return model.objects.filter(pk=self.one(model).pk)

    def new(self, model):
        fields = {
            Copy: lambda: {"barcode": self.word, "book": self.one(Book)},
            Cover: lambda: {"url": self.word, "book": self.one(Book)},
            Credit: lambda: {"book": self.one(Book), "author": self.another(Author)},
            Note: lambda: {"text": self.word, "subject": self.one(Book)},
            Country: lambda: {"name": self.word, "code": "en"},
            Publisher: lambda: {"name": self.word, "country": self.one(Country)},
        }
        name = "title" if issubclass(model, Book) else "name"
        return model.objects.create(**fields.get(model, lambda: {name: self.word})())

    def changed(self, model, field):
        row = self.one(model)
        setattr(row, field, self.word)
        return row


def rolled_back(c):
    with transaction.atomic():
        c.changed(Author, "name").save()
        c.another(Book).delete()
        transaction.set_rollback(True)


def marked(c):
    c.rows(Author).update(name=c.word)
    mark_changed(c.rows(Author))


def within_changing(rows, **fields):
    with changing(rows):
        rows.update(**fields)


def load_fixture(c):
    fields = {"book": c.another(Book).pk, "barcode": c.word}
    text = json.dumps([{"model": "library.copy", "pk": c.one(Copy).pk, "fields": fields}])
    for row in serializers.deserialize("json", text):
        row.save()


def toggle(book, field):
    edit(book, **{field: not getattr(book, field)})


def embargo(c):
    edit(c.one(Book), embargo_ends=timezone.now() + dt.timedelta(seconds=45 + 60 * c.other))


def paused(c):
    book = c.another(Book)
    author = c.changed(Author, "name")
    with pause_tracking():
        author.save()
        toggle(book, "public")


def upsert(c):
    copy = Copy(pk=c.one(Copy).pk, book=c.another(Book), barcode=c.word)
    key = {} if connection.vendor == "mysql" else {"unique_fields": ["pk"]}
    Copy.objects.bulk_create([copy], update_conflicts=True, update_fields=["book"], **key)


def delete_in_sql(c):
    author = c.one(Author).pk
    for table in ("book_authors", "credit"):
        run(f"DELETE FROM library_{table} WHERE author_id = %s", author)
    run("DELETE FROM library_author WHERE id = %s", author)


def in_sets(c):
    return Collection.objects.filter(slug__in=[s for n, s in enumerate(SETS) if c.other >> n & 1])


_TEXTS = [
    *[(Book, "title"), (Novel, "title"), (Ebook, "file_format"), (Author, "name")],
    *[(LivingAuthor, "name"), (Publisher, "name"), (Country, "name"), (Copy, "barcode")],
    *[(Cover, "url"), (Note, "text")],
]
NOTICED = {
    **{f"save {m.__name__}": lambda c, m=m, f=f: c.changed(m, f).save() for m, f in _TEXTS},
    **{f"create {m.__name__}": lambda c, m=m: c.new(m) for m in (Book, Ebook, Copy, Credit, Note)},
    **{
        f"delete {m.__name__}": lambda c, m=m: c.one(m).delete()
        for m in (Book, Author, Publisher, Country, Copy, Cover, Credit, Note)
    },
    "save unchanged": lambda c: c.one(Book).save(),
    "hide or show": lambda c: toggle(c.one(Book), "public"),
    "soft delete": lambda c: toggle(c.one(Book), "removed"),
    "embargo": embargo,
    "move a copy": lambda c: edit(c.one(Copy), book=c.another(Book)),
    "move a credit": lambda c: edit(c.one(Credit), book=c.another(Book)),
    "move a note": lambda c: edit(c.one(Note), subject=c.another(Book)),
    "change publisher": lambda c: edit(c.one(Book), publisher=c.another(Publisher)),
    "add": lambda c: c.one(Book).authors.add(c.another(Author), c.new(Author)),
    "add in reverse": lambda c: c.one(Author).books.add(c.another(Book)),
    "add through": lambda c: c.one(Book).editors.add(c.another(Author)),
    "remove": lambda c: c.one(Book).authors.remove(c.another(Author)),
    "clear": lambda c: c.one(Book).authors.clear(),
    "clear in reverse": lambda c: c.one(Author).books.clear(),
    "set": lambda c: c.one(Book).collections.set(in_sets(c)),
    "set in reverse": lambda c: Collection.objects.get(slug="a:x").books.set([c.one(Book)]),
    "load a fixture": load_fixture,
    "roll back": rolled_back,
    "mark_changed": marked,
    "changing": lambda c: within_changing(c.rows(Copy), book=c.another(Book)),
    "pause_tracking": paused,
}
SILENT = {
    "update": lambda c: c.rows(Book).update(title=c.word),
    "update all": lambda c: Publisher.objects.update(name=c.word),
    "update to show": lambda c: Book.objects.update(public=True, removed=False),
    "update to hide": lambda c: c.rows(Book).update(public=False),
    "bulk_create": lambda c: Book.objects.bulk_create([Book(title=c.word), Book(title="bulk")]),
    "bulk_create links": lambda c: Link.objects.bulk_create(
        [Link(book=c.one(Book), author=c.new(Author))]
    ),
    "bulk_update": lambda c: Author.objects.bulk_update([c.changed(Author, "name")], ["name"]),
    "upsert": upsert,
    "add copies in bulk": lambda c: c.another(Book).copies.add(c.one(Copy)),
    "add notes in bulk": lambda c: c.another(Book).notes.add(c.one(Note)),
    "update in SQL": lambda c: run("UPDATE library_country SET name = %s", c.word),
    "delete in SQL": delete_in_sql,
    "delete a copy in SQL": lambda c: run("DELETE FROM library_copy WHERE id = %s", c.one(Copy).pk),
    "leave sets in SQL": lambda c: run(
        "DELETE FROM library_book_collections WHERE book_id = %s", c.one(Book).pk
    ),
}

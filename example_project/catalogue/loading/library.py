"""Books, holdings and authorities from MARC 21 records."""

import re
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pymarc import Field, Record

from django_oaipmh import mark_changed

from ..models import Authority, Book, Collection, Holding, Item, Link, Location
from .files import clean
from .marc import to_marcxml
from .saving import BATCH, replace_rows, save_all

KEYS = uuid.uuid5(uuid.NAMESPACE_DNS, "library.example.org")
MARC_FIELDS = ["control_number", "marcxml"]
BOOK_FIELDS = ["title", "author", "publisher", "year", "language", "isbn"]
CALL_NUMBER_FIELDS = ["call_number", "call_number_prefix", "call_number_suffix", "call_number_type"]
SHELVING_SCHEMES = {
    "0": "Library of Congress classification",
    "1": "Dewey Decimal classification",
    "2": "National Library of Medicine classification",
    "3": "Superintendent of Documents classification",
}
LENDING_POLICIES = {"a": "Will lend", "b": "Will not lend", "l": "Limited lending policy"}


@dataclass
class Entry:
    """A record as read, with the values that every MarcEntry has."""

    record: Record
    kind: type[Book | Holding | Authority]
    values: dict[str, Any]
    follows: uuid.UUID | None  # the latest book in the file that has the same 001


def identify(records: Sequence[Record], collection: Collection) -> Iterator[Entry]:
    """Key each record of a file, so that loading it again, in any encoding, updates the same row.

    Records that repeat a 001 are told apart by their order, and those without one by their text.
    """
    seen: Counter[str] = Counter()
    books: dict[str, uuid.UUID] = {}
    for record in records:
        code = record.leader.type_of_record
        kind = Holding if code in "uvxy" else Authority if code == "z" else Book
        number, marcxml = _control(record, "001").strip()[:100], to_marcxml(record)
        name = f"{collection.slug} {kind.__name__} {number or marcxml.partition('</leader>')[2]}"
        seen[name] += 1
        key = uuid.uuid5(KEYS, f"{seen[name]} {name}")
        if kind is Book and number:
            books[number] = key
        values = {"uuid": key, "control_number": number, "marcxml": marcxml}
        yield Entry(record, kind, values, books.get(number))


def _control(record: Record, tag: str) -> str:
    return next((clean(field.data or "") for field in record.get_fields(tag)), "")


def _text(field: Field | None, codes: str, limit: int | None = None) -> str:
    words = clean(" ".join(field.get_subfields(*codes))).split() if field else []
    return " ".join(words)[:limit]


def _heading(record: Record, tags: Sequence[str], codes: str) -> str:
    texts = (_text(field, codes).rstrip(" /:;,=") for field in record.get_fields(*tags))
    return next(filter(None, texts), "")


def _book(entry: Entry) -> Book:
    record, fixed = entry.record, _control(entry.record, "008")
    year = re.search(r"\d{4}", f"{fixed[7:11]} {_heading(record, ['260', '264'], 'c')}")
    isbn = re.match(r"[\dXx-]{10,17}", _heading(record, ["020"], "a"))
    return Book(
        title=_heading(record, ["245"], "abnpk") or "[title not known]",
        author=_heading(record, ["100", "110", "111"], "abcd"),
        publisher=_heading(record, ["260", "264"], "b"),
        year=year and int(year[0]),
        language=fixed[35:38] if fixed[35:38].isalpha() else "",
        isbn=isbn[0] if isbn else "",
        **entry.values,
    )


def save_books(entries: Sequence[Entry], collection: Collection) -> int:
    books = save_all(Book, map(_book, entries), "uuid", MARC_FIELDS + BOOK_FIELDS).values()
    through = Book.collections.through
    rows = [through(book=book, collection=collection) for book in books]
    through.objects.bulk_create(rows, batch_size=BATCH, ignore_conflicts=True)
    mark_changed(books)
    return len(books)


def save_authorities(entries: Sequence[Entry]) -> int:
    tags = [str(tag) for tag in range(100, 200)]
    authorities = (
        Authority(heading=_heading(e.record, tags, "abcdtvxyz") or "[no heading]", **e.values)
        for e in entries
    )
    saved = save_all(Authority, authorities, "uuid", [*MARC_FIELDS, "heading"])
    mark_changed(saved.values())
    return len(saved)


def save_holdings(entries: Sequence[Entry], collection: Collection) -> int:
    by_uuid = dict(collection.books.values_list("uuid", "pk"))
    by_number = dict(collection.books.values_list("control_number", "pk"))
    places = [_location(entry.record.get("852")) for entry in entries]
    locations = save_all(Location, filter(None, places), "code", [])
    holdings = []
    for entry, place in zip(entries, places, strict=True):
        holding = _holding(entry)
        holding.location = place and locations[place.code]
        # The standard link is 004, but some systems repeat the book's 001 instead.
        numbers = (field.data.strip() for field in entry.record.get_fields("004") if field.data)
        linked = next((by_number[n] for n in numbers if n and n in by_number), None)
        holding.book_id = by_uuid.get(entry.follows) or linked
        holdings.append(holding)
    fields = [*MARC_FIELDS, *CALL_NUMBER_FIELDS, "ill_policy", "location_id", "book_id"]
    saved = save_all(Holding, holdings, "uuid", fields)
    pairs = [(saved[entry.values["uuid"]], entry.record) for entry in entries]
    items = [_item(h, field) for h, record in pairs for field in record.get_fields("876")]
    links = [_link(h, field) for h, record in pairs for field in record.get_fields("856")]
    # Items and links that staff have entered stay, unless the record brings its own.
    replace_rows(Item, "holding", {item.holding for item in items}, items)
    links = [link for link in links if link.uri]
    replace_rows(Link, "holding", {link.holding for link in links}, links)
    mark_changed(saved.values())
    return len(saved)


def _location(field: Field | None) -> Location | None:
    institution, library, shelf = parts = [_text(field, code, 60) for code in "abc"]
    if not any(parts):
        return None
    return Location(
        # In lower case, since MariaDB holds codes that differ only in case to be the same.
        code="/".join(parts).lower(),
        name=shelf or library or institution,
        institution=institution,
        library=library,
    )


def _holding(entry: Entry) -> Holding:
    field = entry.record.get("852")
    return Holding(
        call_number=_text(field, "hij", 255),
        call_number_prefix=_text(field, "k", 100),
        call_number_suffix=_text(field, "m", 100),
        call_number_type=SHELVING_SCHEMES.get(field.indicator1, "") if field else "",
        ill_policy=LENDING_POLICIES.get(_control(entry.record, "008")[20:21], ""),
        **entry.values,
    )


def _item(holding: Holding, field: Field) -> Item:
    return Item(
        holding=holding,
        barcode=_text(field, "p", 100),
        copy_number=_text(field, "t", 100),
        volume=_text(field, "3", 100),
        permanent_loan_type=_text(field, "h", 100),
    )


def _link(holding: Holding, field: Field) -> Link:
    return Link(
        holding=holding,
        uri=clean(field.get("u") or "").strip()[:2000],
        text=_text(field, "y", 255),
        materials=_text(field, "3", 255),
        public_note=_text(field, "z"),
        relationship=field.indicator2 if field.indicator2 in Link.Relationship.values else "",
    )

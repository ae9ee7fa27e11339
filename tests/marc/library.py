"""A book with a row of every kind, and the manual's formats for it."""

import re

from tests.apps.stacks.models import Book, Location
from tests.marc.records import marcxml
from tests.support.outside import ROOT

MANUAL = (ROOT / "docs/reference/marc.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL, re.S)


def formats_of(example):
    names = {}
    exec(example, names)
    return names["formats"]


def described(name, field, kind):
    return {
        "marcxml": marcxml(f"{field} $a{name}", leader=f"00000n{kind}m a2200000   4500"),
        "jsonld": {"@context": {"@vocab": "https://schema.org/"}, "name": name},
    }


def make_book():
    book = Book.objects.create(
        title="Agnes Grey",
        year=1847,
        language="eng",
        library_code="city",
        **described("Agnes Grey", "245 00", "a"),
    )
    book.authors.create(name="Brontë, Anne", **described("Brontë, Anne", "100 1_", "z"))
    book.subjects.create(label="Governesses")
    location = Location.objects.create(code="S", name="Stacks", library="Main")
    holding = book.holdings.create(
        location=location, call_number="PR4162", **described("Stacks", "852 __", "x")
    )
    holding.links.create(url="https://example.org/holding")
    holding.items.create(barcode="1").links.create(url="https://example.org/item")
    return book

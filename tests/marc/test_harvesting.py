"""What harvesters see of holdings and variants as the library's rows change."""

from functools import cache

import pytest
from lxml import etree

from django_oaipmh import Adapter
from django_oaipmh.formats import Marc21
from django_oaipmh.formats.linked.schemas import schema_file
from tests.apps.stacks.models import Authority, Book, Holding, Item, Link, Location
from tests.marc.library import EXAMPLES, described, formats_of, make_book
from tests.marc.records import lines
from tests.support.outside import shared

FOLIO, LIBRIS = (
    formats_of(next(example for example in EXAMPLES if word in example))
    for word in ("Marc21WithHoldings", "variants(")
)
WITH_HOLDINGS = "marc21_withholdings"


@pytest.fixture
def book(db, clock, publish):
    publish(Book, Adapter, formats=[Marc21("marcxml"), *FOLIO, *LIBRIS], suppressed="suppressed")
    return make_book()


def edit(model, **values):
    row = model.objects.earliest("pk")
    for name, value in values.items():
        setattr(row, name, value)
    row.save()


@pytest.fixture
def moved_by(book, follow):
    """moved_by(change, *prefixes) gives the prefixes in which the change re-sends the book."""

    def moved_by(change, *prefixes):
        make_book()
        followers = [follow(prefix) for prefix in prefixes]
        change()
        sent = {each.prefix: [record.identifier for record in each.changes()] for each in followers}
        assert all(found in ([], [identifier(book)]) for found in sent.values())
        return [prefix for prefix, found in sent.items() if found]

    return moved_by


def identifier(book):
    return f"oai:library.example.org:book/{book.pk}"


FOLIO_CHANGES = {
    "a holding is edited": lambda: edit(Holding, call_number="Q"),
    "a holding is withdrawn": lambda: edit(Holding, public=False),
    "a holding is deleted": lambda: Holding.objects.earliest("pk").delete(),
    "an item is edited": lambda: edit(Item, barcode="2"),
    "an item is suppressed": lambda: edit(Item, suppressed=True),
    "an item is added": lambda: Holding.objects.earliest("pk").items.create(barcode="2"),
    "an item is deleted": lambda: Item.objects.earliest("pk").delete(),
    "an item's link is deleted": lambda: Link.objects.exclude(item=None).earliest("pk").delete(),
    "a location is closed": lambda: edit(Location, active=False),
}


@pytest.mark.parametrize("change", FOLIO_CHANGES)
def test_a_change_of_holdings_moves_the_datestamp_in_that_format_alone(moved_by, change):
    assert moved_by(FOLIO_CHANGES[change], "marc21", "oai_dc", WITH_HOLDINGS) == [WITH_HOLDINGS]


@pytest.mark.parametrize(
    ("change", "suffixes"),
    [
        (
            lambda: edit(Holding, **described("Attic", "852 __", "x")),
            ["_includehold", "_includehold_expanded"],
        ),
        (lambda: edit(Location, code="T"), ["_includehold", "_includehold_expanded"]),
        (
            lambda: edit(Authority, **described("Bell, Acton", "100 1_", "z")),
            ["_expanded", "_includehold", "_includehold_expanded"],
        ),
        (lambda: edit(Item, barcode="2"), []),
    ],
    ids=["holding", "sigel", "authority", "item"],
)
def test_a_related_record_moves_only_the_variants_that_show_it(moved_by, change, suffixes):
    bases = ("marcxml", "rdfxml")
    prefixes = [format.prefix for format in LIBRIS if format.prefix.startswith(bases)]
    assert moved_by(change, *prefixes) == [base + suffix for base in bases for suffix in suffixes]


def test_a_suppressed_record_is_hidden_or_flagged_with_all_its_items(book, harvester, configure):
    edit(Book, suppressed=True)
    assert harvester.list_records(WITH_HOLDINGS) == []

    configure(SUPPRESSED_RECORDS="flag")
    [record] = harvester.list_records(WITH_HOLDINGS)
    assert lines(record.metadata)[1:] == [
        f"999 ff $i{book.pk}$t1",
        "952 ff $cMain$ePR4162$m1$sStacks$t1",
        "856 4_ $uhttps://example.org/item$t1",
        "856 4_ $uhttps://example.org/holding$t1",
    ]
    assert harvester.list_records("oai_dc")[0].dc("rights") == ["discovery suppressed"]


@pytest.fixture(autouse=True)
def _with_our_schemas(monkeypatch):
    """Have the harvester validate whole responses with the package's own schemas as well."""
    monkeypatch.setattr("tests.support.harvester.schema", _response_schema)


@cache
def _response_schema():
    files = [shared("schemas/oai-pmh-bundle.xsd")]
    files += map(schema_file, ("jsonld.xsd", "rdf.xsd", "related.xsd"))
    xs = "{http://www.w3.org/2001/XMLSchema}"
    root = etree.Element(f"{xs}schema", targetNamespace="urn:tests")
    for file in files:
        namespace = etree.parse(file).getroot().get("targetNamespace")
        named = {"namespace": namespace} if namespace else {}
        etree.SubElement(root, f"{xs}import", named, schemaLocation=file.resolve().as_uri())
    return etree.XMLSchema(root)


def test_every_variant_is_listed_and_its_whole_response_is_valid(book, harvester, configure):
    configure(VALIDATE=True, PRETTY_PRINT=True)
    shared("schemas/catalog.xml")
    assert len(LIBRIS) == 16
    assert {format.prefix for format in LIBRIS} <= set(harvester.prefixes(identifier(book)))
    for format in LIBRIS:
        [record] = harvester.list_records(format.prefix)
        has_holding = record.element.find(".//{urn:django-oaipmh:related}holding") is not None
        assert has_holding == ("_includehold" in format.prefix)

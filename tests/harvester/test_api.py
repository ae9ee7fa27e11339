import datetime as dt
import threading

import pytest
from lxml import etree

from django_oaipmh.harvester import Harvester, Header, OAIError
from tests.harvester.provider import page, record
from tests.support.schemas import schema


@pytest.fixture
def harvester(server):
    with Harvester(server.url) as harvester:
        yield harvester


def test_a_list_is_fetched_one_page_ahead(harvester, server, provider, interfere):
    second = threading.Event()
    interfere({2: lambda request: second.set() or provider(request)})
    listing = harvester.records()
    records = iter(listing)
    assert next(records).metadata.findtext("{*}title") == "Title 0"
    assert second.wait(30)
    assert (len(server.requests), listing.size, listing.complete) == (2, 8, False)
    assert len(list(records)) == 7
    assert (listing.response_date, listing.complete) == (provider.now, True)
    assert len(server.requests) == 3


def test_a_listings_date_starts_the_next_harvest(harvester, provider):
    listing = harvester.headers()
    list(listing)
    provider.put("new", sets=["a:b"])
    provider.delete("oai:x.example:1")
    assert list(harvester.headers(from_=listing.response_date)) == [
        Header("oai:x.example:1", "2024-06-04T01:30:00Z", (), deleted=True),
        Header("new", "2024-06-03T18:30:00Z", ("a:b",), deleted=False),
    ]


def test_a_day_beside_a_time_covers_the_whole_day(harvester, server):
    list(harvester.headers(from_=dt.datetime(2024, 6, 1, 9), until=dt.date(2024, 6, 1)))
    [asked] = server.asked("ListIdentifiers")
    assert (asked["from"], asked["until"]) == ("2024-06-01T09:00:00Z", "2024-06-01T23:59:59Z")


def test_a_protocol_error_carries_its_code(harvester):
    with pytest.raises(OAIError) as raised:
        list(harvester.records("mods"))
    assert raised.value.code == "cannotDisseminateFormat"


def test_repairs_are_logged_by_default(harvester, server, caplog):
    server.app = page(record("a", "\x03"))
    list(harvester.records())
    assert [(entry.name, entry.levelname) for entry in caplog.records] == [
        ("django_oaipmh", "WARNING")
    ]


def test_a_records_xml_declares_the_namespaces_that_it_inherited(harvester, server):
    body = page(record("a").replace("<dc:title>", '<dc:title xsi:type="terms:Name">'))
    server.app = body.replace("<OAI-PMH", '<OAI-PMH xmlns:terms="urn:terms"')
    [found] = harvester.records()
    assert etree.fromstring(found.xml).nsmap["terms"] == "urn:terms"


def test_provenance_is_valid_and_nests_the_earlier_steps(harvester, server):
    first = harvester.record("oai:x.example:1").provenance()
    about = f"<about>{etree.tostring(first, encoding='unicode')}</about></record>"
    server.app = page(
        record("second").replace("</record>", about).replace("2024-01-01", "20240101")
    )
    [found] = harvester.records()
    provenance = found.provenance(altered=True)
    schema().assertValid(provenance)
    steps = provenance.iter("{*}originDescription")
    assert [(step.get("altered"), *(part.text for part in step[:3])) for step in steps] == [
        ("true", server.url, "second", "2024-01-01"),
        ("false", server.url, "oai:x.example:1", "2024-06-01T17:30:00Z"),
    ]

"""Tokens, waits, redirects and errors, as real servers send them."""

import base64
import itertools
import threading

import pytest
from django.core.management import CommandError

from django_oaipmh.harvester import Harvester, HarvestError
from tests.harvester.provider import envelope, error, page, record
from tests.harvester.server import Answer, Server


def identifiers(server, **options):
    with Harvester(server.url, **options) as harvester:
        return [found.identifier for found in harvester.records()]


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        ("p2+x/y=", "p2%2Bx%2Fy%3D"),
        ("a&amp;set=b", "a%26set%3Db"),
        ("a&set=b", "a%26set%3Db"),
        ("two words", "two%20words"),
        ("\n    indented\n  ", "indented"),
        ("100%25 é", "100%2525%20%C3%A9"),
        (" padded ", "%20padded%20"),
        ("0", "0"),
        ("<!-- next --><![CDATA[a&b]]>", "a%26b"),
    ],
)
def test_a_token_is_opaque_and_encoded_once(serve, written, sent):
    pages = {
        "verb=ListRecords&metadataPrefix=oai_dc": page(record("a"), token=written),
        f"verb=ListRecords&resumptionToken={sent}": page(record("b")),
    }
    server = serve(lambda request: pages.get(request.query, error("badResumptionToken")))
    assert identifiers(server) == ["a", "b"]


@pytest.mark.parametrize(
    "ending", ['<resumptionToken cursor="0"/>', "<resumptionToken>\n </resumptionToken>"]
)
def test_an_empty_token_ends_the_list(serve, ending):
    server = serve(page(record("a"), ending))
    assert identifiers(server) == ["a"]
    assert len(server.requests) == 1


def test_a_set_is_encoded_once(mirror, provider, server):
    provider.sets = ["maps", "maps:old"]
    provider.put("map", sets=["maps:old"])
    mirror.harvest("--set", "maps:old")
    assert server.requests[-1].query.endswith("&set=maps%3Aold")
    assert list(mirror.titles()) == ["map"]


def test_empty_pages_with_tokens_are_followed(serve):
    pages = iter([*(page(token=n) for n in range(20)), page(record("a"))])
    assert identifiers(serve(lambda request: next(pages))) == ["a"]


def test_one_token_throughout_is_followed_while_it_brings_new_records(serve):
    pages = iter([*(page(record(n), token="T1") for n in range(20)), page()])
    assert len(identifiers(serve(lambda request: next(pages)))) == 20


@pytest.mark.parametrize(
    "pages",
    [
        itertools.repeat(page(record("a"), token="T1")),
        itertools.repeat(page(token="T1")),
        itertools.cycle([page(record("a"), token="T1"), page(record("b"), token="T2")]),
        (page(record("a"), token=n) for n in itertools.count()),
    ],
    ids=["same page", "empty page", "circle", "same page, new tokens"],
)
def test_a_list_without_progress_stops(mirror, interfere, server, pages):
    interfere(dict.fromkeys(range(50), lambda request: next(pages)))
    with pytest.raises(CommandError, match=r"repeats itself.*resumptionToken"):
        mirror.harvest()
    assert len(server.requests) < 15 and mirror.mark() is None


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    "headers",
    [
        {"Retry-After": "90"},
        {"Retry-After": "Sun, 01 Sep 2024 12:01:30 GMT", "Date": "Sun, 01 Sep 2024 12:00:00 GMT"},
    ],
)
def test_retry_after_is_honoured_in_both_spellings(server, interfere, waits, status, headers):
    interfere({2: Answer(status=status, headers=headers)})
    assert len(identifiers(server)) == 8
    assert waits == [90]


def test_a_wait_of_a_day_stops_the_run_and_keeps_its_place(
    mirror, server, provider, interfere, waits
):
    interfere({2: Answer(status=429, headers={"Retry-After": "86400"})})
    with pytest.raises(CommandError, match=r"HTTP 429.*86,400 seconds"):
        mirror.harvest()
    mirror.harvest()
    assert waits == [] and mirror.titles() == provider.titles()
    assert server.asked()[2] == server.asked()[1] == {"resumptionToken": "t0"}


def test_failures_are_retried_with_growing_pauses(server, provider, interfere, waits):
    interfere(
        {
            2: Answer(error("noRecordsMatch"), 500),
            3: Answer(status=429, headers={"Retry-After": "soon"}),
            4: lambda request: Answer(provider(request)[:500], headers={"Content-Length": 9999}),
            5: lambda request: provider(request)[:500],
            6: Answer(b"junk", headers={"Content-Encoding": "gzip"}),
            8: Answer(b""),
        }
    )
    assert identifiers(server) == list(provider.items)
    assert waits == [1, 2, 4, 8, 16, 1]


def test_a_silent_server_is_asked_again(server, interfere, waits):
    released, notes = threading.Event(), []
    interfere({2: lambda request: released.wait(30) and ""})
    assert len(identifiers(server, timeout=0.3, report=notes.append)) == 8
    released.set()
    assert "timed out" in notes[0]


@pytest.mark.parametrize(("headers", "tries"), [({}, 6), ({"Retry-After": "1"}, 21)])
def test_a_server_that_stays_down_is_given_up(serve, headers, tries):
    server = serve(Answer(status=503, headers=headers))
    with pytest.raises(HarvestError, match=f"HTTP 503. Gave up after {tries} tries"):
        identifiers(server)
    assert len(server.requests) == tries


def test_an_address_where_nothing_listens_fails_at_once(waits):
    server = Server()
    server.socket.shutdown(2)  # It keeps the port, and refuses connections.
    with pytest.raises(HarvestError, match="Cannot connect"):
        identifiers(server)
    server.server_close()
    assert waits == []


def test_a_token_that_expires_during_an_outage_restarts_the_list(
    mirror, server, provider, interfere
):
    mirror.harvest()
    mark = mirror.mark()
    for number in range(5):
        provider.put(f"new:{number}")
    interfere({2: Answer(status=503), 3: error("badResumptionToken")})
    assert "starts again" in mirror.harvest()
    assert mirror.titles() == provider.titles()
    assert server.asked()[-2] == {"metadataPrefix": "oai_dc", "from": mark}


def test_a_server_that_refuses_all_its_tokens_is_given_up(mirror, provider):
    provider.new_token = lambda args, offset: "forgotten"
    with pytest.raises(CommandError, match="refused its own resumptionToken"):
        mirror.harvest()
    assert mirror.mark() is None


@pytest.mark.parametrize("status", [200, 400, 404, 422])
def test_no_records_match_is_success_under_any_4xx_status(mirror, interfere, status):
    interfere({1: Answer(error("noRecordsMatch"), status)})
    assert "0 records" in mirror.harvest()
    assert mirror.mark()


@pytest.mark.parametrize("status", [200, 422])
def test_any_other_protocol_error_is_a_failure(mirror, interfere, status):
    errors = '<error code="noRecordsMatch"/><error code="badArgument">Bad from</error>'
    interfere({1: Answer(envelope(errors), status)})
    with pytest.raises(CommandError, match="badArgument: Bad from"):
        mirror.harvest()


def test_a_list_that_ends_short_of_its_announced_size_is_reported(mirror, interfere):
    interfere({2: error("noRecordsMatch")})
    assert "ended after 3 of the 8 entries" in mirror.harvest()


def redirect_to(url):
    return lambda request: Answer(status=301, headers={"Location": f"{url}?{request.query}"})


def test_the_key_follows_a_redirect_only_within_the_origin(server, serve, provider):
    other = serve(provider)
    server.pages = {"/oai": redirect_to("/oai/"), "/oai/": redirect_to(other.url)}
    assert len(identifiers(server, key="s3cret")) == 8
    assert {request.headers.get("Authorization") for request in server.requests} == {
        "Bearer s3cret"
    }
    assert {request.headers.get("Authorization") for request in other.requests} == {None}


def test_the_endpoint_is_reached_through_the_environments_proxy(
    server, serve, provider, monkeypatch
):
    proxy = serve(provider)
    monkeypatch.setenv("http_proxy", proxy.origin)
    monkeypatch.setenv("no_proxy", "none.test")
    assert len(identifiers(server)) == 8
    assert (len(proxy.requests), server.connections) == (3, 0)


def test_a_circle_of_redirects_stops(serve):
    with pytest.raises(HarvestError, match="redirected more than"):
        identifiers(serve(redirect_to("/oai")))


def test_secrets_in_the_url_are_sent_but_never_shown_or_stored(mirror, server, interfere):
    mirror.url = server.url.replace("//", "//me:s3cret@") + "?apikey=s3cret&verb=Identify"
    provider = server.app
    provider.check = lambda pairs: None
    interfere({2: Answer(b"", headers={"Content-Length": 5})})
    assert "s3cret" not in mirror.harvest()
    last = server.requests[-1]
    assert last.args["apikey"] == "s3cret" and last.query.count("verb=") == 1
    assert base64.b64decode(last.headers["Authorization"][6:]) == b"me:s3cret"
    for path in mirror.path.rglob("*"):
        assert "s3cret" not in path.name and (path.is_dir() or b"s3cret" not in path.read_bytes())

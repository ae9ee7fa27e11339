"""oai_validate over HTTP, against a correct server and against spoiled copies of it."""

import pytest

from django_oaipmh.validator.faults import WARNINGS, Fault
from tests.harvester.provider import Provider
from tests.harvester.server import Answer
from tests.support.outside import ROOT
from tests.validator.faulty import FAULTY, Library, override, rewrite

FAULTS = {fault.label: fault for fault in Fault}


@pytest.mark.parametrize(
    "provider",
    [Library(), override(granularity="YYYY-MM-DD")(None), override(page_size=1)(None), Provider(2)],
    ids=["seconds", "days", "pages of one", "no sets"],
)
def test_a_correct_server_passes(validate, serve, provider):
    verdict = validate(serve(provider).url, "--strict", "--all")
    assert not verdict.failed and "0 errors and 0 warnings" in verdict.output


@pytest.mark.parametrize(
    ("label", "spoil"),
    [
        pytest.param(label, spoil, id=f"{label}-{number}")
        for label, ways in FAULTY.items()
        for number, spoil in enumerate(ways)
    ],
)
def test_each_fault_is_caught_and_comes_with_advice(validate, serve, label, spoil):
    verdict = validate(serve(spoil(Library())).url)
    assert label in verdict.faults, verdict.output
    assert f"To mend it: {FAULTS[label].value}" in verdict.output
    assert verdict.failed == (FAULTS[label] not in WARNINGS), verdict.output


def test_every_fault_is_tested_and_documented():
    assert FAULTY.keys() == FAULTS.keys()
    manual = (ROOT / "docs/how-to/validate.md").read_text()
    assert [label for label in FAULTS if f"`{label}`" not in manual] == []


def test_a_sample_is_the_first_pages_and_all_is_every_record(validate, serve):
    url = serve(rewrite("Title 9", "<dc:b/>")(Library())).url
    assert not validate(url, "--pages", "2").failed
    verdict = validate(url, "--pages", "2", "--all")
    assert verdict.failed and "oai:x.example:9 in oai_dc is not valid" in verdict.output


def test_strict_fails_on_a_warning(validate, serve):
    assert validate(serve(Provider()).url, "--strict").failed


def test_records_that_change_during_the_check_are_no_fault(validate, serve):
    library = Library()

    def busy(request):
        library.put("oai:x.example:0", "Edited", ["maps:old"])
        return library(request)

    verdict = validate(serve(busy).url)
    assert verdict.faults == set() and not verdict.failed


def test_a_key_is_sent_and_a_request_to_wait_is_honoured(validate, serve, waits):
    library = Library()

    def guarded(request):
        if request.headers.get("Authorization") != "Bearer s3cret":
            return Answer("No entry", 401)
        return library(request) if waits else Answer(status=503, headers={"Retry-After": "7"})

    url = serve(guarded).url
    assert "Pass a valid key with --key" in validate(url).output
    assert not validate(url, "--key", "s3cret").failed and waits == [7]


def test_a_page_that_is_no_endpoint_ends_the_check_at_once(validate, serve):
    server = serve("<html><title>Sign in</title></html>")
    verdict = validate(server.url)
    assert verdict.failed and "HTML page titled 'Sign in'" in verdict.output
    assert len(server.requests) == 1

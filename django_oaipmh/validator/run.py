"""All the checks, in order."""

from collections.abc import Callable

from django_oaipmh.validator.description import describe
from django_oaipmh.validator.faults import Fault
from django_oaipmh.validator.paging import check_token_reuse
from django_oaipmh.validator.probe import Probe
from django_oaipmh.validator.records import Inspector
from django_oaipmh.validator.refusals import check_refusals
from django_oaipmh.validator.selection import check_selection


def validate(probe: Probe, base_url: str, pages: int | None, say: Callable[[str], None]) -> None:
    """Fill ``probe.findings``, reading at most ``pages`` pages of each format's records."""
    say("Checking Identify, formats and sets.")
    if not (claims := describe(probe, base_url)):
        return
    prefix, identifier, token, sampled = "oai_dc", "", "", False
    for offered in claims.formats:
        say(f"Checking records in {offered.prefix}.")
        inspector = Inspector(probe, claims, offered, pages)
        specimens = inspector.check()
        if specimens and not sampled:
            say("Checking date ranges, sets and tokens.")
            check_selection(inspector, specimens)
            token = check_token_reuse(probe, inspector.walk("ListIdentifiers", {}, 1).first)
            identifier = next((header.identifier for header in specimens if not header.deleted), "")
            prefix, sampled = offered.prefix, True
    if not probe.records:
        probe.findings.add(Fault.NO_RECORDS, "No record was found.", "?verb=ListRecords")
        prefix = claims.formats[0].prefix if claims.formats else prefix
    say("Checking wrong requests.")
    check_refusals(probe, claims, prefix, identifier, token)

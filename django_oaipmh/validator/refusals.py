"""Wrong requests, and the error that each must get."""

from collections.abc import Iterator
from urllib.parse import parse_qsl, quote

from django_oaipmh.validator.description import Claims
from django_oaipmh.validator.faults import Fault
from django_oaipmh.validator.probe import Probe

_UNKNOWN = "oai:validator.invalid:no-such-item"


def check_refusals(probe: Probe, claims: Claims, prefix: str, identifier: str, token: str) -> None:
    """``identifier`` is that of a live record, and ``token`` one of ListIdentifiers, if any."""
    for query, codes in _cases(claims, prefix, quote(identifier, safe=""), quote(token, safe="")):
        answer = probe.send(parse_qsl(query, keep_blank_values=True))
        answered = answer.errors or answer.content is not None
        if answered and not set(codes.split()) & set(answer.errors):
            got = ", ".join(answer.errors) or "a result"
            answer.flag(Fault.ERROR_CODE, f"{answer.request} gives {got}, not {codes.split()[0]}.")


def _cases(claims: Claims, prefix: str, identifier: str, token: str) -> Iterator[tuple[str, str]]:
    """Yield queries, each with the codes that are right for it."""
    for query in ("", "colour=red", "verb=Nonsense", "verb=Identify&verb=Identify"):
        yield query, "badVerb"
    for verb in ("Identify", "ListMetadataFormats", "ListSets"):
        yield f"verb={verb}&colour=red", "badArgument"
    yield f"verb=ListMetadataFormats&identifier={_UNKNOWN}", "idDoesNotExist"
    yield "verb=ListSets&resumptionToken=nonsense", "badResumptionToken noSetHierarchy"

    get = f"verb=GetRecord&metadataPrefix={prefix}"
    yield get, "badArgument"
    yield f"verb=GetRecord&identifier={identifier or _UNKNOWN}", "badArgument"
    yield f"{get}&identifier={_UNKNOWN}", "idDoesNotExist"
    yield f"{get}&identifier=not%22a%3Curi%26", "idDoesNotExist badArgument"
    if identifier:
        query = f"verb=GetRecord&identifier={identifier}&metadataPrefix=no_such_format"
        yield query, "cannotDisseminateFormat"
    if token:
        yield f"verb=ListIdentifiers&resumptionToken={token}&metadataPrefix={prefix}", "badArgument"
    for verb in ("ListIdentifiers", "ListRecords"):
        yield f"verb={verb}", "badArgument"
        yield f"verb={verb}&resumptionToken=nonsense", "badResumptionToken"
        yield f"verb={verb}&metadataPrefix=no_such_format", "cannotDisseminateFormat"
        for extra, codes in _list_cases(claims, prefix):
            yield f"verb={verb}&metadataPrefix={prefix}&{extra}", codes


def _list_cases(claims: Claims, prefix: str) -> Iterator[tuple[str, str]]:
    yield "colour=red", "badArgument"
    yield f"metadataPrefix={prefix}", "badArgument"
    yield "from=yesterday", "badArgument"
    yield "until=2024-02-30", "badArgument"
    yield "from=2024-01-01T12:00:00%2B02:00", "badArgument"
    yield "from=2024-01-02&until=2024-01-01", "badArgument"
    yield "from=2024-01-01&until=2024-01-02T12:00:00Z", "badArgument"
    if not claims.seconds:
        yield "from=2024-01-01T12:00:00Z", "badArgument"
    yield "from=2999-01-01", "noRecordsMatch"
    if claims.sets:
        yield "set=no-such-set", "noRecordsMatch"
    elif claims.all_sets_known:
        yield "set=no-such-set", "noSetHierarchy"

"""Selective harvesting: a known record must be inside the right ranges and sets, and no other."""

import datetime as dt
from collections.abc import Iterator

from django_oaipmh.harvester.dates import format_moment
from django_oaipmh.harvester.values import Header
from django_oaipmh.protocol import names
from django_oaipmh.validator.faults import Fault
from django_oaipmh.validator.records import Inspector, read_header

# Two pages show whether a token keeps the filter.
PAGES = 2


def check_selection(inspector: Inspector, specimens: list[Header]) -> None:
    dated = [(h, time) for h in specimens if (time := inspector.claims.read_datestamp(h.datestamp))]
    for header, time in dated[:1]:
        for arguments in _ranges(time, seconds=inspector.claims.seconds):
            _check_list(inspector, arguments, header, Fault.DATE_BOUNDARY)
    _check_later_page(inspector)
    for header, _ in dated:
        if header.deleted or not (specs := set(header.sets) & inspector.claims.sets):
            continue
        deepest = max(sorted(specs), key=lambda spec: spec.count(":"))
        # With its datestamp as the range, the record is within reach however large the set is.
        own = {"from": header.datestamp, "until": header.datestamp}
        for spec in dict.fromkeys([deepest, deepest.partition(":")[0]]):
            _check_list(inspector, {"set": spec}, header, Fault.SET_FILTER)
            if Fault.DATE_BOUNDARY not in inspector.probe.findings.counts:
                _check_list(inspector, {"set": spec, **own}, header, Fault.SET_FILTER)


def _check_later_page(inspector: Inspector) -> None:
    """Shut out a record of the second page, which returns if a token forgets the range."""
    walk = inspector.walk("ListIdentifiers", {}, PAGES)
    later = (read_header(entry) for entry, answer in walk if answer is not walk.first)
    if (header := next(later, None)) and (
        time := inspector.claims.read_datestamp(header.datestamp)
    ):
        for arguments in list(_ranges(time, seconds=inspector.claims.seconds))[-2:]:
            _check_list(inspector, arguments, header, Fault.DATE_BOUNDARY)


def _ranges(time: dt.datetime, *, seconds: bool) -> Iterator[dict[str, str]]:
    """Yield ranges around ``time``, ending with the two that miss it most narrowly."""
    yield {"from": "1900-01-01"}
    steps: list[tuple[dt.date, dt.timedelta]] = [(time.date(), dt.timedelta(days=1))]
    if seconds:
        steps.append((time, dt.timedelta(seconds=1)))
    for moment, step in steps:
        yield {"from": format_moment(moment), "until": format_moment(moment)}
        if dt.MINYEAR < moment.year < dt.MAXYEAR:
            yield {"from": format_moment(moment + step)}
            yield {"until": format_moment(moment - step)}


def _check_list(
    inspector: Inspector, arguments: dict[str, str], known: Header, missing: Fault
) -> None:
    walk, found = inspector.walk("ListIdentifiers", arguments, PAGES), False
    for entry, answer in walk:
        header = read_header(entry)
        found = found or header.identifier == known.identifier
        if not _in_range(header, arguments):
            answer.flag(Fault.DATE_FILTER, f"{header.identifier} of {header.datestamp} is listed.")
        # A deleted header may tell a set's harvesters that the record has left it.
        if not _in_set(header, arguments) and not header.deleted:
            answer.flag(Fault.SET_FILTER, f"{header.identifier} is not in {arguments['set']}.")
    if walk.complete and not found and _in_range(known, arguments):
        now, _ = inspector.get_record(known)
        if not now or now.datestamp == known.datestamp:
            what = f"{known.identifier} of {known.datestamp} is missing from {walk.first.request}."
            walk.first.flag(missing, what)


def _in_range(header: Header, arguments: dict[str, str]) -> bool:
    # Dates in this notation sort as text, and a day is the start of each of its seconds.
    end = arguments.get("until", "~")
    return arguments.get("from", "") <= header.datestamp and header.datestamp[: len(end)] <= end


def _in_set(header: Header, arguments: dict[str, str]) -> bool:
    return "set" not in arguments or any(
        arguments["set"] in (spec, *names.set_ancestors(spec)) for spec in header.sets
    )

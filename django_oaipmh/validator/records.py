"""The records of each format, and whether the verbs agree about them."""

import datetime as dt
from dataclasses import dataclass
from itertools import takewhile

from lxml import etree

from django_oaipmh.harvester.values import XSI, Header, MetadataFormat
from django_oaipmh.protocol import names
from django_oaipmh.validator.description import Claims, check_container, payload, schema_location
from django_oaipmh.validator.faults import Fault
from django_oaipmh.validator.paging import Walk, field
from django_oaipmh.validator.probe import OAI, Answer, Element, Probe


def read_header(entry: Element) -> Header:
    """Read a header, or a record's."""
    header = next(entry.iterfind(f"{OAI}header"), entry)
    sets = tuple((spec.text or "").strip() for spec in header.iterfind(f"{OAI}setSpec"))
    deleted = header.get("status") == "deleted"
    return Header(field(header, "identifier"), field(header, "datestamp"), sets, deleted)


@dataclass(frozen=True)
class Inspector:
    """Checks one format."""

    probe: Probe
    claims: Claims
    format: MetadataFormat
    pages: int | None

    def walk(self, verb: str, arguments: dict[str, str], pages: int | None) -> Walk:
        return Walk(self.probe, verb, {"metadataPrefix": self.format.prefix, **arguments}, pages)

    def check(self) -> list[Header]:
        """Check the format's lists, and return a few headers that differ in kind."""
        records = self.walk("ListRecords", {}, self.pages)
        listed: dict[str, str] = {}
        specimens: dict[tuple[bool, int], Header] = {}
        for record, answer in records:
            header = self._check_header(record, answer)
            self._check_record(record, header, answer)
            listed[header.identifier] = header.datestamp
            if names.is_identifier(header.identifier):
                depth = max((spec.count(":") + 1 for spec in header.sets), default=0)
                specimens.setdefault((header.deleted, min(depth, 2)), header)
        self._compare_lists(records, listed)
        for header in specimens.values():
            self._check_get_record(header)
        return list(specimens.values())

    def _check_header(self, entry: Element, answer: Answer) -> Header:
        header, claims = read_header(entry), self.claims
        name = header.identifier
        if not names.is_identifier(name):
            answer.flag(Fault.IDENTIFIER, f"{name!r} is not a URI.")
        stamped = f"{name} has the datestamp {header.datestamp!r}"
        if not (time := claims.read_datestamp(header.datestamp)):
            answer.flag(Fault.DATESTAMP, f"{stamped}.")
        elif claims.earliest and time < claims.earliest:
            answer.flag(Fault.EARLIEST_DATESTAMP, f"{stamped}, which is earlier.")
        # A record may change while a long response is being written.
        elif answer.date and time - answer.date > dt.timedelta(minutes=15):
            answer.flag(Fault.FUTURE_DATESTAMP, f"{stamped}, after the responseDate.")
        if header.deleted and not claims.deletions:
            answer.flag(Fault.DELETED_RECORD, f"{name} is deleted, and deletedRecord is 'no'.")
        for spec in header.sets:
            if not names.is_set_spec(spec):
                answer.flag(Fault.SET_LIST, f"{spec!r} is not a legal setSpec.")
            # A deleted record may keep a set that has gone since.
            elif claims.all_sets_known and spec not in claims.sets and not header.deleted:
                answer.flag(Fault.SET_UNLISTED, f"A header names {spec}, but ListSets does not.")
        return header

    def _check_record(self, record: Element, header: Header, answer: Answer) -> None:
        self.probe.records += 1
        name = f"{header.identifier} in {self.format.prefix}"
        parts, about = record.findall(f"{OAI}metadata"), record.findall(f"{OAI}about")
        if header.deleted:
            if parts or about:
                answer.flag(Fault.DELETED_RECORD, f"{name} is deleted, but is more than a header.")
            return
        for container in about:
            check_container(self.probe, answer, container, f"An about part of {name}")
        if len(parts) != 1:
            answer.flag(Fault.PAYLOAD, f"{name} has {len(parts)} metadata parts.")
        elif (root := payload(answer, parts[0], f"The metadata of {name}")) is not None:
            self._check_metadata(root, name, answer)

    def _check_metadata(self, root: Element, name: str, answer: Answer) -> None:
        # Not only the root: the root of an RDF format is RDF's, whatever the format.
        if next(root.iter(f"{{{self.format.namespace}}}*"), None) is None:
            answer.flag(Fault.NAMESPACE, f"{name} is in {etree.QName(root).namespace}.")
            return
        if not root.get(f"{{{XSI}}}schemaLocation") or XSI not in _declared_on(root):
            what = f"The metadata in {self.format.prefix} does not name its schema by itself."
            answer.flag(Fault.SCHEMA_LOCATION, what)
        self.probe.validated += self.probe.validate(root, self.format.schema, answer, name)
        # A wrapper such as oai_datacite leaves what it wraps unchecked.
        for inner in root.iterfind(f".//*[@{{{XSI}}}schemaLocation]"):
            if (url := schema_location(inner)) and url != self.format.schema:
                self.probe.validate(inner, url, answer, name)

    def _compare_lists(self, records: Walk, listed: dict[str, str]) -> None:
        headers, stamps = self.walk("ListIdentifiers", {}, self.pages), {}
        for entry, answer in headers:
            header = self._check_header(entry, answer)
            stamps[header.identifier] = header.datestamp
        both = records.complete and headers.complete
        if not both and not (records.empty and stamps) and not (headers.empty and listed):
            return
        for identifier in sorted(listed.keys() ^ stamps.keys()):
            time = self.claims.read_datestamp(stamps.get(identifier, ""))
            if not (time and records.first.date and time >= records.first.date):
                verb = "ListRecords" if identifier in listed else "ListIdentifiers"
                headers.first.flag(Fault.LISTS_DIFFER, f"{identifier} is only in {verb}.")

    def get_record(self, header: Header) -> tuple[Header | None, Answer]:
        arguments = {"identifier": header.identifier, "metadataPrefix": self.format.prefix}
        answer = self.probe.ask("GetRecord", arguments)
        record = None if answer.content is None else answer.content.find(f"{OAI}record")
        return None if record is None else read_header(record), answer

    def _check_get_record(self, header: Header) -> None:
        found, answer = self.get_record(header)
        if (content := answer.expect_result(Fault.GET_RECORD)) is None:
            return
        if not found or found.identifier != header.identifier:
            answer.flag(
                Fault.GET_RECORD, f"GetRecord for {header.identifier} gives another or none."
            )
            return
        changed = found.datestamp > header.datestamp
        if not changed and _essence(found) != _essence(header):
            answer.flag(Fault.GET_RECORD, f"{header.identifier} has another header in the list.")
        self._check_record(content.findall(f"{OAI}record")[0], found, answer)
        if not found.deleted:
            self._check_item_formats(header.identifier)

    def _check_item_formats(self, identifier: str) -> None:
        answer = self.probe.ask("ListMetadataFormats", {"identifier": identifier})
        if (content := answer.expect_result()) is not None:
            prefixes = [field(entry, "metadataPrefix") for entry in content]
            if self.format.prefix not in prefixes:
                answer.flag(Fault.FORMAT_LIST, f"{self.format.prefix} is missing for {identifier}.")


def _essence(header: Header) -> tuple[str, bool, set[str]]:
    return header.datestamp, header.deleted, set(header.sets)


def _declared_on(element: Element) -> list[str]:
    """Return the namespaces that an element declares itself, not those that it inherits."""
    events = etree.iterwalk(element, events=("start-ns", "start"))
    own = takewhile(lambda event: event[0] == "start-ns", events)
    return [value[1] for _, value in own if isinstance(value, tuple)]

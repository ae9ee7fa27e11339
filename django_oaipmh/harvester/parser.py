"""From the tree of a response to values."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

from lxml import etree

from django_oaipmh.harvester.dates import parse_time
from django_oaipmh.harvester.errors import HarvestError, OAIError
from django_oaipmh.harvester.repair import Damage, parse_response
from django_oaipmh.harvester.values import Header, Identity, MetadataFormat, Record, Set

T = TypeVar("T")
Element = etree._Element
# The errors that only say that a list is empty.
_EMPTY = {
    "ListRecords": "noRecordsMatch",
    "ListIdentifiers": "noRecordsMatch",
    "ListSets": "noSetHierarchy",
    "ListMetadataFormats": "noMetadataFormats",
}


class _BadEntry(Exception):
    pass


@dataclass(frozen=True)
class Page(Generic[T]):
    entries: list[T]
    token: str = ""  # As the server wrote it, with any white space around it.
    size: int | None = None
    skipped: int = 0
    response_date: dt.datetime | None = None
    no_match: bool = False


class Response:
    """One answer. Elements are known by their local names, as some servers omit the namespace."""

    def __init__(self, body: bytes, base_url: str) -> None:
        self.base_url = base_url
        self.damage = Damage()
        self.root = parse_response(body, self.damage)
        self.date = parse_time(_text(self.root, "responseDate"))
        errors = [
            OAIError(error.get("code", "an error").strip(), " ".join((error.text or "").split()))
            for error in self.root.iterchildren("{*}error")
        ]
        # Beside any other error, noRecordsMatch does not mean that the list is empty.
        self.error = min(errors, key=lambda e: e.code == "noRecordsMatch", default=None)

    def identity(self) -> Identity:
        element = self._answer("Identify")
        return Identity(
            name=_text(element, "repositoryName"),
            base_url=_text(element, "baseURL"),
            protocol_version=_text(element, "protocolVersion"),
            admin_emails=tuple(map(_content, element.iterchildren("{*}adminEmail"))),
            earliest_datestamp=_text(element, "earliestDatestamp"),
            deleted_records=_text(element, "deletedRecord"),
            granularity=_text(element, "granularity"),
            descriptions=_payloads(element, "description"),
            response_date=self.date,
        )

    def formats(self) -> Page[MetadataFormat]:
        return self._page("ListMetadataFormats", "metadataFormat", _read_format)

    def sets(self) -> Page[Set]:
        return self._page("ListSets", "set", _read_set)

    def headers(self) -> Page[Header]:
        return self._page("ListIdentifiers", "header", _read_header)

    def records(self, verb: str = "ListRecords") -> Page[Record]:
        return self._page(verb, "record", self._read_record)

    def _answer(self, verb: str) -> Element:
        if self.error:
            raise self.error
        if (element := self.root.find(f"{{*}}{verb}")) is None:
            raise HarvestError(f"The answer to {verb} holds neither {verb} nor an error.")
        return element

    def _page(self, verb: str, name: str, read: Callable[[Element], T]) -> Page[T]:
        if self.error and self.error.code == _EMPTY.get(verb):
            return Page([], response_date=self.date, no_match=True)
        answer = self._answer(verb)
        entries = []
        for element in answer.iterchildren(etree.Element):
            try:
                if (found := _name(element.tag)) == name:
                    entries.append(read(element))
                elif found != "resumptionToken":
                    raise _BadEntry(f"an element {found!r} that is no {name}")
            except _BadEntry as error:
                self.damage.skipped.append(str(error))
        token = answer.find("{*}resumptionToken")
        if token is None:
            token = self.root.find("{*}resumptionToken")
        text = "" if token is None else "".join(token.itertext())
        size = "" if token is None else token.get("completeListSize", "")
        return Page(
            entries,
            token=text if text.strip() else "",
            size=int(size) if size.isdecimal() and len(size) < 19 else None,
            skipped=len(self.damage.skipped),
            response_date=self.date,
        )

    def _read_record(self, element: Element) -> Record:
        if (header := _child(element, 0, "header")) is None:
            raise _BadEntry("a record without a header")
        identifier, metadata = _identifier(header), None
        if not _is_deleted(header):
            if (container := _child(element, 1, "metadata")) is not None:
                metadata = _first_element(container)
            # OAI-PMH 1 had the status on the record, and some servers still put it there.
            if metadata is None and not _is_deleted(element):
                raise _BadEntry(f"{identifier}: neither deleted nor with metadata")
        return Record(identifier, metadata, self.base_url, self.date, element)


def _read_header(header: Element) -> Header:
    sets = tuple(filter(None, map(_content, header.iterchildren("{*}setSpec"))))
    datestamp = _content(_child(header, 1, "datestamp"))
    return Header(_identifier(header), datestamp, sets, _is_deleted(header))


def _identifier(header: Element) -> str:
    if not (identifier := _content(_child(header, 0, "identifier"))):
        raise _BadEntry("a header without an identifier")
    return identifier


def _is_deleted(element: Element) -> bool:
    status = element.get("status")
    return status is not None and status.strip().lower() == "deleted"


def _read_format(element: Element) -> MetadataFormat:
    names = ("metadataPrefix", "schema", "metadataNamespace")
    return MetadataFormat(*(_text(element, name) for name in names))


def _read_set(element: Element) -> Set:
    descriptions = _payloads(element, "setDescription")
    return Set(_text(element, "setSpec"), _text(element, "setName"), descriptions)


def _local_name(tag: object) -> str:
    """Return a tag without its namespace. A comment's tag is a function."""
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


_name: Callable[[object], str] = lru_cache(maxsize=64)(_local_name)


def _child(parent: Element, position: int, name: str) -> Element | None:
    """Find a child, looking first at its place in the schema, which is far quicker."""
    if len(parent) > position and _name((child := parent[position]).tag) == name:
        return child
    return parent.find(f"{{*}}{name}")


def _first_element(parent: Element) -> Element | None:
    if len(parent) and isinstance((first := parent[0]).tag, str):
        return first  # An iterator costs twice as much, and is needed only after a comment.
    return next(parent.iterchildren(etree.Element), None)


def _content(element: Element | None) -> str:
    if element is None:
        return ""
    return ("".join(element.itertext()) if len(element) else element.text or "").strip()


def _text(parent: Element, name: str) -> str:
    return parent.findtext(f"{{*}}{name}", "").strip()


def _payloads(parent: Element, name: str) -> tuple[Element, ...]:
    return tuple(parent.iterfind(f"{{*}}{name}/*"))

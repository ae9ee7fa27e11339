"""A response's XML as plain values for the browser view's templates."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.utils.text import Truncator
from lxml import etree

from django_oaipmh.formats._xml import indent, local_name, namespace_of
from django_oaipmh.protocol.markup import OAI

MAX_FIELDS = 300
MAX_TEXT = 5_000
MAX_XML = 100_000

_NAMESPACES = {None: OAI}
_MARC = "http://www.loc.gov/MARC21/slim"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_LINK = re.compile(r"https?://\S+")
_INDENTATION = re.compile(r"\n[ \t]+")
_WORD_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|[_-]")


@dataclass(frozen=True)
class Field:
    label: str
    value: str
    language: str = ""

    @property
    def is_link(self) -> bool:
        return _LINK.fullmatch(self.value) is not None


@dataclass(frozen=True)
class Document:
    """What a ``metadata``, ``about`` or description element holds."""

    name: str
    title: str
    fields: list[Field]
    xml: str
    shortened: bool


def read_response(xml: bytes) -> dict[str, Any]:
    parser = etree.XMLParser(resolve_entities=False, huge_tree=True, collect_ids=False)
    root = etree.fromstring(xml, parser)
    token = root.find("*/resumptionToken", _NAMESPACES)
    sets = [_set(entry) for entry in _all(root, "ListSets/set")]
    headers = _all(root, "ListIdentifiers/header") + _all(root, "*/record/header")
    return {
        "response_date": _text(root, "responseDate"),
        "base_url": _text(root, "request"),
        "errors": [{"code": e.get("code"), "message": e.text} for e in _all(root, "error")],
        "identity": next(map(_identity, _all(root, "Identify")), None),
        "formats": [_texts(entry) for entry in _all(root, "ListMetadataFormats/metadataFormat")],
        "sets": sets,
        "records": [_record(header) for header in headers],
        "paging": None if token is None else _paging(token, len(sets) + len(headers)),
    }


def _all(element: etree._Element, path: str) -> list[etree._Element]:
    return element.findall(path, _NAMESPACES)


def _text(element: etree._Element, path: str) -> str:
    return element.findtext(path, "", _NAMESPACES)


def _texts(element: etree._Element) -> dict[str, Any]:
    return {local_name(child): child.text or "" for child in element}


def _documents(element: etree._Element, path: str) -> list[Document]:
    return [_document(root) for root in _all(element, f"{path}/*")]


def _identity(element: etree._Element) -> dict[str, Any]:
    return {
        **_texts(element),
        "emails": [email.text for email in _all(element, "adminEmail")],
        "descriptions": _documents(element, "description"),
    }


def _set(element: etree._Element) -> dict[str, Any]:
    return {
        "spec": _text(element, "setSpec"),
        "name": _text(element, "setName"),
        "descriptions": _documents(element, "setDescription"),
    }


def _record(header: etree._Element) -> dict[str, Any]:
    record = next(header.iterancestors(f"{{{OAI}}}record"), header)
    return {
        "identifier": _text(header, "identifier"),
        "datestamp": _text(header, "datestamp"),
        "sets": [spec.text for spec in _all(header, "setSpec")],
        "deleted": header.get("status") == "deleted",
        "metadata": next(iter(_documents(record, "metadata")), None),
        "about": _documents(record, "about"),
    }


def _paging(token: etree._Element, shown: int) -> dict[str, Any]:
    cursor = int(token.get("cursor", "0"))
    return {
        "token": token.text or "",
        "first": cursor + 1,
        "last": cursor + shown,
        "total": token.get("completeListSize"),
    }


def _document(root: etree._Element) -> Document:
    fields = list(islice(_fields(root), MAX_FIELDS + 1))
    shortened = len(fields) > MAX_FIELDS or any(len(field.value) > MAX_TEXT for field in fields)
    # A copy is rid of the envelope's namespaces.
    alone = copy.deepcopy(root)
    indent(alone)
    xml = etree.tostring(alone, encoding="unicode", with_tail=False)
    return Document(
        name=local_name(root),
        title=_title(root),
        fields=[Field(f.label, f.value[:MAX_TEXT], f.language) for f in fields[:MAX_FIELDS]],
        xml=xml[:MAX_XML],
        shortened=shortened or len(xml) > MAX_XML,
    )


def _title(root: etree._Element) -> str:
    for path in (
        f"{{{_MARC}}}datafield[@tag='245']/{{{_MARC}}}subfield[@code='a']",
        ".//{*}titleSet/{*}appellationValue",
        ".//{*}unittitle",
        ".//{*}title",
    ):
        if (element := root.find(path)) is not None:
            return Truncator(_words(element)[:MAX_TEXT].rstrip(" /:;=")).chars(300)
    return ""


def _fields(root: etree._Element) -> Iterator[Field]:
    """Give one field for each element that holds text, in any format."""
    pending = [root]
    while pending:
        element = pending.pop()
        children = list(element.iterchildren(etree.Element))
        if namespace_of(element) == _MARC and element.get("tag"):
            yield _marc_field(element, children)
        elif children and not _has_text(element):
            pending += reversed(children)
        elif value := _words(element) or _reference(element):
            yield Field(_label(element, root), value, element.get(_LANGUAGE, ""))


def _marc_field(element: etree._Element, subfields: list[etree._Element]) -> Field:
    if not subfields:
        return Field(element.get("tag", ""), element.text or "")
    indicators = "".join(element.get(name, " ") for name in ("ind1", "ind2")).replace(" ", "#")
    value = " ".join(f"${subfield.get('code', '')} {_words(subfield)}" for subfield in subfields)
    return Field(f"{element.get('tag')} {indicators}", value)


def _has_text(element: etree._Element) -> bool:
    return any(text and text.strip() for text in (element.text, *(c.tail for c in element)))


def _words(element: etree._Element) -> str:
    return _INDENTATION.sub("\n", str(element.xpath("string()")).strip())


def _reference(element: etree._Element) -> str:
    """Return the URL in an empty element's attribute, as in ``rdf:resource``."""
    return next((value for value in element.attrib.values() if _LINK.fullmatch(value)), "")


def _label(element: etree._Element, root: etree._Element) -> str:
    parent = element.getparent()
    nested = parent is not None and root not in (element, parent)
    names = [local_name(parent)] if parent is not None and nested else []
    names.append(element.get("name") or local_name(element))
    label = " › ".join(_WORD_BOUNDARY.sub(" ", name) for name in names)
    words = " ".join(word if word.isupper() else word.lower() for word in label.split())
    return words[:1].upper() + words[1:]

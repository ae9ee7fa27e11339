"""RDF/XML from JSON-LD.

rdflib reads the JSON-LD. Its own writer is not used: it names blank nodes at random and walks
sets, so every run would look like a change to every record.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from lxml import etree

from django_oaipmh.extras import import_extra
from django_oaipmh.formats._xml import clean_text
from django_oaipmh.formats.linked.documents import LinkedDataError

NAMESPACE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
ROOT, _DESCRIPTION, _ABOUT, _RESOURCE, _NODE_ID, _DATATYPE = (
    f"{{{NAMESPACE}}}{name}"
    for name in ("RDF", "Description", "about", "resource", "nodeID", "datatype")
)
_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_PREFIXES = {
    NAMESPACE: "rdf",
    "http://www.w3.org/2000/01/rdf-schema#": "rdfs",
    "http://www.w3.org/2002/07/owl#": "owl",
    "http://www.w3.org/2004/02/skos/core#": "skos",
    "http://purl.org/dc/elements/1.1/": "dc",
    "http://purl.org/dc/terms/": "dcterms",
    "http://xmlns.com/foaf/0.1/": "foaf",
    "http://id.loc.gov/ontologies/bibframe/": "bf",
    "https://id.kb.se/vocab/": "kbv",
    "https://schema.org/": "schema",
}
_LOCAL_NAME = re.compile(r"[^\W\d][\w.-]*\Z")

Triple = tuple[Any, Any, Any]


def import_rdflib(module: str = "rdflib") -> Any:
    return import_extra(module, extra="rdf", purpose="Making RDF/XML from JSON-LD")


class _Triples:
    """Stands in for rdflib's graph, to keep the triples in the order in which they are read."""

    # RDF/XML has no named graphs, so all triples go into one.
    context_aware = False

    def __init__(self) -> None:
        self.found: dict[Triple, None] = {}

    def add(self, triple: Triple) -> None:
        self.found[triple] = None

    def bind(self, prefix: str | None, namespace: str) -> None:
        """Ignore the context's prefixes, which need not be XML names."""


def to_rdfxml(document: Any, *, context: Any, base: str | None) -> etree._Element:
    """Convert a document. Neither it nor ``context`` may still name a context by its URL."""
    if not context:
        _require_context(document)
    parser, triples = import_rdflib("rdflib.plugins.parsers.jsonld"), _Triples()
    try:
        parser.to_rdf(document, triples, base=base, context_data=context, version=1.1)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise LinkedDataError(f"The JSON-LD cannot be read as RDF: {error}") from error
    if not triples.found:
        raise LinkedDataError(
            "The JSON-LD states nothing in RDF. Define its keys in its @context, or add @vocab."
        )
    return _write(triples.found)


def _require_context(value: Any) -> None:
    """Refuse a document whose keys JSON-LD would drop without a word."""
    if isinstance(value, list):
        for item in value:
            _require_context(item)
    elif isinstance(value, dict) and "@context" not in value and "@value" not in value:
        for key, item in value.items():
            if not key.startswith("@") and ":" not in key:
                raise LinkedDataError(
                    f"The JSON-LD has no @context to say what {key!r} means. Give RDFXML one, "
                    'such as context={"@vocab": "https://schema.org/"}.'
                )
            _require_context(item)


def _write(triples: Iterable[Triple]) -> etree._Element:
    rdflib = import_rdflib()
    names = {predicate: _split(str(predicate)) for _, predicate, _ in triples}
    root = etree.Element(ROOT, nsmap=_prefixes(namespace for namespace, _ in names.values()))
    descriptions: dict[Any, etree._Element] = {}
    labels: dict[Any, str] = {}

    def point(element: etree._Element, attribute: str, node: Any) -> None:
        if isinstance(node, rdflib.BNode):
            element.set(_NODE_ID, labels.setdefault(node, f"b{len(labels)}"))
        else:
            element.set(attribute, clean_text(str(node)))

    for subject, predicate, value in triples:
        if subject not in descriptions:
            descriptions[subject] = etree.SubElement(root, _DESCRIPTION)
            point(descriptions[subject], _ABOUT, subject)
        element = etree.SubElement(descriptions[subject], "{{{}}}{}".format(*names[predicate]))
        if isinstance(value, rdflib.Literal):
            _fill(element, value)
        else:
            point(element, _RESOURCE, value)
    return root


def _fill(element: etree._Element, literal: Any) -> None:
    element.text = clean_text(str(literal))
    if literal.language:
        element.set(_LANG, literal.language)
    elif literal.datatype:
        element.set(_DATATYPE, clean_text(str(literal.datatype)))


def _split(predicate: str) -> tuple[str, str]:
    match = _LOCAL_NAME.search(predicate)
    if not match or not match.start():
        raise LinkedDataError(
            f"RDF/XML cannot write the property {predicate}, which does not end in an XML name. "
            "Map it to another property in the context, or to null."
        )
    return predicate[: match.start()], match[0]


def _prefixes(namespaces: Iterable[str]) -> dict[str, str]:
    used = dict.fromkeys([NAMESPACE, *namespaces])
    return {_PREFIXES.get(each, f"ns{number}"): each for number, each in enumerate(used)}


def merge(roots: Sequence[etree._Element]) -> etree._Element:
    """Move graphs into the first, and keep their blank nodes apart."""
    for number, other in enumerate(roots[1:], start=1):
        for element in other.iter(etree.Element):
            if label := element.get(_NODE_ID):
                element.set(_NODE_ID, f"m{number}-{label}")
        for node in other.iterchildren(etree.Element):
            # What the root says for all its nodes must travel with each.
            for name in (_LANG, _BASE):
                if node.get(name) is None and (value := other.get(name)) is not None:
                    node.set(name, value)
        roots[0].extend(other)
    return roots[0]

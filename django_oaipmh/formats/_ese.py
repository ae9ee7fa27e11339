"""Europeana Semantic Elements 3.4."""

from lxml import etree

from django_oaipmh.formats._declared import DeclaredFormat, Given, words
from django_oaipmh.formats._dublin_core import DC, DCTERMS, ELEMENTS, coded
from django_oaipmh.formats._elements import Element
from django_oaipmh.formats._qdc import COMMON_TERMS, qualify_terms, term_name
from django_oaipmh.formats._shaping import code, converted, plain, single
from django_oaipmh.formats._xml import namespace_of
from django_oaipmh.mapping.sources import URL, First


class ESE(DeclaredFormat):
    prefix = "ese"
    namespace = "http://www.europeana.eu/schemas/ese/"
    schema = "http://www.europeana.eu/schemas/ese/ESE-V3.4.xsd"

    _namespaces = {"europeana": namespace, "dc": DC, "dcterms": DCTERMS}
    _keywords = (
        ELEMENTS
        + COMMON_TERMS
        + words("""
        unstored object provider europeana_type europeana_rights data_provider is_shown_by
        is_shown_at ugc
    """)
    )
    _mandatory = words("""
        title|description provider europeana_type europeana_rights data_provider
        is_shown_at|is_shown_by
    """)

    def _declare(self, given: Given) -> Element:
        return Element(
            "europeana:record",
            *(Element(term_name(name), coded(given)[name]) for name in ELEMENTS + COMMON_TERMS),
            Element("europeana:unstored", plain(given["unstored"])),
            Element("europeana:object", code(URL(given["object"]))),
            Element("europeana:provider", single(given["provider"])),
            Element("europeana:type", First(converted(given["europeana_type"], str.upper))),
            Element("europeana:rights", code(given["europeana_rights"])),
            Element("europeana:dataProvider", single(given["data_provider"])),
            Element("europeana:isShownBy", code(URL(given["is_shown_by"]))),
            Element("europeana:isShownAt", code(URL(given["is_shown_at"]))),
            Element("europeana:UGC", First(converted(given["ugc"], str.upper))),
        )

    def _complete(self, root: etree._Element) -> etree._Element:
        if namespace_of(root):
            return root
        root = qualify_terms(root, self.namespace, "record", self._namespaces)
        # Europeana's own type and rights are told from Dublin Core's by following the provider.
        provider = root.find(f"{{{self.namespace}}}provider")
        for later in () if provider is None else provider.itersiblings():
            if later.tag in (f"{{{DC}}}type", f"{{{DC}}}rights"):
                later.tag = str(later.tag).replace(DC, self.namespace)
        return root

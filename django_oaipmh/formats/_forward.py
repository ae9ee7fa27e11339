"""FORWARD's form of EN 15907, for films."""

from lxml import etree

from django_oaipmh.formats._declared import DeclaredFormat
from django_oaipmh.formats._xml import local_name, parse_xml


class Forward(DeclaredFormat):
    prefix = "forward"
    namespace = "http://project-forward.eu/schemas/EN15907-forward"
    schema = "http://forward.cineca.it/schema/EN15907-forward-v1.0.xsd"

    _schema_is_optional = True

    def _complete(self, root: etree._Element) -> etree._Element:
        root = super()._complete(root)
        if local_name(root) != "CinematographicWork":
            return root
        # Finna reads one level below the root, and finds nothing in a bare work.
        wrapper = etree.Element(f"{{{self.namespace}}}ExchangeSet", nsmap=root.nsmap)
        wrapper.append(parse_xml(root))
        return wrapper

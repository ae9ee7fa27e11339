"""Encoded Archival Description, from ready XML, nested elements, a template or a stylesheet."""

from django_oaipmh.formats._declared import DeclaredFormat


class EAD(DeclaredFormat):
    """EAD 2002."""

    prefix = "ead"
    namespace = "urn:isbn:1-931666-22-9"
    schema = "http://www.loc.gov/ead/ead.xsd"


class EAD3(DeclaredFormat):
    prefix = "ead3"
    namespace = "http://ead3.archivists.org/schema/"
    schema = "http://www.loc.gov/ead/ead3.xsd"

from functools import cache

from lxml import etree

from tests.support.outside import shared


@cache
def schema(path="oai-pmh-bundle.xsd"):
    """Compile an XSD, named by its path under the shared schemas."""
    return etree.XMLSchema(etree.parse(shared(f"schemas/{path}")))

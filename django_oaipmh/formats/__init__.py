"""Metadata formats, and the tools that they are made of. Each is imported when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from django_oaipmh.formats._base import Format, XMLFormat
    from django_oaipmh.formats._dublin_core import DublinCore
    from django_oaipmh.formats._elements import Element, Embedded
    from django_oaipmh.formats._mods import MODS
    from django_oaipmh.formats._related import Related
    from django_oaipmh.formats._variants import variants
    from django_oaipmh.formats.linked.formats import JSONLD, RDFXML
    from django_oaipmh.formats.marc.fields import MarcField
    from django_oaipmh.formats.marc.holdings import Marc21WithHoldings
    from django_oaipmh.formats.marc.marc21 import Marc21

_MODULES = {
    "DublinCore": "_dublin_core",
    "Element": "_elements",
    "Embedded": "_elements",
    "Format": "_base",
    "JSONLD": "linked.formats",
    "MODS": "_mods",
    "Marc21": "marc.marc21",
    "Marc21WithHoldings": "marc.holdings",
    "MarcField": "marc.fields",
    "RDFXML": "linked.formats",
    "Related": "_related",
    "XMLFormat": "_base",
    "variants": "_variants",
}

__all__ = [
    "JSONLD",
    "MODS",
    "RDFXML",
    "DublinCore",
    "Element",
    "Embedded",
    "Format",
    "Marc21",
    "Marc21WithHoldings",
    "MarcField",
    "Related",
    "XMLFormat",
    "variants",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

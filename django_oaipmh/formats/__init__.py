"""Metadata formats, and the tools that they are made of. Each is imported when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from django_oaipmh.formats._base import Format, XMLFormat
    from django_oaipmh.formats._dublin_core import DublinCore
    from django_oaipmh.formats._elements import Element, Embedded

_MODULES = {
    "DublinCore": "_dublin_core",
    "Element": "_elements",
    "Embedded": "_elements",
    "Format": "_base",
    "XMLFormat": "_base",
}

__all__ = [
    "DublinCore",
    "Element",
    "Embedded",
    "Format",
    "XMLFormat",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""The finished ``metadata`` and ``about`` parts of a record."""

from typing import Any

from django_oaipmh.formats._base import Format
from django_oaipmh.formats._xml import (
    MAX_BYTES,
    TooLarge,
    indent,
    namespace_of,
    parse_xml,
    serialize,
)
from django_oaipmh.mapping.context import get_options
from django_oaipmh.mapping.sources import is_blank, is_true
from django_oaipmh.protocol.markup import OAI

__all__ = ["TooLarge", "render_body"]

_ABOUT_SCHEMAS = {
    f"{OAI}{name}": f"{OAI}{name.strip('/')}.xsd" for name in ("provenance", "rights/", "oai_dc/")
}


def render_body(format: Format, obj: Any) -> bytes | None:
    """Return what follows a record's header, or None if the format is not available for it."""
    if format._when is not None and not is_true(format._when, obj):
        return None
    document = format._document(obj)
    if document is None:
        return None
    if len(document) > MAX_BYTES:
        raise TooLarge
    options = get_options()
    if options.validate:
        format._validate(parse_xml(document))
    parts = [
        b"<metadata>",
        _indented(document) if options.pretty_print else document,
        b"</metadata>",
    ]
    for xml in format._about.values(obj) if format._about is not None else ():
        if not is_blank(xml):
            about = _about(xml)
            parts += [b"<about>", _indented(about) if options.pretty_print else about, b"</about>"]
    body = b"".join(parts)
    if len(body) > MAX_BYTES:
        raise TooLarge
    return body


def _about(xml: Any) -> bytes:
    root = parse_xml(xml)
    namespace = namespace_of(root)
    if namespace in ("", OAI):
        raise ValueError(
            f"The about element {root.tag!r} needs a namespace of its own. Add xmlns to it."
        )
    return serialize(root, namespace, _ABOUT_SCHEMAS.get(namespace, ""))


def _indented(document: bytes) -> bytes:
    root = parse_xml(document)
    indent(root)
    return b"\n" + serialize(root) + b"\n"

"""Opening a file and cutting it into records, whatever its name says that it is."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

END_OF_RECORD = b"\x1d"
XML_FORBIDS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Unreadable(ValueError):
    """A file or a record that cannot be loaded. The message says why."""


def read_bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise Unreadable(getattr(error, "strerror", None) or f"damaged gzip ({error})") from error


def kind_of(data: bytes) -> str:
    """Return "json", "marcxml" or "iso2709"."""
    if END_OF_RECORD in data and b"\x1e" in data and b"\x00" not in data[:4]:
        return "iso2709"
    start = data[:4096].decode(json.detect_encoding(data), "ignore").lstrip()
    if start.startswith(("{", "[")):
        return "json"
    if start.startswith("<"):
        return "marcxml"
    if not start:
        raise Unreadable("the file is empty")
    raise Unreadable("expected Tate's JSON, MARCXML or ISO 2709, plain or gzipped")


def json_records(data: bytes) -> Iterator[tuple[str, Any]]:
    """Give (place, value) from an array, one object, or one object a line.

    A line that is not JSON gives an Unreadable as its value, so that the rest still loads.
    """
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Unreadable(f"line {line} is not {encoding.upper()}; save the file as UTF-8") from None
    lines = re.split(r"\r\n|[\r\n]", text)
    whole = _parse_json(text)
    if not isinstance(whole, Unreadable):
        values = whole if isinstance(whole, list) else [whole]
        yield from ((f"record {n}", value) for n, value in enumerate(values, 1))
    elif any(line.startswith("{") and line.rstrip().endswith("}") for line in lines):
        for n, line in enumerate(lines, 1):
            if line.strip():
                yield f"line {n}", _parse_json(line.lstrip("\ufeff"))
    else:
        raise whole


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        return Unreadable(f"not JSON ({error})")


def iso2709_records(data: bytes) -> Iterator[tuple[str, bytes]]:
    # Cut at terminators, not by the stated lengths, so that one wrong length loses one record.
    chunks = (chunk.lstrip(b"\xef\xbb\xbf\r\n\x1a ") for chunk in data.split(END_OF_RECORD))
    for n, chunk in enumerate(filter(None, chunks), 1):
        yield f"record {n}", chunk + END_OF_RECORD


def marcxml_records(data: bytes) -> Iterator[tuple[str, etree._Element]]:
    parser = etree.XMLParser(resolve_entities="internal", no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(data.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise Unreadable(f"not well-formed XML ({error.msg})") from None
    for record in root.iter("{*}record"):
        # The envelope of an OAI-PMH response has elements of that name too.
        if record.find("{*}header") is None:
            yield f"line {record.sourceline}", record


def clean(text: str) -> str:
    """Return text with plain line ends, and without what XML and PostgreSQL refuse."""
    return XML_FORBIDS.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))

"""Python values as the text that a cataloguer would expect."""

import datetime as dt
import re
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from html.parser import HTMLParser
from typing import Any
from urllib.parse import urlsplit

from django.core.files import File
from django.utils import timezone
from django.utils.duration import duration_iso_string
from django.utils.encoding import iri_to_uri
from django.utils.functional import Promise
from lxml import etree

from django_oaipmh.mapping.context import get_options
from django_oaipmh.protocol.markup import FORBIDDEN

_LANGUAGE = re.compile(r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*")
_SCHEME = re.compile(r"[a-zA-Z][a-zA-Z0-9+.\-]*:")
_BLOCKS = re.compile(r"p|div|br|hr|li|dt|dd|tr|h[1-6]|blockquote|pre|section|figcaption|[uod]l")


def clean_text(text: str) -> str:
    """Drop the characters that XML forbids."""
    return text if text.isprintable() else FORBIDDEN.sub("", text)


def to_text(value: Any, *, raw: bool = False) -> str:
    """Return one value as text. With ``raw``, a choice keeps its code and HTML its tags."""
    if type(value) is str:
        return value
    if isinstance(value, Enum):
        return to_text(value.value if raw else getattr(value, "label", value.value))
    if isinstance(value, Promise):
        value = str(value)
    if not raw and hasattr(value, "__html__"):
        return html_to_text(value.__html__())
    match value:
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case dt.datetime():
            return _instant(value)
        case dt.timedelta():
            return duration_iso_string(value)
        case Decimal():
            return format(value, "f")
        case bytes() | bytearray() | memoryview():
            return bytes(value).decode("utf-8-sig", "replace")
        case File():
            return absolute_url(value.url) if value else ""  # type: ignore[attr-defined]
        case Mapping():
            # Sorted, because databases keep the keys of a JSON object in different orders.
            pairs = sorted((str(key), to_text(item)) for key, item in value.items())
            return "; ".join(f"{key}: {text}" for key, text in pairs if text)
        case list() | tuple():
            return ", ".join(filter(None, map(to_text, value)))
        case etree._Element():
            return "".join(value.itertext())
    return str(value)


def _instant(value: dt.datetime) -> str:
    if timezone.is_naive(value):
        value = value.replace(tzinfo=timezone.get_default_timezone())
    return value.astimezone(dt.UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"


def absolute_url(link: str) -> str:
    """Return a path as a link under ``SITE_URL``, and a whole URL as it is."""
    link = iri_to_uri(link.strip())
    if not link or _SCHEME.match(link):
        return link
    site = urlsplit(get_options().site_url)
    if link.startswith("//"):
        return f"{site.scheme}:{link}"
    folder = site.path.rstrip("/") + "/"
    # reverse() puts the site's own folder in front only where it knows the script prefix.
    path = link if link.startswith(folder) else folder + link.lstrip("/")
    return f"{site.scheme}://{site.netloc}{path}"


def language_tag(code: str) -> str | None:
    """Return a language code as ``xml:lang`` allows it, or None if it is no code."""
    code = code.strip().replace("_", "-")
    return code if _LANGUAGE.fullmatch(code) else None


class _TextExtractor(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[list[str]] = [[]]
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.handle_endtag(tag)
        self._hidden = tag in ("script", "style")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        if _BLOCKS.fullmatch(tag):
            self.lines.append([])
        elif tag in ("td", "th"):
            self.lines[-1].append(" ")

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.lines[-1].append(data)


def html_to_text(html: str) -> str:
    """Return what a browser would show, with one line for each paragraph."""
    extractor = _TextExtractor()
    extractor.feed(html)
    extractor.close()
    lines = (re.sub(r"[ \t\r\n]+", " ", "".join(line)).strip() for line in extractor.lines)
    return clean_text("\n".join(filter(None, lines))).strip()

"""Filling the cache of schemas. Only the command oai_schemas fetches anything."""

import os
from collections.abc import Callable, Iterator
from http.client import HTTPException
from pathlib import Path
from urllib.parse import urldefrag, urljoin, urlsplit
from urllib.request import Request, urlopen

from django_oaipmh.formats._schemas import cache_file, cache_folder
from django_oaipmh.formats._xml import parse_xml

MAX_SCHEMA_BYTES = 16 * 2**20
MAX_PARTS = 500

_XS = "{http://www.w3.org/2001/XMLSchema}"

Fetch = Callable[[str], bytes]


def download(url: str) -> bytes:
    request = Request(
        url, headers={"User-Agent": "django-oaipmh", "Accept": "application/xml, */*"}
    )
    with urlopen(request, timeout=30) as response:
        return bytes(response.read(MAX_SCHEMA_BYTES + 1))


def copy_from(folder: Path) -> Fetch:
    """Return a function that reads schemas from a folder laid out by host and path."""
    return lambda url: (folder / cache_file(url).relative_to(cache_folder())).read_bytes()


def store(url: str, fetch: Fetch, *, refresh: bool) -> int:
    """Put a schema and all that it imports in the cache, and return how many files were new."""
    wanted, fetched = [url], {}
    for each in wanted:
        if len(wanted) > MAX_PARTS:
            raise ValueError(f"it has more than {MAX_PARTS} parts")
        if urlsplit(each).scheme not in ("http", "https"):
            raise ValueError(f"{each} is no http or https URL")
        file = cache_file(each)
        try:
            if refresh or not file.is_file():
                fetched[file] = fetch(each)
            data = fetched[file] if file in fetched else file.read_bytes()
            wanted += [part for part in dict.fromkeys(_parts(each, data)) if part not in wanted]
        except (OSError, HTTPException, ValueError) as error:
            raise ValueError(f"{each}: {error}") from None
    # Only now, so that a schema that worked is not left half replaced.
    for file, data in fetched.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_name(f"{file.name}.{os.getpid()}.part")
        partial.write_bytes(data)
        partial.replace(file)
    return len(fetched)


def _parts(url: str, data: bytes) -> Iterator[str]:
    if len(data) > MAX_SCHEMA_BYTES:
        raise ValueError(f"It is larger than {MAX_SCHEMA_BYTES // 2**20} MB.")
    root = parse_xml(data)
    if root.tag != f"{_XS}schema":
        raise ValueError(f"It is no XML schema: its root is {root.tag!r}.")
    for part in root.iterchildren(f"{_XS}import", f"{_XS}include", f"{_XS}redefine"):
        if location := part.get("schemaLocation", "").strip():
            yield urldefrag(urljoin(url, location)).url

"""Validation against schemas from an XML catalog or the cache. Nothing is fetched here."""

import os
import threading
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from django.conf import settings
from lxml import etree

# A compiled schema has one error log, so each thread keeps its own.
_compiled = threading.local()


class SchemaUnavailable(LookupError):
    pass


def cache_folder() -> Path:
    default = Path(getattr(settings, "BASE_DIR", "")) / "oai_schemas"
    return Path(os.environ.get("OAIPMH_SCHEMA_CACHE") or default).absolute()


def cache_file(url: str) -> Path:
    """Return where the cache keeps a schema: under its host and path, for http and https alike."""
    parts = urlsplit(url)
    path = f"{parts.netloc}/{parts.path}{'?' if parts.query else ''}{parts.query}"
    names = [quote(name, safe="") for name in path.split("/") if name.strip(".")]
    return cache_folder().joinpath(*names)


class _CacheResolver(etree.Resolver):
    def resolve(self, url: str, public_id: str, context: Any) -> Any:  # type: ignore[override]
        if url.startswith(("http://", "https://")) and (file := cache_file(url)).is_file():
            return self.resolve_string(file.read_bytes(), context, base_url=url)
        return None  # libxml2 goes on to the catalogs in XML_CATALOG_FILES.


def load(url: str) -> etree.XMLSchema:
    schemas: dict[tuple[Path, str], etree.XMLSchema] = vars(_compiled).setdefault("schemas", {})
    if (key := (cache_folder(), url)) not in schemas:
        parser = etree.XMLParser(no_network=True)
        parser.resolvers.add(_CacheResolver())
        try:
            schemas[key] = etree.XMLSchema(etree.parse(url, parser))
        except (OSError, etree.LxmlError) as error:
            raise SchemaUnavailable(
                f"The schema {url} cannot be loaded ({error}). Run 'manage.py oai_schemas', "
                "or name a catalog that has it in XML_CATALOG_FILES."
            ) from None
    return schemas[key]


def validate(root: etree._Element, url: str) -> None:
    schema = load(url)
    if not schema.validate(root):
        messages = [entry.message for entry in schema.error_log]
        more = f" ({len(messages) - 3} more)" if len(messages) > 3 else ""
        raise ValueError(f"Not valid against {url}: {' '.join(messages[:3])}{more}")


def is_available(url: str) -> bool:
    try:
        load(url)
    except SchemaUnavailable:
        return False
    return True

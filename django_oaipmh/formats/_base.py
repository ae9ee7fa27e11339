"""The base of all formats, and the format for XML that a host already has."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any

from django.core.checks import CheckMessage, Error
from django.db.models import Model
from lxml import etree

from django_oaipmh.formats import _schemas
from django_oaipmh.formats._xml import adopt, namespace_of, parse_xml, serialize, unwrap
from django_oaipmh.mapping.checks import PATH_CHECKS, check_source
from django_oaipmh.mapping.sources import Source, as_source, is_blank
from django_oaipmh.protocol.names import is_prefix

logger = logging.getLogger("django_oaipmh")

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.\-]*:\S+")


class Format:
    """A metadata format. A subclass sets the three names and implements ``render``."""

    prefix: str = ""
    namespace: str = ""
    schema: str = ""

    _about: Source | None = None
    _when: Source | None = None
    # Where a schema is not to be had everywhere, VALIDATE uses it if it is there.
    _schema_is_optional = False

    def __init__(self, *, prefix: str | None = None, about: Any = None, when: Any = None) -> None:
        if prefix is not None:
            self.prefix = prefix
        self._about = None if about is None else as_source(about)
        self._when = None if when is None else as_source(when)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.prefix!r}>"

    def render(self, obj: Any) -> Any:
        """Return the object's XML as text, bytes or an lxml element, or None if it has none."""
        raise NotImplementedError(f"{type(self).__name__} must implement render(obj).")

    def _sources(self) -> Mapping[str, Source]:
        """Return the sources that ``render`` reads, by the argument that gave each."""
        return {}

    def _all_sources(self) -> dict[str, Source]:
        named = {**self._sources(), "about": self._about, "when": self._when}
        return {name: source for name, source in named.items() if source is not None}

    def _paths(self) -> Iterable[str]:
        return [path for source in self._all_sources().values() for path in source.paths()]

    def _bind(self, model: type[Model], defaults: Sequence["Format"]) -> "Format":
        """Return this format as it applies to ``model`` under the repository's mapping."""
        return self

    def _check(
        self, model: type[Model], *, annotations: Collection[str], where: str
    ) -> Iterator[CheckMessage]:
        label = f"{where}: {type(self).__name__}"
        if not isinstance(self.prefix, str) or not is_prefix(self.prefix):
            yield Error(
                f"{label} has the prefix {self.prefix!r}, which OAI-PMH does not allow.",
                hint="Give it a prefix of letters, digits and _ . -, such as prefix='my_format'.",
                id="django_oaipmh.E210",
            )
        for name in ("namespace", "schema"):
            if not _URI.fullmatch(str(getattr(self, name))):
                yield Error(
                    f"{label} has the {name} {getattr(self, name)!r}, which is no URI.",
                    hint=f"Set its {name} to a whole URI, such as 'https://example.org/{name}'.",
                    id="django_oaipmh.E211",
                )
        if type(self).render is Format.render:
            yield Error(
                f"{label} has no render() method.",
                hint="Define render(self, obj), or use XMLFormat for XML that you already have.",
                id="django_oaipmh.E212",
            )
        for name, source in self._all_sources().items():
            place = f"{label}({name}=...)"
            if isinstance(source, OverFormat):
                inner = source.format._check(model, annotations=annotations, where=place)
                # Its paths are this source's too, and are reported once, below.
                yield from (message for message in inner if message.id not in PATH_CHECKS)
            yield from check_source(model, source, annotations=annotations, where=place)

    def _root(self, obj: Any) -> etree._Element | None:
        """Return the root of the object's metadata. The host may own it: copy it to change it."""
        xml = self.render(obj)
        if xml is None or is_blank(xml):
            return None
        if not isinstance(xml, etree._Element) or _may_hold_entities(xml):
            xml = parse_xml(xml)
        return self._complete(unwrap(xml))

    def _complete(self, root: etree._Element) -> etree._Element:
        """Give XML the namespace and the wrapper that it lacks, without changing ``root``."""
        return root if namespace_of(root) else adopt(root, self.namespace)

    def _document(self, obj: Any) -> bytes | None:
        """Return the object's metadata as a complete document in UTF-8."""
        root = self._root(obj)
        return None if root is None else serialize(root, self.namespace, self.schema)

    def _schema_urls(self) -> list[str]:
        """Return the schemas that ``_validate`` needs."""
        return [self.schema]

    def _validate(self, root: etree._Element) -> None:
        try:
            _schemas.validate(root, self.schema)
        except _schemas.SchemaUnavailable as error:
            if not self._schema_is_optional:
                raise
            logger.debug("%s is not validated. %s", self.prefix, error)


class OverFormat(Source):
    """A source that is made from another format's XML."""

    format: Format

    def paths(self) -> Iterable[str]:
        return [*super().paths(), *self.format._paths()]


def bind_source(source: Source, model: type[Model], defaults: Sequence[Format]) -> Source:
    """Let the repository's mapping reach a format that a source is made from."""
    if isinstance(source, OverFormat):
        source = copy(source)
        source.format = source.format._bind(model, defaults)
    return source


def _may_hold_entities(root: etree._Element) -> bool:
    return bool(root.getroottree().docinfo.doctype) or any(True for _ in root.iter(etree.Entity))


def one_document(source: Source, obj: Any) -> Any:
    """Return the one piece of XML that a source gives, or None."""
    values = [value for value in source.values(obj) if not is_blank(value)]
    if len(values) > 1:
        raise ValueError(
            f"The source of the XML gave {len(values)} values. To take one, wrap it in First()."
        )
    return values[0] if values else None


class XMLFormat(Format):
    """Any format, from a source of XML as text, bytes or an element."""

    def __init__(
        self,
        source: Any,
        *,
        prefix: str,
        namespace: str,
        schema: str,
        about: Any = None,
        when: Any = None,
    ) -> None:
        super().__init__(prefix=prefix, about=about, when=when)
        self.namespace, self.schema = namespace, schema
        self._source = as_source(source)

    def render(self, obj: Any) -> etree._Element | None:
        xml = one_document(self._source, obj)
        return None if xml is None else parse_xml(xml)

    def _sources(self) -> Mapping[str, Source]:
        return {"source": self._source}

    def _bind(self, model: type[Model], defaults: Sequence[Format]) -> Format:
        bound = copy(self)
        bound._source = bind_source(self._source, model, defaults)
        return bound

"""Libris's forms of a format: with linked records merged in, holdings in ``about``, or both."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from django.core.checks import CheckMessage, Error
from django.db.models import Model
from lxml import etree

from django_oaipmh.formats._base import Format
from django_oaipmh.formats._related import Related
from django_oaipmh.formats._xml import XSI, escape_attribute, parse_xml, serialize
from django_oaipmh.formats.linked import rdf, schemas
from django_oaipmh.formats.linked.formats import JSONLD_NAMESPACE, wrap_jsonld
from django_oaipmh.formats.marc import editing, marcxml, to_mods
from django_oaipmh.mapping.checks import check_source
from django_oaipmh.mapping.context import get_options, get_subject, set_subject
from django_oaipmh.mapping.paths import resolve
from django_oaipmh.mapping.sources import All, Path, Source, as_source, is_true

NAMESPACE = "urn:django-oaipmh:related"

Merger = Callable[[Sequence[etree._Element]], etree._Element]

#: How linked records become part of the first, by the format's namespace.
_MERGERS: dict[str, Merger] = {
    marcxml.NAMESPACE: editing.merge_linked,
    to_mods.NAMESPACE: to_mods.merge_linked,
    rdf.NAMESPACE: rdf.merge,
    JSONLD_NAMESPACE: lambda roots: wrap_jsonld(root.text or "" for root in roots),
}


def variants(
    *formats: Format,
    holdings: Related | None = None,
    linked: Related | str | None = None,
    agent: Any = None,
    item_of: Any = None,
) -> list[Format]:
    """Return each format plain, ``_expanded``, ``_includehold`` and ``_includehold_expanded``."""
    origin = (
        None if agent is None and item_of is None else _Origin(as_source(agent), as_source(item_of))
    )
    made: list[Format] = []
    for base in formats:
        held, auth = _rows("holding", holdings, base), _rows("auth", linked, base)
        made += [
            base if origin is None else _Variant(base, None, None, origin, ""),
            _Variant(base, None, auth, origin, "_expanded"),
            _Variant(base, held, auth if held else None, origin, "_includehold"),
            _Variant(base, held, auth, origin, "_includehold_expanded"),
        ]
    return made


def _rows(name: str, given: Related | str | None, base: Format) -> "_Rows | None":
    if given is None:
        return None
    related = copy(given) if isinstance(given, Related) else Related(given)
    related._given = {"id": as_source("pk")} | related._given
    own = next((each for each in related._formats if each.prefix == base.prefix), None)
    if own is None:
        # The base's about and when speak of the record, not of rows that belong to it.
        own = copy(base)
        own._about = own._when = None
    return _Rows(name, related, own)


@dataclass(frozen=True)
class _Rows(Source):
    """Related rows, each rendered in the base format."""

    name: str
    related: Related
    format: Format

    def documents(self, obj: Any) -> Iterator[tuple[Any, bool, bytes]]:
        subject, when = get_subject(), self.format._when
        # A record's holdings are suppressed with it. The authorities that it cites are not.
        inherited = subject.suppressed and self.name == "holding"
        for row, suppressed in self.related._visible(obj, inherited):
            if when is not None and not is_true(when, row):
                continue
            set_subject(subject.identifier, suppressed)
            try:
                document = self.format._document(row)
            except ValueError as error:
                raise ValueError(f"In its related record {row!r}: {error}") from error
            finally:
                set_subject(*subject)
            if document is not None:
                yield row, suppressed, document

    def values(self, obj: Any) -> list[Any]:
        """Return each row's record in its wrapper, as text."""
        wrapped = []
        for row, suppressed, document in self.documents(obj):
            names = ("sigel", "id") if self.name == "holding" else ("id",)
            attributes = {name: self.related._text(name, row, raw=True) for name in names}
            if attributes.get("sigel") == "":
                continue
            if get_options().flag_suppressed:
                attributes["suppressed"] = str(suppressed).lower()
            if get_options().validate:
                self.format._validate(parse_xml(document))
            wrapped.append(_element(self.name, attributes, document.decode()))
        return wrapped

    def parts(self) -> Iterable[Source]:
        return [self.related]

    def format_paths(self) -> list[str]:
        rows = self.related._rows.paths()
        return [f"{row}__{path}" for row in rows for path in self.format._paths()]

    def model(self, model: type[Model]) -> type[Model] | None:
        """Return the model of the rows, where a path says which it is."""
        rows = self.related._rows
        resolved = resolve(model, rows.path) if isinstance(rows, Path) else None
        return resolved.model if resolved and not resolved.rest and not resolved.field else None

    def bind(self, model: type[Model], defaults: Sequence[Format]) -> "_Rows":
        return replace(self, format=self.format._bind(self.model(model) or model, defaults))

    def check(self, model: type[Model], where: str) -> Iterator[CheckMessage]:
        is_holding = self.name == "holding"
        label = f"{where}: variants({'holdings' if is_holding else 'linked'}=...)"
        required = ["sigel"] if is_holding else []
        yield from self.related._check_keywords(
            label, ["id", "formats", *required], required=required
        )
        if (rows := self.model(model)) is None:
            return
        for message in self.format._check(rows, annotations=(), where=label):
            if message.is_serious():
                yield Error(
                    f"{rows._meta.label} cannot be rendered as {self.format.prefix}. {message.msg}",
                    hint="Give Related a format with that prefix for these rows, in formats=[...]. "
                    f"{message.hint}",
                    id="django_oaipmh.E262",
                )


def _element(name: str, attributes: Mapping[str, str], content: str = "") -> str:
    written = "".join(f' {key}="{escape_attribute(text)}"' for key, text in attributes.items())
    return f"<{name}{written}>{content}</{name}>"


def _about(name: str, children: Iterable[str]) -> str:
    location = f"{NAMESPACE} {schemas.schema_url('related.xsd')}"
    attributes = {"xmlns": NAMESPACE, "xmlns:xsi": XSI, "xsi:schemaLocation": location}
    return _element(name, attributes, "".join(children))


class _Related(All):
    """The ``about`` that holds holdings and linked records."""

    def values(self, obj: Any) -> list[Any]:
        return [_about("related", super().values(obj))]


@dataclass(frozen=True)
class _Origin(Source):
    """The ``about`` that names what a holding holds, and who last changed the record."""

    agent: Source
    item_of: Source

    def values(self, obj: Any) -> list[Any]:
        held = [_element("itemOf", {"id": text}) for text, _ in self.item_of.texts(obj, True)[:1]]
        name = next((text for text, _ in self.agent.texts(obj)), "unknown")
        return [_about("origin", [*held, _element("agent", {"name": name})])]

    def parts(self) -> Iterable[Source]:
        return [self.agent, self.item_of]


class _Variant(Format):
    def __init__(
        self,
        base: Format,
        holdings: _Rows | None,
        linked: _Rows | None,
        origin: _Origin | None,
        suffix: str,
    ) -> None:
        self._base, self._holdings, self._linked = base, holdings, linked
        self._origin, self._suffix = origin, suffix
        self._rows = [rows for rows in (holdings, linked) if rows is not None]
        self._merge = _MERGERS.get(base.namespace) if suffix.endswith("_expanded") else None
        # A format that has no place for linked records delivers them beside the record.
        beside = [_Related(*self._rows)] if holdings or (linked and not self._merge) else []
        super().__init__(
            prefix=base.prefix + suffix, about=[*beside, base._about, origin], when=base._when
        )
        self.namespace, self._schema_is_optional = base.namespace, base._schema_is_optional

    @property
    def schema(self) -> str:  # type: ignore[override]
        return self._base.schema

    def render(self, obj: Any) -> etree._Element | None:
        document = self._document(obj)
        return None if document is None else parse_xml(document)

    def _document(self, obj: Any) -> bytes | None:
        document = self._base._document(obj)
        if document is None or self._merge is None or self._linked is None:
            return document
        # Once merged, a suppressed record could not be marked as one.
        linked = [each for _, suppressed, each in self._linked.documents(obj) if not suppressed]
        if not linked:
            return document
        merged = self._merge([parse_xml(each) for each in (document, *linked)])
        return serialize(merged, self.namespace, self.schema)

    def _paths(self) -> Iterable[str]:
        of_rows = [path for rows in self._rows for path in rows.format_paths()]
        return [*self._base._paths(), *super()._paths(), *of_rows]

    def _bind(self, model: type[Model], defaults: Sequence[Format]) -> Format:
        holdings, linked = (
            rows and rows.bind(model, defaults) for rows in (self._holdings, self._linked)
        )
        base = self._base._bind(model, defaults)
        return _Variant(base, holdings, linked, self._origin, self._suffix)

    def _check(
        self, model: type[Model], *, annotations: Collection[str], where: str
    ) -> Iterator[CheckMessage]:
        # The four forms share one declaration, so the plain and the fullest speak for all.
        if not self._suffix:
            yield from self._base._check(model, annotations=annotations, where=where)
        if self._suffix == "_includehold_expanded":
            sources, label = [*self._rows, self._origin], f"{where}: variants()"
            yield from check_source(model, sources, annotations=annotations, where=label)
            for rows in self._rows:
                yield from rows.check(model, where)

    def _schema_urls(self) -> list[str]:
        return self._base._schema_urls()

    def _validate(self, root: etree._Element) -> None:
        self._base._validate(root)

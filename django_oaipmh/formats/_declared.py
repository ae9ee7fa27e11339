"""Formats that take either ready XML or a keyword source for each element."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from difflib import get_close_matches
from functools import cached_property
from typing import Any, ClassVar

from django.core.checks import CheckMessage, Error
from django.db.models import Model
from lxml import etree

from django_oaipmh.formats._base import Format, bind_source, one_document
from django_oaipmh.formats._elements import Element, Namespaces, declarations
from django_oaipmh.formats._xml import XSI, escape_attribute, parse_xml
from django_oaipmh.mapping.groups import groups_in
from django_oaipmh.mapping.paths import resolve
from django_oaipmh.mapping.sources import All, Source, as_source, is_empty


class Given(dict[str, Source]):
    """The host's keyword sources. One that was not given has no values."""

    def __missing__(self, keyword: str) -> Source:
        return All()


class DeclaredFormat(Format):
    """A subclass names its keywords, and arranges their sources in ``_declare``."""

    _namespaces: Namespaces = {}
    _keywords: ClassVar[Sequence[str]] = ()
    # "a|b" asks for at least one of the two.
    _mandatory: ClassVar[Sequence[str]] = ()
    # The parts of each keyword that takes a Group, the main one first. "a.b" is a nested group.
    _parts: ClassVar[Mapping[str, Sequence[str]]] = {}

    def __init__(
        self,
        source: Any = None,
        /,
        *,
        prefix: str | None = None,
        about: Any = None,
        when: Any = None,
        same_names: bool = False,
        **elements: Any,
    ) -> None:
        super().__init__(prefix=prefix, about=about, when=when)
        self._ready = None if source is None else as_source(source)
        self._same_names = same_names
        # A keyword may also be spelt as in the schema: isShownAt for is_shown_at.
        known = {_squashed(keyword): keyword for keyword in self._keywords}
        self._given = Given(
            {known.get(_squashed(name), name): as_source(value) for name, value in elements.items()}
        )

    def _declare(self, given: Given) -> Element:
        """Return the root element, in the prefixes of ``_namespaces``."""
        raise NotImplementedError(f"{type(self).__name__} needs a source of XML.")

    @cached_property
    def _tree(self) -> tuple[str, Element]:
        root = self._declare(self._given)
        location = escape_attribute(f"{self.namespace} {self.schema}")
        namespaces = declarations({**self._namespaces, "xsi": XSI})
        return f'<{root.name}{namespaces} xsi:schemaLocation="{location}"', root

    def _write(self, obj: Any) -> bytes | None:
        start, root = self._tree
        inner = root.write_children(obj)
        return f"{start}{root.write_attributes(obj)}>{inner}</{root.name}>".encode()

    def render(self, obj: Any) -> etree._Element | None:
        xml = self._write(obj) if self._ready is None else one_document(self._ready, obj)
        return None if xml is None else parse_xml(xml)

    def _document(self, obj: Any) -> bytes | None:
        # Unless a host's subclass works on the tree, the text need not be parsed at all.
        if self._ready is None and type(self).render is DeclaredFormat.render:
            return self._write(obj)
        return super()._document(obj)

    def _sources(self) -> Mapping[str, Source]:
        return self._given if self._ready is None else {"source": self._ready}

    def _bind(self, model: type[Model], defaults: Sequence[Format]) -> Format:
        bound = copy(self)
        if self._ready is not None:
            bound._ready = bind_source(self._ready, model, defaults)
            return bound
        kin = [
            default
            for default in defaults
            if isinstance(default, DeclaredFormat) and isinstance(self, type(default))
        ]
        # A mapping for this very prefix wins over one for the class.
        general = [d for d in kin if d.prefix == type(d).prefix != self.prefix]
        layers = [*general, *(d for d in kin if d.prefix == self.prefix), self]
        vars(bound).pop("_tree", None)
        bound._given = Given()
        if any(layer._same_names for layer in layers):
            named = [name for name in self._keywords if _is_a_field(model, name)]
            bound._given.update({name: as_source(name) for name in named})
        for layer in layers:
            bound._given.update(layer._given)
            bound._about, bound._when = layer._about or bound._about, layer._when or bound._when
        return bound

    def _check(
        self, model: type[Model], *, annotations: Collection[str], where: str
    ) -> Iterator[CheckMessage]:
        yield from super()._check(model, annotations=annotations, where=where)
        label = f"{where}: {type(self).__name__}"
        if self._ready is not None and self._given:
            yield Error(
                f"{label} has both ready XML and the elements {', '.join(self._given)}.",
                hint="Remove either the positional source or the keyword sources.",
                id="django_oaipmh.E213",
            )
        elif self._ready is None:
            yield from self._check_keywords(label)

    def _check_keywords(self, label: str) -> Iterator[CheckMessage]:
        for name in self._given:
            if name not in self._keywords:
                yield Error(
                    f"{label} has no element {name!r}.",
                    hint=suggest(name, self._keywords),
                    id="django_oaipmh.E214",
                )
            else:
                yield from self._check_groups(name, self._given[name], label)
        for choice in self._mandatory:
            if all(is_empty(self._given[name]) for name in choice.split("|")):
                names = " or ".join(choice.split("|"))
                yield Error(
                    f"{label} has no source for {names}, which the format demands.",
                    hint=f"Add {choice.split('|')[0]}='a_field', or Value('a constant').",
                    id="django_oaipmh.E215",
                )
        if not (self._sources() or self._mandatory) and type(self).render is DeclaredFormat.render:
            yield Error(
                f"{label} has no sources, so its records would be empty.",
                hint="Give it a source of XML as its first argument, or a source for each element.",
                id="django_oaipmh.E216",
            )

    def _check_groups(self, name: str, source: Source, label: str) -> Iterator[CheckMessage]:
        parts = self._parts.get(name, ())
        for group in groups_in(source):
            unknown = [part for part in group.named if part not in parts]
            if not parts:
                fault, hint = "takes no Group", "Give it a plain source, such as 'a_field'."
            elif unknown:
                fault, hint = f"has no part {unknown[0]!r}", suggest(unknown[0], parts)
            elif parts[0] not in group.named:
                fault, hint = f"needs the part {parts[0]!r}", f"Add {parts[0]}= to the Group."
            else:
                for part, inner in group.named.items():
                    yield from self._check_groups(f"{name}.{part}", inner, label)
                continue
            yield Error(f"{label}({name}=...) {fault}.", hint=hint, id="django_oaipmh.E217")


def _is_a_field(model: type[Model], name: str) -> bool:
    resolved = resolve(model, name)
    # The automatic id is no identifier outside its own table.
    return not resolved.rest and not (resolved.field and resolved.field.auto_created)


def _squashed(keyword: str) -> str:
    return keyword.replace("_", "").lower()


def camel_case(keyword: str) -> str:
    first, *others = keyword.split("_")
    return first + "".join(map(str.capitalize, others))


def suggest(name: str, known: Sequence[str]) -> str:
    if close := get_close_matches(name, known, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Use one of: {', '.join(known)}." if known else "Give it one source of XML."


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())

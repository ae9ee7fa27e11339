"""Related rows, such as holdings, with the sources that are read from each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.core.checks import CheckMessage, Error

from django_oaipmh.formats._base import Format
from django_oaipmh.formats._declared import suggest
from django_oaipmh.formats._elements import paths_under
from django_oaipmh.mapping.context import get_options
from django_oaipmh.mapping.sources import Source, as_source, is_true


class Related(Source):
    """The rows of a relation. The format that is given them says which keywords it reads.

    A row whose ``when`` is false is never delivered. One whose ``suppressed`` is true is left
    out or marked, as ``SUPPRESSED_RECORDS`` says.
    """

    def __init__(
        self,
        rows: Any,
        /,
        *,
        when: Any = None,
        suppressed: Any = None,
        formats: Sequence[Format] = (),
        **sources: Any,
    ) -> None:
        self._rows = as_source(rows)
        self._when = None if when is None else as_source(when)
        self._suppressed = as_source(suppressed)
        self._formats = list(formats)
        self._given = {name: as_source(source) for name, source in sources.items()}

    def values(self, obj: Any) -> list[Any]:
        return [row for row, _ in self._visible(obj, False)]

    def parts(self) -> Iterable[Source]:
        return [self._rows, *self._of_row()]

    def paths(self) -> Iterable[str]:
        return paths_under(self._rows, self._of_row())

    def _of_row(self) -> list[Source]:
        return [*([self._when] if self._when else []), self._suppressed, *self._given.values()]

    def _visible(self, obj: Any, owner_suppressed: bool) -> Iterator[tuple[Any, bool]]:
        """Yield the rows to deliver, and whether each, or what it belongs to, is suppressed."""
        for row in self._rows.values(obj):
            if self._when is None or is_true(self._when, row):
                suppressed = is_true(self._suppressed, row)
                if not suppressed or get_options().flag_suppressed:
                    yield row, suppressed or owner_suppressed

    def _text(self, name: str, row: Any, *, raw: bool = False) -> str:
        texts = self._given[name].texts(row, raw) if name in self._given else ()
        return texts[0][0] if texts else ""

    def _check_keywords(
        self, label: str, known: Sequence[str], *, required: Sequence[str] = ()
    ) -> Iterator[CheckMessage]:
        for name in [*self._given, *(["formats"] if self._formats else [])]:
            if name not in known:
                yield Error(
                    f"{label} has no keyword {name!r}.",
                    hint=suggest(name, known),
                    id="django_oaipmh.E260",
                )
        for name in required:
            if name not in self._given:
                yield Error(
                    f"{label} has no source for {name}, so all its rows would be left out.",
                    hint=f"Write Related('a_relation', {name}='a_field').",
                    id="django_oaipmh.E261",
                )


def as_related(given: Any) -> Related:
    return given if isinstance(given, Related) else Related(given)

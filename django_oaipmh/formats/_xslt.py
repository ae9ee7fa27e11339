"""An XSLT stylesheet over another format, as a source."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from lxml import etree

from django_oaipmh.formats._base import Format, OverFormat
from django_oaipmh.formats._xml import parse_xml
from django_oaipmh.mapping.sources import Source, as_source, is_true, read_attributes

_XSL = "{http://www.w3.org/1999/XSL/Transform}"


class XSLT(OverFormat):
    """A format's XML as an XSLT 1.0 file transforms it, without file or network access."""

    def __init__(
        self,
        stylesheet: str | PathLike[str],
        *,
        over: Format,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        self._file, self.format = Path(stylesheet), over
        self._params = {name: as_source(value) for name, value in (params or {}).items()}

    @cached_property
    def _transform(self) -> etree.XSLT:
        try:
            root = parse_xml(self._file.read_bytes())
            # These are read while compiling, where the access control does not yet apply.
            if next(root.iter(f"{_XSL}import", f"{_XSL}include"), None) is not None:
                raise ValueError("It may read no other file. Copy what it imports into it.")
            return etree.XSLT(root, access_control=etree.XSLTAccessControl.DENY_ALL)
        except (OSError, ValueError, etree.LxmlError) as error:
            raise ValueError(f"The stylesheet {self._file} cannot be used: {error}") from None

    def values(self, obj: Any) -> list[Any]:
        if self.format._when is not None and not is_true(self.format._when, obj):
            return []
        if (document := self.format._document(obj)) is None:
            return []
        found = read_attributes(self._params.items(), obj)
        params: dict[str, Any] = {name: etree.XSLT.strparam(text) for name, text in found.items()}
        try:
            result = self._transform(parse_xml(document), **params)
        except etree.XSLTApplyError as error:
            raise ValueError(f"The stylesheet {self._file} failed: {error}") from None
        return [xml] if (xml := str(result).strip()) else []

    def parts(self) -> Iterable[Source]:
        return self._params.values()

    def problem(self) -> str | None:
        try:
            self._transform  # noqa: B018 - reading it compiles the stylesheet
        except ValueError as error:
            return str(error)
        return None

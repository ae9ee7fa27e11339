"""The XML of a response, around the records that storage holds ready."""

from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from django_oaipmh.conf import Config

from . import dates
from .errors import ProtocolError
from .markup import OAI, Layout, attributes, declarations, leaf
from .store import Entry, Resumption

_ROOT = f"<OAI-PMH{attributes(declarations(OAI, f'{OAI}OAI-PMH.xsd'))}>"


class Envelope:
    """Writes one response in UTF-8."""

    def __init__(
        self, config: Config, *, base_url: str, response_date: int, stylesheet: str | None = None
    ) -> None:
        self.config = config
        self.base_url = base_url
        self.datestamp = dates.as_day if config.GRANULARITY == "day" else dates.as_second
        self.lines = Layout(config.PRETTY_PRINT).lines
        self._response_date = response_date
        self._stylesheet = stylesheet

    def answer(self, echo: dict[str, str], content: Iterable[bytes]) -> Iterator[bytes]:
        verb = echo["verb"]
        yield self._head(echo) + self.lines(1, [f"<{verb}>"])
        yield from content
        yield self.lines(1, [f"</{verb}>"]) + self._foot()

    def error(self, echo: dict[str, str], error: ProtocolError) -> bytes:
        element = leaf("error", error.message, {"code": error.code})
        return self._head(echo) + self.lines(1, [element]) + self._foot()

    def token(self, resumption: Resumption | None) -> bytes:
        if resumption is None:
            return b""
        values = {}
        if resumption.token and resumption.expires is not None:
            values["expirationDate"] = dates.as_second(resumption.expires).decode()
        if resumption.list_size > 0:
            values["completeListSize"] = str(resumption.list_size)
        values["cursor"] = str(resumption.cursor)
        return self.lines(2, [leaf("resumptionToken", resumption.token, values)])

    def entries(self, entries: Sequence[Entry], *, records: bool) -> bytes:
        """Write records, or bare headers, a column at a time, which is faster than a loop."""
        if not entries:
            return b""
        lines, datestamp = self.lines, self.datestamp
        depth = 3 if records else 2
        before = lines(2, ["<record>"]) if records else b""
        live = before + lines(depth, ["<header>", "  <identifier>"])
        gone = before + lines(depth, ['<header status="deleted">', "  <identifier>"])
        between = b"</identifier>" + lines(depth + 1, ["<datestamp>"])
        indent = lines(depth, [""])
        after = lines(2, ["</record>"]) if records else b""

        identifiers, seconds, sets, deleted, bodies = (
            list(map(itemgetter(place), entries)) for place in range(5)
        )
        # A URI holds no line break, and of XML's special characters only the ampersand.
        names = "\n".join(identifiers).replace("&", "&amp;").encode().split(b"\n")
        endings = {each: self._header_ending(depth, each) for each in set(sets)}
        if indent or not (records and all(bodies)):
            bodies = [indent + body if records and body else b"" for body in bodies]
        parts = [live, b"", between, b"", b"", b"", after] * len(entries)
        if any(deleted):
            parts[0::7] = [gone if each else live for each in deleted]
        parts[1::7] = names
        parts[3::7] = map(datestamp, seconds)
        parts[4::7] = map(endings.__getitem__, sets)
        parts[5::7] = bodies
        return b"".join(parts)

    def _header_ending(self, depth: int, sets: str) -> bytes:
        # A setSpec has no character that needs escaping.
        specs = [f"  <setSpec>{spec}</setSpec>" for spec in sets.split()]
        return b"</datestamp>" + self.lines(depth, [*specs, "</header>"])

    def _head(self, echo: dict[str, str]) -> bytes:
        prolog = '<?xml version="1.0" encoding="UTF-8"?>\n'
        if href := self._stylesheet:
            kind = "text/css" if href.partition("?")[0].endswith(".css") else "text/xsl"
            prolog += f"<?xml-stylesheet{attributes({'type': kind, 'href': href})}?>\n"
        date = dates.as_second(self._response_date).decode()
        children = [leaf("responseDate", date), leaf("request", self.base_url, echo)]
        return (prolog + _ROOT).encode() + self.lines(1, children)

    def _foot(self) -> bytes:
        return self.lines(0, ["</OAI-PMH>"]) + b"\n"

"""The six verbs: each asks the store and gives the content of its element."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from . import names
from .arguments import TOKEN, Request, quoted
from .envelope import Envelope
from .errors import BadResumptionToken, IdDoesNotExist, NoMetadataFormats, NoSetHierarchy
from .markup import OAI, branch, declarations, leaf
from .store import Identity, Page, Selection, SetEntry, Store

_GRANULARITIES = {"day": "YYYY-MM-DD", "second": "YYYY-MM-DDThh:mm:ssZ"}
_LOCAL_PART = r"[a-zA-Z0-9\-_.!~*'();/?:@&=+$,%]+"
_SCHEME_ROOT = declarations(f"{OAI}oai-identifier", f"{OAI}oai-identifier.xsd")
_DC_ROOT = {
    "xmlns:dc": "http://purl.org/dc/elements/1.1/",
    **declarations(f"{OAI}oai_dc/", f"{OAI}oai_dc.xsd", prefix="oai_dc"),
}
_DC_ELEMENTS = frozenset(
    "title creator subject description publisher contributor date type format identifier "  # noqa: SIM905
    "source language relation coverage rights".split()
)


@dataclass(frozen=True)
class Provider:
    """Answers checked requests from a store."""

    store: Store
    envelope: Envelope
    # Gives the host's further containers for Identify, each one finished element.
    descriptions: Callable[[], Sequence[str]] = tuple

    def answer(self, request: Request) -> Iterator[bytes]:
        """Give a response in pieces. A protocol error is raised at once, before any of them."""
        verbs: dict[str, Callable[[Request], Iterable[bytes]]] = {
            "Identify": self._identify,
            "ListMetadataFormats": self._list_formats,
            "ListSets": self._list_sets,
            "ListIdentifiers": self._list_entries,
            "ListRecords": self._list_entries,
            "GetRecord": self._get_record,
        }
        return self.envelope.answer(request.echo(), verbs[request.verb](request))

    def _identify(self, request: Request) -> list[bytes]:
        identity, config = self.store.identity(), self.envelope.config
        lines = [
            leaf("repositoryName", config.NAME),
            leaf("baseURL", self.envelope.base_url),
            leaf("protocolVersion", "2.0"),
            *(leaf("adminEmail", address) for address in config.ADMIN_EMAILS),
            leaf("earliestDatestamp", self.envelope.datestamp(identity.earliest).decode()),
            leaf("deletedRecord", config.DELETED_RECORDS),
            leaf("granularity", _GRANULARITIES[config.GRANULARITY]),
            leaf("compression", "gzip"),
            *_identifier_scheme(identity),
        ]
        for description in self.descriptions():
            lines += branch("description", [description])
        return [self.envelope.lines(2, lines)]

    def _list_formats(self, request: Request) -> list[bytes]:
        identifier = _identifier(request) if "identifier" in request.arguments else None
        lines: list[str] = []
        for entry in self.store.formats(identifier):
            children = [
                leaf("metadataPrefix", entry.prefix),
                leaf("schema", entry.schema),
                leaf("metadataNamespace", entry.namespace),
            ]
            lines += branch("metadataFormat", children)
        if not lines:
            raise NoMetadataFormats("No metadata format is available.")
        return [self.envelope.lines(2, lines)]

    def _list_sets(self, request: Request) -> list[bytes]:
        sets, resumption = self.store.sets(_token(request))
        if not sets:
            raise NoSetHierarchy("This repository has no sets.")
        lines = [line for entry in sets for line in _set(entry)]
        return [self.envelope.lines(2, lines), self.envelope.token(resumption)]

    def _get_record(self, request: Request) -> list[bytes]:
        prefix = request.arguments["metadataPrefix"]
        entry = self.store.record(_identifier(request), prefix, deleted_data=request.deleted_data)
        return [self.envelope.entries([entry], records=True)]

    def _list_entries(self, request: Request) -> Iterator[bytes]:
        if token := _token(request):
            page = self.store.resume_list(request.verb, token)
        else:
            selection = Selection(
                prefix=request.arguments["metadataPrefix"],
                start=request.start,
                end=request.end,
                set_spec=request.arguments.get("set"),
                deleted_data=request.deleted_data,
            )
            page = self.store.start_list(request.verb, selection)
        return self._page(page, records=request.verb == "ListRecords")

    def _page(self, page: Page, *, records: bool) -> Iterator[bytes]:
        for chunk in page.chunks():
            yield self.envelope.entries(chunk, records=records)
        yield self.envelope.token(page.close())


# What no store can hold, such as NUL, is refused here and never reaches a database.
def _identifier(request: Request) -> str:
    identifier = request.arguments["identifier"]
    if not names.is_identifier(identifier):
        raise IdDoesNotExist(f"The identifier {quoted(identifier)} is not a URI.")
    return identifier


def _token(request: Request) -> str | None:
    token = request.arguments.get(TOKEN)
    if token and not (token.isascii() and token.isprintable()):
        raise BadResumptionToken("This repository never issued that token. Start the list again.")
    return token


def _identifier_scheme(identity: Identity) -> list[str]:
    """Describe the oai-identifier scheme, unless the repository uses other URIs."""
    pattern = f"oai:{re.escape(identity.domain)}:{_LOCAL_PART}"
    if not re.fullmatch(pattern, identity.sample_identifier):
        return []
    children = [
        leaf("scheme", "oai"),
        leaf("repositoryIdentifier", identity.domain),
        leaf("delimiter", ":"),
        leaf("sampleIdentifier", identity.sample_identifier),
    ]
    return branch("description", branch("oai-identifier", children, _SCHEME_ROOT))


def _set(entry: SetEntry) -> list[str]:
    children = [leaf("setSpec", entry.spec), leaf("setName", entry.name or entry.spec)]
    elements = [
        leaf(f"dc:{name}", value)
        for name, values in entry.description.items()
        if name in _DC_ELEMENTS
        for value in values
        if value
    ]
    if elements:
        children += branch("setDescription", branch("oai_dc:dc", elements, _DC_ROOT))
    return branch("set", children)

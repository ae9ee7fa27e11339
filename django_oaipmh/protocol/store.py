"""What the verbs ask of storage. Times are seconds since 1970."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

# The Dublin Core elements, in the order in which a record or a set's description gives them.
DESCRIPTION_ELEMENTS = (
    *("title", "creator", "subject", "description", "publisher", "contributor", "date", "type"),
    *("format", "identifier", "source", "language", "relation", "coverage", "rights"),
)

# A record as one client sees it. It is a plain tuple, so that a database's rows can pass as they
# are, and begins with: the identifier, the datestamp, setSpecs between spaces, whether it is
# deleted, and its finished <metadata> and <about> elements in UTF-8. Those are empty for
# ListIdentifiers, and for a deleted record unless its data was kept and asked for.
Entry = tuple[Any, ...]


@dataclass(frozen=True)
class FormatEntry:
    prefix: str
    schema: str
    namespace: str


@dataclass(frozen=True)
class SetEntry:
    spec: str
    name: str
    # Dublin Core element name to values; empty for a set without a description.
    description: Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Selection:
    """The filters of a list. Both bounds are inclusive."""

    prefix: str
    start: int | None = None
    end: int | None = None
    set_spec: str | None = None
    deleted_data: bool = False


@dataclass(frozen=True)
class Resumption:
    """A resumptionToken element. The token is empty on the last page of a split list."""

    token: str
    cursor: int
    list_size: int
    expires: int | None


class Page(Protocol):
    def chunks(self) -> Iterator[Sequence[Entry]]:
        """Yield the entries, at least one, in runs of a few megabytes at most."""

    def close(self) -> Resumption | None:
        """After the last chunk, give the token element; None for a list of one page."""


@dataclass(frozen=True)
class Identity:
    earliest: int
    domain: str
    sample_identifier: str


class Store(Protocol):
    """One client's view of one repository, for one request.

    Methods raise the errors of ``protocol.errors``, and do so before they return a page.
    """

    def identity(self) -> Identity: ...

    def formats(self, identifier: str | None) -> Sequence[FormatEntry]: ...

    def sets(self, token: str | None) -> tuple[Sequence[SetEntry], Resumption | None]: ...

    def record(self, identifier: str, prefix: str, *, deleted_data: bool) -> Entry: ...

    def start_list(self, verb: str, selection: Selection) -> Page: ...

    def resume_list(self, verb: str, token: str) -> Page: ...

"""Following resumption tokens to the end of a list."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

from django_oaipmh.harvester.errors import HarvestError, OAIError, StatusError
from django_oaipmh.harvester.parser import Page
from django_oaipmh.harvester.values import Header, Record, Set

T = TypeVar("T", bound=Header | Record | Set)
Fetch = Callable[[Mapping[str, str]], Page[T]]

RESTARTS = 3
# How many pages in a row may bring nothing new. Servers that filter after paging send long runs
# of empty pages, and servers that keep the position themselves send one token throughout.
STALE_WITH_OLD_TOKEN = 3
STALE_WITH_ENTRIES = 10
STALE_AND_EMPTY = 1000
# How servers answer a token that they have forgotten, besides badResumptionToken.
_FORGOTTEN = (400, 404, 410, 422, 500)


class Listing(Generic[T]):
    """A list that is fetched a page at a time as you iterate over it.

    ``response_date`` is the ``from_`` of the next harvest, ``size`` is the server's estimate, and
    ``complete`` says that the list ended with no sign that an entry is missing.
    """

    def __init__(
        self,
        start: Callable[[bool], Fetch[T]],
        arguments: Mapping[str, str],
        report: Callable[[str], None],
    ) -> None:
        self.response_date: dt.datetime | None = None
        self.size: int | None = None
        self.complete = False
        self._start = start
        self._arguments = arguments
        self._report = report
        self._doubt = ""

    def __iter__(self) -> Iterator[T]:
        for page in self._pages(ahead=True):
            yield from page.entries

    def _pages(self, saved_token: str = "", *, ahead: bool = False) -> Iterator[Page[T]]:
        """A caller that saves tokens must not look ``ahead``: only the latest is sure to work."""
        fetch = self._start(ahead)
        self.complete, self.response_date = False, None
        token, restarts, progress, resumed = saved_token, 0, _Progress(), bool(saved_token)
        while True:
            try:
                page = _next_page(fetch, token) if token else fetch(self._arguments)
                if saved_token and page.no_match:
                    raise OAIError("noRecordsMatch")
            except (OAIError, StatusError) as error:
                if not token or not _is_expiry(error, saved=bool(saved_token)):
                    raise
                if (restarts := restarts + 1) > RESTARTS:
                    raise HarvestError(
                        f"The server refused its own resumptionToken {restarts} times. {error}"
                    ) from error
                self._report("The resumptionToken has expired, so the list starts again.")
                token, saved_token, progress, resumed = "", "", _Progress(), False
                continue
            token, saved_token = page.token, ""
            progress.add(page)
            self.response_date = self.response_date or page.response_date
            self.size = page.size or self.size
            yield page
            if not token:
                self._doubt = progress.doubt()
                self.complete = not self._doubt and not resumed
                if self._doubt and not resumed and not progress.skipped:
                    self._report(f"The list may be incomplete: {self._doubt}.")
                return


def _next_page(fetch: Fetch[T], token: str) -> Page[T]:
    try:
        return fetch({"resumptionToken": token.strip()})
    except OAIError:
        # White space around a token is nearly always indentation, but it may belong to it.
        if token == token.strip():
            raise
        return fetch({"resumptionToken": token})


def _is_expiry(error: OAIError | StatusError, *, saved: bool) -> bool:
    if isinstance(error, OAIError):
        return saved or error.code == "badResumptionToken"
    return saved and error.status in _FORGOTTEN


class _Progress:
    """Notices a list that goes round in circles or ends short, from two numbers a page."""

    def __init__(self) -> None:
        self.tokens: set[int] = set()
        self.contents = {hash(frozenset())}
        self.stale = self.stale_tokens = self.stale_entries = 0
        self.received = self.skipped = self.promised = 0
        self.refused = False

    def add(self, page: Page[T]) -> None:
        content = hash(frozenset(map(_key, page.entries)))
        if content in self.contents:
            self.stale += 1
            self.stale_tokens += hash(page.token) in self.tokens
            self.stale_entries += bool(page.entries)
        else:
            self.stale = self.stale_tokens = self.stale_entries = 0
            self.received += len(page.entries)
        if page.token and (
            self.stale_tokens >= STALE_WITH_OLD_TOKEN
            or self.stale_entries >= STALE_WITH_ENTRIES
            or self.stale >= STALE_AND_EMPTY
        ):
            raise HarvestError(
                f"The server repeats itself: the last {self.stale} pages brought nothing new, "
                f"yet each had a resumptionToken (now {page.token.strip()[:100]!r})."
            )
        self.refused = page.no_match and bool(self.tokens)
        self.tokens.add(hash(page.token))
        self.contents.add(content)
        self.skipped += page.skipped
        self.promised = max(self.promised, page.size or 0)

    def doubt(self) -> str:
        """Say why the list that has just ended may lack entries."""
        if self.skipped:
            return f"{self.skipped:,} of its entries could not be read"
        if self.received < self.promised:
            return f"it ended after {self.received:,} of the {self.promised:,} entries announced"
        if self.refused and not self.promised:
            return "it ended in noRecordsMatch"
        return ""


def _key(entry: Header | Record | Set) -> str:
    return entry.spec if isinstance(entry, Set) else entry.identifier

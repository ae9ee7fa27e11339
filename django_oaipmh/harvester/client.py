"""The six verbs, as methods."""

import datetime as dt
import logging
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Self, TypeVar

from django_oaipmh.extras import import_extra
from django_oaipmh.harvester.dates import SECOND, format_range, parse_moment
from django_oaipmh.harvester.endpoint import Endpoint, Reply, without_query
from django_oaipmh.harvester.errors import HarvestError, StatusError
from django_oaipmh.harvester.listing import Fetch, Listing
from django_oaipmh.harvester.lookahead import Lookahead
from django_oaipmh.harvester.parser import Page, Response
from django_oaipmh.harvester.retry import raise_if_busy, retrying
from django_oaipmh.harvester.values import Header, Identity, MetadataFormat, Record, Set

if TYPE_CHECKING:
    from django_oaipmh.harvester.transport import Transport

T = TypeVar("T")
Entry = TypeVar("Entry", bound=Header | Record | Set)
Moment = dt.date | str | None

TIMEOUT = 120
RETRIES = 5

logger = logging.getLogger("django_oaipmh")


def open_transport(url: str, key: str | None, timeout: float) -> "Transport":
    import_extra("requests", extra="harvest", purpose="Asking another endpoint")
    from django_oaipmh.harvester.transport import Transport

    return Transport(Endpoint.parse(url, key), timeout)


class Harvester:
    """A client of one endpoint. ``report`` is told of each repair, skipped record and wait."""

    def __init__(
        self,
        url: str,
        *,
        key: str | None = None,
        timeout: float = TIMEOUT,
        retries: int = RETRIES,
        report: Callable[[str], None] | None = None,
    ) -> None:
        self._transport = open_transport(url, key, timeout)
        self.url = self._transport.endpoint.url
        self._retries = retries
        self._report = report or (lambda message: logger.warning("%s: %s", self.url, message))
        self._identity: Identity | None = None
        self._damage: Counter[str] = Counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def identify(self) -> Identity:
        self._identity = self._ask("Identify", {}, Response.identity)
        return self._identity

    def formats(self, identifier: str | None = None) -> list[MetadataFormat]:
        arguments = {} if identifier is None else {"identifier": identifier}
        return self._ask("ListMetadataFormats", arguments, Response.formats).entries

    def sets(self) -> Listing[Set]:
        return self._list("ListSets", {}, Response.sets)

    def record(self, identifier: str, metadata_prefix: str = "oai_dc") -> Record:
        arguments = {"identifier": identifier, "metadataPrefix": metadata_prefix}
        page = self._ask("GetRecord", arguments, lambda response: response.records("GetRecord"))
        if not page.entries:
            raise HarvestError(f"The answer for {identifier} holds no record that can be read.")
        return page.entries[0]

    def records(
        self,
        metadata_prefix: str = "oai_dc",
        *,
        set: str | None = None,
        from_: Moment = None,
        until: Moment = None,
    ) -> Listing[Record]:
        arguments = self._selection(metadata_prefix, set, from_, until)
        return self._list("ListRecords", arguments, Response.records)

    def headers(
        self,
        metadata_prefix: str = "oai_dc",
        *,
        set: str | None = None,
        from_: Moment = None,
        until: Moment = None,
    ) -> Listing[Header]:
        arguments = self._selection(metadata_prefix, set, from_, until)
        return self._list("ListIdentifiers", arguments, Response.headers)

    def _selection(
        self, prefix: str, spec: str | None, from_: Moment, until: Moment
    ) -> dict[str, str]:
        start, end = (parse_moment(bound) if bound else None for bound in (from_, until))
        seconds = (isinstance(start, dt.datetime) or isinstance(end, dt.datetime)) and (
            (self._identity or self.identify()).granularity == SECOND
        )
        bounds = format_range(start, end, seconds=seconds)
        return {"metadataPrefix": prefix, **({"set": spec} if spec else {}), **bounds}

    def _list(
        self, verb: str, arguments: Mapping[str, str], read: Callable[[Response], Page[Entry]]
    ) -> Listing[Entry]:
        def start(ahead: bool) -> Fetch[Entry]:
            fetch: Callable[[str], Reply] = self._transport.fetch
            if ahead:
                fetch = Lookahead(fetch, lambda token: self._url(verb, {"resumptionToken": token}))
            return lambda given: self._ask(verb, given, read, fetch)

        return Listing(start, arguments, self._report)

    def _url(self, verb: str, arguments: Mapping[str, str]) -> str:
        return self._transport.endpoint.request_url({"verb": verb, **arguments}.items())

    def _ask(
        self,
        verb: str,
        arguments: Mapping[str, str],
        read: Callable[[Response], T],
        fetch: Callable[[str], Reply] | None = None,
    ) -> T:
        url, get = self._url(verb, arguments), fetch or self._transport.fetch
        response = retrying(lambda: self._interpret(get(url)), self._retries, self._report)
        result = read(response)
        damage = response.damage
        for kind, messages in (("Repaired", damage.repaired), ("Skipped", damage.skipped)):
            self._damage[kind] += len(messages)
            for message in messages:
                self._report(f"{kind}: {message}")
        return result

    def _interpret(self, reply: Reply) -> Response:
        raise_if_busy(reply.status, reply.headers, reply.body)
        if reply.status == 200:
            return Response(reply.body, self.url)
        if reply.status in (401, 403):
            raise _refusal(reply, self.url)
        try:
            response = Response(reply.body, self.url)
        except HarvestError:
            response = None
        if not response or not (response.error or reply.status < 300):
            raise StatusError(
                f"{without_query(reply.url)} answered HTTP {reply.status}. Check the URL.",
                reply.status,
            )
        return response


def _refusal(reply: Reply, asked: str) -> StatusError:
    reached = without_query(reply.url)
    advice = "Pass a valid key, or ask to have your address allowed."
    if reached.lower().split("/")[:3] != asked.lower().split("/")[:3]:
        advice += " A key does not follow a redirect to another origin, so use that URL itself."
    return StatusError(f"{reached} refused access with HTTP {reply.status}. {advice}", reply.status)

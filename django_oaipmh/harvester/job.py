"""One run of ``oai_harvest``: which list to ask for, and when the mark may move."""

import dataclasses
import datetime as dt
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lxml import etree

from django_oaipmh.harvester.client import Harvester
from django_oaipmh.harvester.dates import format_moment
from django_oaipmh.harvester.errors import HarvestError
from django_oaipmh.harvester.files import Folder, safe_name
from django_oaipmh.harvester.state import Index, State, Unfinished
from django_oaipmh.harvester.values import Identity, Record

if TYPE_CHECKING:
    from django_oaipmh.harvester.documents import Documents

_OAI = "http://www.openarchives.org/OAI/2.0/"


@dataclass(frozen=True)
class Options:
    output: Path
    prefix: str
    spec: str
    start: dt.date | None
    end: dt.date | None
    max_records: int | None
    full: bool
    reconcile: bool
    extensions: frozenset[str]  # Of the documents to fetch.
    allow_private: bool
    handler: Callable[[Record], object] | None
    handler_name: str


class HandlerError(HarvestError):
    """The host's function raised the exception that is this one's cause."""


class Job:
    """Whatever a run stores is stored before the state says so, so any moment is safe to die in."""

    def __init__(self, harvester: Harvester, options: Options, say: Callable[[str], None]) -> None:
        self.harvester = harvester
        self.options = options
        self.say = say
        self.records = self.deletions = self.vanished = 0
        self.documents: Documents | None = None
        self.about = {"url": harvester.url, "metadataPrefix": options.prefix}
        if options.handler:
            self.about["handler"] = options.handler_name
        # A mark is true only of one endpoint's records in one format, sent to one place.
        url = harvester.url.rstrip("/")
        key = "\n".join([url, options.prefix, options.handler_name])
        name = safe_name(f"{url.partition('//')[2]} {options.prefix}", key, 8)
        self.folder = Folder(options.output / name)

    def run(self) -> None:
        identity = self.harvester.identify()
        self.folder.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            index = Index(self.folder.path / "identifiers.sqlite3", self.options.spec)
            self.index = stack.enter_context(closing(index))
            stack.callback(self.folder.sweep)
            self.state = State(self.folder, self.options.spec, self.about)
            if self.options.extensions:
                self.documents = stack.enter_context(closing(self._open_documents()))
            self._harvest(identity)

    def _open_documents(self) -> "Documents":
        from django_oaipmh.harvester.documents import Documents

        return Documents(
            self.harvester._transport,
            self.folder,
            self.options.extensions,
            allow_private=self.options.allow_private,
            retries=self.harvester._retries,
            report=self.harvester._report,
        )

    def _harvest(self, identity: Identity) -> None:
        finished = self._follow(self._choose_list(identity))
        if not finished:
            self.say(f"Stopped at --max-records {self.options.max_records}.")
            return
        if self.options.reconcile:
            self._reconcile(identity)
        if self.options.start or self.options.end:
            return
        if finished.began:
            self.state.mark = finished.began
            self.state.save()
        else:
            self.harvester._report("The server gives no responseDate to start the next run from.")

    def _choose_list(self, identity: Identity) -> Unfinished:
        options, saved = self.options, self.state.unfinished
        start, end = (format_moment(m) if m else "" for m in (options.start, options.end))
        asked = f"{start}/{end}" if start or end else "full" if options.full else "changes"
        # A plain run also finishes a --full one, which covers the changes too.
        resumable = (asked, "full") if asked == "changes" else (asked,)
        if saved and saved.asked in resumable and not options.max_records:
            self.say("Resuming an unfinished harvest.")
            return saved
        since = self.state.mark if asked == "changes" else start or None
        self.say(f"Harvesting {identity.name}" + (f" from {since}." if since else "."))
        began = format_moment(identity.response_date) if identity.response_date else None
        return Unfinished(asked, since, began, token="")

    def _follow(self, place: Unfinished) -> Unfinished | None:
        """Deliver a list to its end, or return None if --max-records came first."""
        options = self.options
        listing = self.harvester.records(
            options.prefix, set=options.spec, from_=place.start, until=options.end
        )
        for page in listing._pages(place.token):
            if page.response_date and not place.token:
                # Identify may have come from a machine whose clock is ahead of this one's.
                first = format_moment(page.response_date)
                place = dataclasses.replace(place, began=min(first, place.began or first))
            records = self._within_limit(page.entries)
            self._deliver_page(records)
            total = f" of about {listing.size:,}" if listing.size else ""
            self.say(f"  {self.records + self.deletions:,}{total}")
            if self.records == options.max_records and (page.token or records is not page.entries):
                return None
            place = dataclasses.replace(place, token=page.token)
            if not options.max_records:
                self.state.unfinished = place if page.token else None
                self.state.save()
        return place

    def _within_limit(self, records: list[Record]) -> list[Record]:
        if self.options.max_records is None:
            return records
        live = [position for position, record in enumerate(records) if not record.deleted]
        room = self.options.max_records - self.records
        return records[: live[room]] if len(live) > room else records

    def _deliver_page(self, records: list[Record]) -> None:
        # The index may name too many records, but never too few, or --reconcile would miss one.
        self.index.add(record.identifier for record in records if not record.deleted)
        for record in records:
            self._deliver(record)
            self.deletions += record.deleted
            self.records += not record.deleted
        deleted = {record.identifier: record.deleted for record in records}
        self.index.remove(identifier for identifier in deleted if deleted[identifier])

    def _deliver(self, record: Record) -> None:
        if record.deleted:
            self.folder.remove_documents(record.identifier)
        elif self.documents:
            record.documents = self.documents.fetch(record)
        if not self.options.handler:
            self.folder.save(record)
            return
        try:
            self.options.handler(record)
        except Exception as error:
            raise HandlerError(
                f"{self.options.handler_name} failed on {record.identifier}: {error!r}."
            ) from error

    def _reconcile(self, identity: Identity) -> None:
        self.say("Comparing with the server's identifiers.")
        listing = self.harvester.headers(self.options.prefix, set=self.options.spec)
        for page in listing._pages():
            self.index.note_listed((h.identifier, not h.deleted) for h in page.entries)
        listed, doubt = self.index.count_listed(), listing._doubt
        if not doubt and listed < (listing.size or 0):
            doubt = f"it names {listed:,} different records of the {listing.size:,} announced"
        if not listed and self.index.holds_any() and not self.options.full:
            doubt = "it is empty (if that is right, add --full to remove every record)"
        if doubt:
            raise HarvestError(
                f"Nothing was removed, because the list of identifiers may be incomplete: {doubt}."
            )
        for identifier in self.index.vanished():
            self._deliver(_deletion(identifier, self.harvester.url, identity.response_date))
            self.vanished += 1
        self.index.forget_unlisted()
        if missing := self.index.count_missing():
            self.say(f"Listed but not harvested: {missing:,}. Run with --full to fetch them.")


def _deletion(identifier: str, url: str, noticed: dt.datetime | None) -> Record:
    """Return the deleted record that the server would have sent if it kept deletions."""
    datestamp = format_moment(noticed or dt.datetime.now(dt.UTC))
    element = etree.Element(f"{{{_OAI}}}record", nsmap={None: _OAI})
    header = etree.SubElement(element, f"{{{_OAI}}}header", status="deleted")
    etree.SubElement(header, f"{{{_OAI}}}identifier").text = identifier
    etree.SubElement(header, f"{{{_OAI}}}datestamp").text = datestamp
    return Record(identifier, None, url, noticed, element)

"""Reading a client's records from the ledger, none of them before the host has confirmed it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from operator import itemgetter

from django_oaipmh.models import Priority
from django_oaipmh.protocol.errors import Unavailable
from django_oaipmh.protocol.store import Entry, Selection
from django_oaipmh.publishing import jobs, visibility
from django_oaipmh.publishing.binding import Binding
from django_oaipmh.publishing.ledger import identifier_hash, listing_id
from django_oaipmh.publishing.setup import Setup
from django_oaipmh.serving import queries
from django_oaipmh.serving.queries import (
    ADAPTER,
    DATESTAMP,
    DELETED,
    DEPARTURES,
    ID,
    IDENTIFIER,
    KEY,
    PLACE,
    SETS,
    SIZE,
    XML,
    Position,
    Row,
)
from django_oaipmh.serving.scope import Scope

logger = logging.getLogger("django_oaipmh")

_RUN_BYTES = 4 * 2**20
# New tombstones move to the end of the list. After this many, they are also sent where they
# stood, or one request would have to get through a whole catalogue that has been hidden.
_PATIENCE = 3000


class Reader:
    def __init__(self, setup: Setup, scope: Scope, selection: Selection, *, bodies: bool) -> None:
        self._setup, self._scope, self._selection, self._bodies = setup, scope, selection, bodies
        self._keeps_deletions = setup.config.DELETED_RECORDS != "no"
        self._members = scope.members(setup.id, selection.prefix)
        self._leavers = scope.leavers(setup.id, selection.prefix) if self._keeps_deletions else []
        self._withdrawn = 0
        # Whether this process has left out a record for which only newer code may speak.
        self.has_withheld = False

    def scan(self, after: Position, limit: int) -> tuple[list[Row], Position | None]:
        """Give the rows that the client sees, unconfirmed, and where to go on if more follow."""
        span = after, self._selection.end, limit, self._bodies
        if self._scope.sets is None:
            rows = queries.read_all(self._members[0], *span)
        else:
            rows = queries.read_sets(self._members + self._leavers, *span)
        position = queries.position_of(rows[-1]) if len(rows) == limit else None
        rows = self._without_withdrawn_data(rows)
        if not self._scope.is_plain:
            seen = ((self._as_seen(row), row[PLACE]) for row in rows)
            rows = [row for row, place in seen if row and row[DATESTAMP] == place]
        return rows if self._keeps_deletions else [r for r in rows if not r[DELETED]], position

    def read(self, after: Position, limit: int) -> tuple[list[Row], Position | None]:
        rows, position = self.scan(after, limit)
        before = self._withdrawn
        confirmed = self._confirm(rows, in_place=self._withdrawn > _PATIENCE)
        if position is None and self._withdrawn > before:
            position = queries.position_of(rows[-1])
        return confirmed, position

    def item(self, identifier: str, prefixes: list[str]) -> dict[str, Row]:
        """Give an item's records as they are now, by prefix."""
        listings = {listing_id(self._setup.id, prefix): prefix for prefix in prefixes}
        digest = identifier_hash(self._setup.id, identifier)
        for _ in range(3):
            stored = queries.read_item(digest, listings, bodies=self._bodies)
            stored = self._without_withdrawn_data(stored)
            seen = (self._as_seen(row) for row in stored if row[IDENTIFIER] == identifier)
            rows = [row for row in seen if row and (self._keeps_deletions or not row[DELETED])]
            if len(self._confirm(rows)) == len(rows):
                return {listings[row[PLACE]]: row for row in rows}
            if self.has_withheld:
                break
        raise Unavailable("The record is being published again. Ask again shortly.", 10)

    def size(self) -> int:
        """Give the length of the list, or an estimate of it."""
        selection = self._selection
        total = queries.size_of(self._members, with_deleted=self._keeps_deletions)
        start, end = selection.start or 0, selection.end
        if end is None and start <= (self._setup.state.earliest or 0):
            return total
        span = start, 2**62 if end is None else end
        in_set = self._scope.sets is not None
        return min(total, sum(queries.estimate(m, *span, in_set=in_set) for m in self._members))

    def _without_withdrawn_data(self, rows: list[Row]) -> list[Row]:
        """Empty the tombstones whose set has been withdrawn, or whose object hidden, since."""
        if not self._selection.deleted_data:
            return rows
        curation, opt_in = self._setup.curation, self._setup.config.SET_OPT_IN
        kept = [row for row in rows if row[DELETED] and row[SIZE]]
        barred = {row[ID] for row in kept if curation.holds_back(row[SETS], opt_in=opt_in)}
        for adapter, binding in self._setup.bindings.items():
            if own := [row for row in kept if row[ADAPTER] == adapter]:
                with _asking(binding):
                    hidden = visibility.concealed(binding, [row[KEY] for row in own])
                if hidden:
                    # Publishing erases the XML.
                    jobs.add_now(binding.state, hidden, Priority.DIRECT)
                barred.update(row[ID] for row in own if row[KEY] in hidden)
        return [(*row[:XML], b"", 0, *row[ADAPTER:]) if row[ID] in barred else row for row in rows]

    def _as_seen(self, row: Row) -> Row | None:
        scope = self._scope
        if scope.holds(row[SETS]):
            return (*row[:SETS], scope.header_sets(row[SETS]), *row[DELETED:])
        if departure := scope.departure(row[SETS], row[DEPARTURES]):
            return (row[IDENTIFIER], *departure, True, b"", 0, *row[ADAPTER:])
        return None

    @cached_property
    def _may_be_overdue(self) -> bool:
        """Whether a librarian may have withdrawn records that the ledger still has as live."""
        setup = self._setup
        if not (setup.state.curated or setup.config.SET_OPT_IN):
            return False
        # Older code queues no work for a changed setting.
        return any(each.is_behind for each in setup.all_bindings) or jobs.has_work(setup.id)

    def _confirm(self, rows: list[Row], *, in_place: bool = False) -> list[Row]:
        """Leave out the records whose objects are not public now, once that is in the ledger."""
        for adapter in set(map(itemgetter(ADAPTER), rows)):
            binding = self._setup.bindings.get(adapter)
            keys = [row[KEY] for row in rows if not row[DELETED] and row[ADAPTER] == adapter]
            if binding is None or not keys:
                continue
            with _asking(binding):
                gone = visibility.departed(binding, keys)
                if self._may_be_overdue:
                    live = (row for row in rows if not row[DELETED] and row[ADAPTER] == adapter)
                    gone |= visibility.overdue(binding, [row[ID] for row in live])
            if not gone:
                continue
            stamps: dict[str, int] = {}
            if binding.is_behind:
                # This harvester goes without the record, so it has to be sent again if it stays.
                jobs.add_now(binding.state, gone, Priority.DIRECT, resend=True)
                self.has_withheld = True
            else:
                tombstones = visibility.withdraw(binding, gone)
                self._withdrawn += len(gone)
                if in_place and self._selection.end is None:
                    prefix = self._selection.prefix
                    stamps = {t.identifier: t.datestamp for t in tombstones if t.prefix == prefix}
            rows = list(_without(rows, adapter, gone, stamps))
        return rows

    def entries(self, rows: list[Row]) -> Iterator[list[Entry]]:
        """Yield rows as entries, fetching large XML a few megabytes at a time."""
        if not self._bodies or max(map(itemgetter(SIZE), rows)) <= queries.INLINE_BYTES:
            yield self._entries(rows)
            return
        start = size = 0
        for stop, row in enumerate(rows, 1):
            size += row[SIZE]
            if size > _RUN_BYTES or stop == len(rows):
                yield self._entries(self._with_bodies(rows[start:stop]))
                start, size = stop, 0

    def _entries(self, rows: list[Row]) -> list[Entry]:
        if self._selection.deleted_data:
            return rows
        return [(*row[:XML], b"") if row[DELETED] else row for row in rows]

    def _with_bodies(self, rows: list[Row], tries: int = 3) -> list[Row]:
        wanted = [row[ID] for row in rows if row[XML] is None]
        bodies, prefix = queries.read_bodies(wanted) if wanted else {}, self._selection.prefix
        whole = []
        for row in rows:
            if row[XML] is not None or row[ID] in bodies:
                whole.append((*row[:XML], bodies.get(row[ID], row[XML]), *row[SIZE:]))
            elif tries:
                # It changed after the range was read, and is sent as it is now.
                now = self.item(row[IDENTIFIER], [prefix])
                whole += self._with_bodies(list(now.values()), tries - 1)
        return whole


@contextmanager
def _asking(binding: Binding) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logger.exception("%s cannot tell which objects are public.", binding.name)
        raise Unavailable("The catalogue cannot be read just now.", 60) from error


def _without(
    rows: list[Row], adapter: int, gone: set[str], stamps: dict[str, int]
) -> Iterator[Row]:
    for row in rows:
        if row[DELETED] or row[ADAPTER] != adapter or row[KEY] not in gone:
            yield row
        elif row[IDENTIFIER] in stamps:
            yield row[IDENTIFIER], stamps[row[IDENTIFIER]], row[SETS], True, b"", 0, *row[ADAPTER:]

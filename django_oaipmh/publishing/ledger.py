"""Stamping and writing records, with the lists and counters that they stand in."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

from django_oaipmh import clock
from django_oaipmh.conf import Config
from django_oaipmh.models import Listing, Membership, Record, RepositoryState, sql
from django_oaipmh.models.base import hash64
from django_oaipmh.models.hostkeys import key_hash
from django_oaipmh.publishing.sets import with_ancestors

listing_id = lru_cache(maxsize=16384)(Listing.id_of)


class Row(NamedTuple):
    """A record without its XML."""

    prefix: str
    identifier: str
    adapter: int
    host_key: str
    sets: str
    deleted: bool
    digest: int = 0
    size: int = 0
    departures: str = ""
    datestamp: int = 0
    id: int = 0


_WRITTEN = (*Row._fields, "listing", "identifier_hash", "key_hash")


def digest_of(xml: bytes) -> int:
    return int.from_bytes(blake2b(xml, digest_size=8).digest(), signed=True)


def identifier_hash(repository: int, identifier: str) -> int:
    return hash64(repository, identifier)


def departures_of(stored: str) -> dict[str, int]:
    return {spec: int(time) for spec, time in (pair.split("=") for pair in stored.split())}


def choose_datestamp(*, happened: int, now: int, floor: int, previous: int) -> int:
    # A future datestamp would resend the record in every harvest until that date. Harvesters come
    # back with from= as late as the floor, so an earlier one could be missed for good.
    return max(min(happened, now), floor, previous, 0)


def rows_by_id(ids: Iterable[int]) -> list[Row]:
    return list(map(Row._make, sql.select(Record, Row._fields, "id", ids)))


def rows_by_key(hashes: Iterable[int]) -> list[Row]:
    return list(map(Row._make, sql.select(Record, Row._fields, "key_hash", hashes)))


def rows_by_identifier(repository: int, identifiers: Iterable[str]) -> list[Row]:
    wanted = set(identifiers)
    hashes = (identifier_hash(repository, identifier) for identifier in wanted)
    low, high = Record.id_range(repository)
    rows = map(Row._make, sql.select(Record, Row._fields, "identifier_hash", hashes))
    return [row for row in rows if row.identifier in wanted and low <= row.id <= high]


def rows_between(after: int, last: int, limit: int) -> list[Row]:
    found = sql.fetch(
        f"SELECT {', '.join(Row._fields)} FROM {sql.table(Record)}"
        f" WHERE id > {after:d} AND id <= {last:d} ORDER BY id LIMIT {limit:d}"
    )
    return list(map(Row._make, found))


class Ledger:
    """Collects changes to records, to be flushed before the lock on ``state`` is given up."""

    def __init__(self, state: RepositoryState, config: Config) -> None:
        self.state, self.config, self.now = state, config, clock.now()
        self.tally: Counter[str] = Counter()
        # The identifiers of the records that were deleted.
        self.freed: set[str] = set()
        self._first_id = Record.id_range(state.id)[0]
        self._sequence = state.sequence
        self._inserts: list[tuple[Any, ...]] = []
        self._updates: list[tuple[Any, ...]] = []
        self._deletes: list[int] = []
        self._members: list[tuple[int, int, int]] = []
        self._former_members: list[int] = []
        # By prefix, setSpec, whether departed, and whether deleted.
        self._counts: Counter[tuple[str, str, bool, bool]] = Counter()

    def next_sequence(self) -> int:
        self.state.sequence += 1
        return self.state.sequence

    def datestamp(self, prefix: str, happened: int, previous: int = 0) -> int:
        # Until a first load is finished no list is answered, so nobody can have missed anything.
        floor = self.state.floor if prefix in self.state.loaded else 0
        return choose_datestamp(happened=happened, now=self.now, floor=floor, previous=previous)

    def put(self, old: Row | None, new: Row, happened: int, xml: bytes | None = None) -> Row:
        """Stamp a record and move it to the end of its lists. Without ``xml`` it keeps its own."""
        stamp = self.datestamp(new.prefix, happened, old.datestamp if old else 0)
        is_added = old is None or old.deleted
        self.tally["deleted" if new.deleted else "added" if is_added else "changed"] += 1
        return self._move(old, new, stamp, _departures(old, new, stamp) if old else "", xml)

    def restamp(self, old: Row) -> None:
        """Have a record, or a tombstone, reach every harvester again, with its departures."""
        stamp = self.datestamp(old.prefix, self.now, old.datestamp)
        left = " ".join(f"{spec}={stamp}" for spec in departures_of(old.departures))
        self._move(old, old, stamp, left, None)
        self.tally["restamped"] += 1

    def amend(self, old: Row, new: Row, xml: bytes | None = None) -> None:
        """Change what no harvester sees: the record keeps its datestamp and its place."""
        if old != new:
            self._write(old, new, xml)

    def delete(self, old: Row, happened: int, *, keep_data: bool = False) -> Row | None:
        """Turn a live record into a tombstone, and return that unless none are kept."""
        self.freed.add(old.identifier)
        if self.config.DELETED_RECORDS == "no":
            self.drop(old)
            self.tally["deleted"] += 1
            return None
        if keep_data and self.config.DELETED_DATA:
            return self.put(old, old._replace(deleted=True), happened)
        return self.put(old, old._replace(deleted=True, digest=0, size=0), happened, b"")

    def drop(self, old: Row) -> None:
        """Remove a record and leave no trace."""
        self._leave_lists(old)
        self._deletes.append(old.id)

    def _move(self, old: Row | None, new: Row, stamp: int, left: str, xml: bytes | None) -> Row:
        row = Row._make((*new[:8], left, stamp, self._first_id + self.next_sequence()))
        if old:
            self._leave_lists(old)
        self._join_lists(row)
        self._write(old, row, xml)
        if self.state.earliest is None or stamp < self.state.earliest:
            self.state.earliest = stamp
        return row

    def _write(self, old: Row | None, row: Row, xml: bytes | None) -> None:
        values = (
            *row,
            listing_id(self.state.id, row.prefix),
            identifier_hash(self.state.id, row.identifier),
            key_hash(row.adapter, row.host_key),
        )
        if old and xml is None:
            self._updates.append((*values, old.id))
        else:
            self._deletes += [old.id] if old else []
            self._inserts.append((*values, xml or b""))

    def _join_lists(self, row: Row) -> None:
        repository, prefix, deleted = self.state.id, row.prefix, bool(row.deleted)
        self._counts[prefix, "", False, deleted] += 1
        for spec in with_ancestors(row.sets):
            self._counts[prefix, spec, False, deleted] += 1
            self._members.append((row.id, listing_id(repository, prefix, spec), row.datestamp))
        if row.departures:
            for spec, time in departures_of(row.departures).items():
                self._counts[prefix, spec, True, True] += 1
                self._members.append((row.id, listing_id(repository, prefix, spec, True), time))

    def _leave_lists(self, row: Row) -> None:
        for spec in ("", *with_ancestors(row.sets)):
            self._counts[row.prefix, spec, False, bool(row.deleted)] -= 1
        for spec in departures_of(row.departures):
            self._counts[row.prefix, spec, True, True] -= 1
        if row.sets or row.departures:
            self._former_members.append(row.id)

    def flush(self) -> None:
        sql.delete(Record, self._deletes)
        sql.delete(Membership, self._former_members, "record")
        sql.update(Record, ", ".join(f"{name} = %s" for name in _WRITTEN), self._updates)
        sql.insert(Record, (*_WRITTEN, "xml"), self._inserts)
        sql.insert(Membership, ("record", "listing", "datestamp"), self._members)
        self._flush_counts()
        if self.state.sequence != self._sequence:
            RepositoryState.objects.filter(id=self.state.id).update(
                sequence=self.state.sequence, earliest=self.state.earliest
            )

    def _flush_counts(self) -> None:
        repository, counts = self.state.id, self._counts
        lists = {listing_id(repository, *key[:3]): key[:3] for key, n in counts.items() if n}
        known = {id for (id,) in sql.select(Listing, ["id"], "id", lists)}
        sizes = {id: (counts[*key, False], counts[*key, True]) for id, key in lists.items()}
        sql.insert(
            Listing,
            ("id", "repository", "prefix", "spec", "departed", "live", "deleted"),
            [(id, repository, *lists[id], *sizes[id]) for id in lists if id not in known],
        )
        changes = [(*sizes[id], id) for id in known]
        sql.update(Listing, "live = live + %s, deleted = deleted + %s", changes)


def _departures(old: Row, new: Row, stamp: int) -> str:
    if old.sets == new.sets:
        return old.departures
    now_in = with_ancestors(new.sets)
    left = departures_of(old.departures) | dict.fromkeys(with_ancestors(old.sets), stamp)
    return " ".join(f"{spec}={time}" for spec, time in sorted(left.items()) if spec not in now_in)

"""The SQL of a list: one range of one index, however long the list and wherever the page."""

from collections.abc import Collection
from typing import Any

from django_oaipmh.models import Listing, Membership, Record, sql

# A row is a plain tuple, because a page has thousands. These name its places. A list of all
# records leaves out the last two, since it has no use for them and each column takes time.
IDENTIFIER, DATESTAMP, SETS, DELETED, XML, SIZE, ADAPTER, KEY, ID, PLACE, DEPARTURES = range(11)
Row = tuple[Any, ...]
Position = tuple[int, int]

# Larger XML is left out of a range read and fetched in runs, which bounds a read's memory.
INLINE_BYTES = 16 * 1024
_COUNTED = 10_000
_RECORD, _MEMBER = sql.table(Record), sql.table(Membership)


def position_of(row: Row) -> Position:
    return row[PLACE if len(row) > PLACE else DATESTAMP], row[ID]


def _columns(place: str | None, *, bodies: bool) -> str:
    xml = f"CASE WHEN r.size <= {INLINE_BYTES} THEN r.xml END, r.size" if bodies else "NULL, 0"
    rest = f", {place}, r.departures" if place else ""
    return f"r.identifier, r.datestamp, r.sets, r.deleted, {xml}, r.adapter, r.host_key, r.id{rest}"


def _range(listing: int, after: Position, end: int | None, *, in_set: bool) -> str:
    """Give the FROM, WHERE and ORDER BY of a list's rows."""
    table, index, id = (_MEMBER, "member", "record") if in_set else (_RECORD, "record", "id")
    stamp, last = after
    hint, follows = "", f"(datestamp, {id}) > ({stamp:d}, {last:d})"
    if sql.connection().vendor == "mysql":
        hint = f" FORCE INDEX (oaipmh_{index}_order)"
        follows = f"(datestamp > {stamp:d} OR datestamp = {stamp:d} AND {id} > {last:d})"
    until = "" if end is None else f" AND datestamp <= {end:d}"
    return (
        f"FROM {table} r{hint} WHERE listing = {listing:d} AND {follows}{until}"
        f" ORDER BY datestamp, {id}"
    )


def _ranges(listing: int, after: Position, end: int | None) -> list[str]:
    if sql.connection().vendor != "sqlite":
        return [_range(listing, after, end, in_set=False)]
    # SQLite does not seek on a row id inside a row value. It would step through every record
    # that shares the datestamp, as all of a bulk import do.
    stamp, last = after
    where = f"FROM {_RECORD} r WHERE listing = {listing:d} AND datestamp"
    until = "" if end is None else f" AND datestamp <= {end:d}"
    return [
        f"{where} = {stamp:d} AND id > {last:d}{until}",
        f"{where} > {stamp:d}{until} ORDER BY datestamp, id",
    ]


def read_all(listing: int, after: Position, end: int | None, limit: int, bodies: bool) -> list[Row]:
    select = f"SELECT {_columns(None, bodies=bodies)} "
    ranges = " UNION ALL ".join(select + r for r in _ranges(listing, after, end))
    return sql.fetch_binary(f"{ranges} LIMIT {limit:d}")


def read_sets(
    listings: list[int], after: Position, end: int | None, limit: int, bodies: bool
) -> list[Row]:
    """Merge the lists of sets in one statement, so that all are seen at the same moment."""
    parts = [
        f"SELECT datestamp, record {_range(listing, after, end, in_set=True)} LIMIT {limit:d}"
        for listing in listings
    ]
    while len(parts) > 1:
        parts = [
            " UNION ".join(f"SELECT * FROM ({part}) p" for part in group)
            + f" ORDER BY 1, 2 LIMIT {limit:d}"
            for group in sql.chunked(parts, 100)
        ]
    if not parts:
        return []
    rows = sql.fetch_binary(
        f"SELECT {_columns('m.datestamp', bodies=bodies)}"
        f" FROM ({parts[0]}) m JOIN {_RECORD} r ON r.id = m.record"
    )
    # Sorted here, since a database would write all the XML to a temporary table to do it.
    rows.sort(key=position_of)
    return rows


def read_item(identifier_hash: int, listings: Collection[int], *, bodies: bool) -> list[Row]:
    """Give the rows that may be an item's, each with the id of its list in the place of PLACE."""
    rows = sql.fetch_binary(
        f"SELECT {_columns('r.listing', bodies=bodies)} FROM {_RECORD} r"
        f" WHERE identifier_hash = {identifier_hash:d}"
    )
    return [row for row in rows if row[PLACE] in listings]


def read_bodies(ids: list[int]) -> dict[int, bytes]:
    query = f"SELECT id, xml FROM {_RECORD} WHERE id IN ({sql.numbers(ids)})"
    return dict(sql.fetch_binary(query))


def size_of(listings: list[int], *, with_deleted: bool) -> int:
    counts = sql.select(Listing, ["live", "deleted"], "id", listings)
    return sum(live + deleted * with_deleted for live, deleted in counts)


def estimate(listing: int, start: int, end: int, *, in_set: bool) -> int:
    """Count a list's rows between two datestamps; past a limit, go by how dense the first are."""
    rows = _range(listing, (start, 0), end, in_set=in_set)
    [(count, first, last)] = sql.fetch(
        "SELECT COUNT(*), MIN(datestamp), MAX(datestamp)"
        f" FROM (SELECT datestamp {rows} LIMIT {_COUNTED}) counted"
    )
    if count < _COUNTED:
        return int(count)
    table = _MEMBER if in_set else _RECORD
    [(newest,)] = sql.fetch(
        f"SELECT MAX(datestamp) FROM {table} WHERE listing = {listing:d} AND datestamp <= {end:d}"
    )
    return int(count * ((newest or last) - first + 1) // (last - first + 1))

"""One page of records or headers."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from operator import itemgetter

from django_oaipmh.conf import Config
from django_oaipmh.protocol.errors import NoRecordsMatch, Unavailable
from django_oaipmh.protocol.store import Entry, Resumption
from django_oaipmh.serving.harvests import Progress
from django_oaipmh.serving.queries import DELETED, IDENTIFIER, SIZE, Position, Row, position_of
from django_oaipmh.serving.reader import Reader

_CHUNK = 1000
_ENDLESS = 2**62


class ListPage:
    """Reads one record past its end, so that a token is given only where something follows."""

    def __init__(self, reader: Reader, progress: Progress, config: Config) -> None:
        self._reader, self._progress = reader, progress
        self._room = config.PAGE_SIZE or _ENDLESS
        self._bytes = config.PAGE_BYTES if config.PAGE_SIZE else _ENDLESS
        self._sent = self._deletions = 0
        self._last = progress.position
        self._ahead: str | None = None

        rest = self._read(progress.position)
        first = next(rest, None) or self._instead()
        self._chunks = chain([first], rest)
        if not config.PAGE_SIZE:
            progress.announce()

    def _read(self, position: Position | None) -> Iterator[list[Row]]:
        least = 1
        while position is not None:
            limit = max(min(self._room, _CHUNK) + 1, least)
            rows, position = self._reader.read(position, limit)
            if rows:
                yield rows
            # Where rows are being passed over, small reads would make many queries.
            least = min(4 * limit, _CHUNK)

    def _instead(self) -> list[Row]:
        """A token must not lead to an error, even if all that remained has moved away."""
        progress, reader = self._progress, self._reader
        if not progress.is_first:
            rows = list(reader.item(progress.ahead, [progress.selection.prefix]).values())
            # Where no trace of it is kept, a record that has been sent can do no harm.
            rows = rows or next(self._read((progress.selection.start or 0, 0)), [])[:1]
            if rows:
                return rows
        if reader.has_withheld:
            raise Unavailable("The records are being published again. Ask again shortly.", 10)
        progress.finish(0)
        raise NoRecordsMatch("No record matches these arguments.")

    def chunks(self) -> Iterator[Sequence[Entry]]:
        for rows in self._chunks:
            fitting = rows[: self._count_fitting(rows)]
            if fitting:
                self._room -= len(fitting)
                self._sent += len(fitting)
                self._deletions += sum(map(itemgetter(DELETED), fitting))
                self._last = position_of(fitting[-1])
                yield from self._reader.entries(fitting)
            if len(fitting) < len(rows):
                self._ahead = rows[len(fitting)][IDENTIFIER]
                return

    def _count_fitting(self, rows: list[Row]) -> int:
        sizes = list(map(itemgetter(SIZE), rows[: self._room]))
        if sum(sizes) > self._bytes:
            count = sum(total <= self._bytes for total in accumulate(sizes))
            del sizes[max(count, not self._sent) :]
        self._bytes -= sum(sizes)
        return len(sizes)

    def close(self) -> Resumption | None:
        # The unfinished read refers back to this page, which would keep its XML until a collection.
        del self._chunks
        progress = self._progress
        if self._ahead is None:
            return progress.finish(self._sent, self._deletions)
        if progress.is_first:
            progress.harvest.list_size = self._reader.size()
        return progress.pause(self._sent, self._deletions, self._last, self._ahead)

"""The ways by which a database's own foreign key actions reach watched tables."""

from collections.abc import Iterator
from typing import NamedTuple

_ACTIONS = ("CASCADE", "SET NULL")
# The paths through a dense schema multiply with each step, so they are followed this far.
_DEPTH = 4


class ForeignKey(NamedTuple):
    child: str
    columns: tuple[tuple[str, str], ...]  # Each of the child's, with the parent's.
    parent: str
    on_delete: str
    on_update: str


Path = tuple[ForeignKey, ...]


class Cascades:
    def __init__(self, keys: list[ForeignKey], watched: set[str]) -> None:
        self._keys, self._watched = keys, watched

    def of_deletes(self) -> Iterator[tuple[Path, bool]]:
        """Yield each path to a watched table, and with False those too long to be followed."""
        keys = self._leading_to_watched([k for k in self._keys if k.on_delete in _ACTIONS])
        paths: list[Path] = [(key,) for key in keys]
        while paths:
            path = paths.pop()
            if len(path) > _DEPTH:
                yield path, False
                continue
            if path[-1].child in self._watched:
                yield path, True
            if path[-1].on_delete == "CASCADE":
                paths += [(*path, key) for key in keys if key.parent == path[-1].child]

    def of_updates(self) -> list[ForeignKey]:
        return self._leading_to_watched([k for k in self._keys if k.on_update in _ACTIONS])

    def _leading_to_watched(self, keys: list[ForeignKey]) -> list[ForeignKey]:
        reached = set(self._watched)
        while parents := {key.parent for key in keys if key.child in reached} - reached:
            reached |= parents
        return [key for key in keys if key.child in reached]

"""Reading the few rows that every request needs.

The ORM takes several times longer to write such a query than the database takes to answer it.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from django.db import connections

from . import sql
from .base import M


def load(model: type[M], column: str, value: object, *, related: str | None = None) -> list[M]:
    """Do ``filter(column=value)``, and ``select_related(related)``."""
    database = sql.connection()
    own = _reader(model._meta, database.alias)
    where = f"WHERE {own.table}.{column} = %s"
    if related is None:
        rows = sql.fetch(f"SELECT {own.columns} FROM {own.table} {where}", [value])
        return [own.read(row, database) for row in rows]
    key: Any = model._meta.get_field(related)
    other = _reader(key.related_model._meta, database.alias)
    join = f"JOIN {other.table} ON {other.table}.id = {own.table}.{key.column}"
    instances = []
    for row in sql.fetch(
        f"SELECT {own.columns}, {other.columns} FROM {own.table} {join} {where}", [value]
    ):
        instances.append(own.read(row[: len(own.names)], database))
        key.set_cached_value(instances[-1], other.read(row[len(own.names) :], database))
    return instances


class _Reader:
    def __init__(self, meta: Any, using: str) -> None:
        database, fields = connections[using], meta.concrete_fields
        self.model, self.table = meta.model, meta.db_table
        self.names = [field.attname for field in fields]
        self.columns = ", ".join(
            f"{self.table}.{database.ops.quote_name(f.column)}" for f in fields
        )
        self._converters = [
            (place, convert, column)
            for place, column in enumerate(field.cached_col for field in fields)
            for convert in database.ops.get_db_converters(column)
            + column.get_db_converters(database)
        ]

    def read(self, row: Sequence[Any], database: Any) -> Any:
        values = list(row)
        for place, convert, column in self._converters:
            values[place] = convert(values[place], column, database)
        return self.model.from_db(database.alias, self.names, values)


_reader = cache(_Reader)

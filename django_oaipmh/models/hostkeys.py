"""Hosts' keys as text, and back. No table of the app has a foreign key to a host's.

A key of one column is that column's text. A key of several is their texts between commas, with
"%" as "%25", "," as "%2C" and NULL as "%N": an encoding that a trigger can write in SQL.
"""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from functools import cache, reduce
from operator import or_
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models

from . import sql
from .base import hash64

Field = Any  # A concrete model field.
_PLAIN_NUMBERS = re.compile(r"[1-9][0-9]{0,17}+(?:,[1-9][0-9]{0,17}+)*+")


def key_hash(adapter: int, key: str) -> int:
    """Give the number by which an adapter's object is indexed in the app's tables."""
    return hash64(adapter, key)


def stored_field(field: Field) -> Field:
    """Follow a foreign key to the field whose values it holds."""
    while field.is_relation:
        field = field.target_field
    return field


def _text(field: Field, value: Any) -> str:
    value = field.to_python(value)
    if isinstance(value, Decimal):
        return format(value.normalize(), "f")
    if isinstance(value, dt.datetime) and value.tzinfo:
        value = value.astimezone(dt.UTC)
    return value.hex() if isinstance(value, bytes | memoryview) else str(value)


def _value(field: Field, text: str) -> Any:
    if isinstance(field, models.BinaryField):
        return bytes.fromhex(text)
    value = field.to_python(text)
    if isinstance(value, dt.datetime) and settings.USE_TZ and not value.tzinfo:
        return value.replace(tzinfo=dt.UTC)
    return value


class _AmongNumbers(models.Lookup):
    """``IN``, without the time that the ORM would spend on a thousand parameters."""

    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, parameters = self.process_lhs(compiler, connection)
        where, numbers = sql.among(column, self.rhs, connection.vendor)
        return where, (*parameters, *numbers)


class Columns:
    """Some columns of a host's table, whose values together make a key."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = tuple(fields)
        self.names = tuple(field.attname for field in fields)
        self._stored = tuple(map(stored_field, fields))
        self.is_single = len(self.fields) == 1
        # A subclass, such as a hashid, may show Python something other than the stored number.
        self.is_integer = (
            self.is_single
            and isinstance(self._stored[0], models.IntegerField)
            and type(self._stored[0]).to_python is models.IntegerField.to_python
        )

    def encode(self, values: Sequence[Any]) -> str:
        if self.is_single:
            value = values[0]
            return str(value) if type(value) is int else _text(self._stored[0], value)
        return ",".join(
            "%N" if value is None else _text(field, value).replace("%", "%25").replace(",", "%2C")
            for field, value in zip(self._stored, values, strict=True)
        )

    def decode(self, key: str) -> tuple[Any, ...]:
        if self.is_single:
            return (_value(self._stored[0], key),)
        return tuple(
            None if part == "%N" else _value(field, part.replace("%2C", ",").replace("%25", "%"))
            for field, part in zip(self._stored, key.split(","), strict=True)
        )

    def of(self, obj: models.Model) -> str:
        return self.encode([getattr(obj, name) for name in self.names])

    def canonical(self, keys: Iterable[str]) -> list[str]:
        """Spell keys as ``encode`` does, and drop those that these columns cannot hold."""
        spelled = []
        for key in keys:
            try:
                spelled.append(str(int(key)) if self.is_integer else self.encode(self.decode(key)))
            except (ValueError, ValidationError):
                continue
        return spelled

    def among(self, keys: Collection[str]) -> models.Q:
        """Match the rows that have one of the keys, of which there may be about a thousand."""
        if self.is_integer and keys:
            if not _PLAIN_NUMBERS.fullmatch(listed := ",".join(keys)):
                listed = sql.numbers(n for n in map(int, self.canonical(keys)) if abs(n) < 2**63)
            if listed:
                return models.Q(_AmongNumbers(models.F(self.names[0]), listed))
            keys = ()
        rows = [self.decode(key) for key in self.canonical(keys)]
        if self.is_single or not rows:
            return models.Q((f"{self.names[0]}__in", [row[0] for row in rows]))
        return _any_of([models.Q(*zip(self.names, row, strict=True)) for row in rows])

    def after(self, key: str) -> models.Q:
        """Match the rows that follow a key in the order of these columns."""
        pairs = list(zip(self.names, self.decode(key), strict=True))
        branches = (
            models.Q(*pairs[:index], (f"{name}__gt", value))
            for index, (name, value) in enumerate(pairs)
        )
        return models.Q((f"{pairs[0][0]}__gte", pairs[0][1])) & reduce(or_, branches)

    def read(self, queryset: models.QuerySet[Any], limit: int | None = None) -> list[str]:
        """Fetch the keys of a queryset's rows."""
        return list(map(self.encode, queryset.values_list(*self.names)[:limit]))


def _any_of(conditions: list[models.Q]) -> models.Q:
    """Join conditions in a shallow tree, since SQLite refuses an expression 1,000 deep."""
    groups = (
        # Wrapped, a group keeps its brackets where the ORM would merge it with the others.
        models.ExpressionWrapper(reduce(or_, group), models.BooleanField())
        for group in sql.chunked(conditions, 50)
    )
    return models.Q(*groups, _connector=models.Q.OR)


def primary_key(model: type[models.Model]) -> Columns:
    return _primary_key(model._meta)


@cache
def _primary_key(meta: Any) -> Columns:
    return Columns(meta.pk_fields)

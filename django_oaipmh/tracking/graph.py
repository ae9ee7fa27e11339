"""What all adapters together watch, arranged by table."""

from collections import defaultdict
from functools import cache
from typing import Any

from django.apps import apps
from django.db import models
from django.db.models import Model

from django_oaipmh.models.hostkeys import Field
from django_oaipmh.tracking.dependencies import Watch, all_routes, concrete, tables_of, through_keys
from django_oaipmh.tracking.steps import Call

# With these, Django either sends a signal for each referring row or refuses the delete.
_ANNOUNCED = (models.CASCADE, models.PROTECT, models.RESTRICT)


def cascades_in_database(key: Field) -> bool:
    return key.remote_field.on_delete is getattr(models, "DB_CASCADE", None)


def is_left_to_database(key: Field) -> bool:
    """Tell whether Django itself writes nothing to the rows that refer to a deleted one."""
    names = ("DO_NOTHING", "DB_CASCADE", "DB_SET_NULL", "DB_SET_DEFAULT")
    return any(key.remote_field.on_delete is getattr(models, name, None) for name in names)


def _foreign_keys(table: type[Model]) -> list[Any]:
    fields = table._meta.local_concrete_fields
    return [field for field in fields if isinstance(field.related_model, type)]


class Graph:
    def __init__(self) -> None:
        self.watches: dict[type[Model], list[Watch]] = defaultdict(list)
        # The functions of depends_on, which are asked while a deleted row's links still exist.
        self.calls: dict[type[Model], list[Call]] = defaultdict(list)
        # The foreign keys whose rows change without a signal when a row of the table is deleted.
        self.silent_keys: dict[type[Model], list[Field]] = defaultdict(list)
        # The pairs of keys in each watched through table, and whether they are symmetrical.
        self.pairs: dict[type[Model], list[tuple[Field, Field, bool]]] = defaultdict(list)
        # The tables whose new rows matter in themselves, and not only for where they link to.
        self.wanted_as_rows: set[type[Model]] = set()

        for watch, routes in all_routes().items():
            self.watches[watch.table].append(watch)
            if watch.is_row:
                steps = (route[0] for route in routes if len(route) == 1)
                self.calls[watch.table] += [step for step in steps if isinstance(step, Call)]
                if () in routes or self.calls[watch.table]:
                    self.wanted_as_rows.add(watch.table)
        for table in list(self.watches):
            for key in _foreign_keys(table):
                if table._meta.auto_created or key.remote_field.on_delete not in _ANNOUNCED:
                    self._add_silent(key)
        for model in apps.get_models():
            for field in model._meta.local_many_to_many:
                self._add_pair(field)

    def _add_silent(self, key: Field) -> None:
        target = concrete(key.related_model)
        if key not in self.silent_keys[target]:
            self.silent_keys[target].append(key)
            for further in filter(cascades_in_database, _foreign_keys(target)):
                self._add_silent(further)

    def _add_pair(self, field: Any) -> None:
        through = field.remote_field.through
        # It is still a name where the model is not installed, which Django's checks report.
        if not (isinstance(field, models.ManyToManyField) and isinstance(through, type)):
            return
        if (through := concrete(through)) in self.watches:
            near, far = through_keys(field)
            self.pairs[through].append((near, far, field.remote_field.symmetrical))

    def watches_of(self, model: type[Model]) -> list[Watch]:
        """List the watches on a model's own table and on its parents'."""
        return [watch for table in tables_of(model) for watch in self.watches.get(table, ())]


@cache
def graph() -> Graph:
    return Graph()

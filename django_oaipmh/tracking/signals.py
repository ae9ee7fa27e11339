"""Receivers for the models that adapters depend on, and for no others."""

from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

from django.apps import apps
from django.db import connections
from django.db.models import Model, signals

from django_oaipmh.declaration import forget_declarations
from django_oaipmh.models import Change
from django_oaipmh.models.base import alias
from django_oaipmh.tracking.deletes import notes_for_delete
from django_oaipmh.tracking.dependencies import Watch, concrete
from django_oaipmh.tracking.graph import graph
from django_oaipmh.tracking.queue import Note, column_names, enqueue, note, notes_of, work_queued
from django_oaipmh.tracking.steps import about_to_write, all_rows
from django_oaipmh.tracking.triggers import coverage

paused: ContextVar[bool] = ContextVar("oaipmh_paused", default=False)
_OLD_VALUES = "_oaipmh_old_values"
_connected: list[tuple[signals.ModelSignal, Any, type[Model]]] = []


def connect(**kwargs: Any) -> None:
    """Bring the receivers in line with the registered adapters."""
    forget_declarations()
    coverage.forget()
    for cached in (graph, _row_watches, _movable_links):
        cached.cache_clear()
    while _connected:
        signal, receiver, sender = _connected.pop()
        signal.disconnect(receiver, sender=sender)
    # Proxies and children send signals in their own names, so each model is asked.
    for model in apps.get_models(include_auto_created=True):
        table = concrete(model)
        is_automatic = bool(model._meta.auto_created)
        is_referred_to = table in graph().watches or table in graph().silent_keys
        receivers: list[tuple[signals.ModelSignal, Any, object]] = [
            (signals.pre_save, _before_save, not is_automatic and _movable_links(model)),
            (signals.post_save, _after_save, not is_automatic and _row_watches(model)),
            (signals.pre_delete, _before_delete, not is_automatic and is_referred_to),
            (signals.m2m_changed, _links_changed, table in graph().pairs),
        ]
        for signal, receiver, is_wanted in receivers:
            if is_wanted:
                signal.connect(receiver, sender=model)
                _connected.append((signal, receiver, model))


def setting_changed(setting: str, **kwargs: Any) -> None:
    if setting == "OAIPMH":
        connect()


def _is_on(using: str) -> bool:
    return not paused.get() and using == alias()


@cache
def _row_watches(model: type[Model]) -> list[Watch]:
    return [watch for watch in graph().watches_of(model) if watch.is_row]


@cache
def _movable_links(model: type[Model]) -> list[Watch]:
    return [watch for watch in graph().watches_of(model) if watch.can_move]


def _before_save(
    sender: type[Model], instance: Model, using: str, raw: bool, update_fields: Any, **kwargs: Any
) -> None:
    """Read the links that this save may overwrite. The instance's own may be stale or changed."""
    is_new = instance._state.adding and not raw and instance._meta.pk.has_default()
    if is_new or not _is_on(using):
        return
    links = [
        watch
        for watch in _movable_links(sender)
        if update_fields is None
        or any({field.name, field.attname} & update_fields for field in watch.fields)
    ]
    old: dict[str, Any] = {}
    for table in dict.fromkeys(watch.table for watch in links):
        key = getattr(instance, table._meta.pk.attname)
        if (key := instance.pk if key is None else key) is None or coverage.has_triggers(
            table, using
        ):
            continue
        rows = all_rows(table).filter(pk=key)
        if connections[using].in_atomic_block and not instance._state.adding:
            rows = about_to_write(rows)
        for row in rows.values(*column_names(w for w in links if w.table is table)):
            old.update(row)
    vars(instance)[_OLD_VALUES] = old


def _after_save(sender: type[Model], instance: Model, using: str, **kwargs: Any) -> None:
    values = vars(instance)
    old = values.pop(_OLD_VALUES, None)
    if not _is_on(using):
        return
    rows = _row_watches(sender)
    if all(coverage.has_triggers(watch.table, using, is_written=True) for watch in rows):
        work_queued.send(Change, using=using)
        return
    notes: list[Note] = []
    for watch in rows:
        notes += note(watch, [values.get(name) for name in watch.columns.names])
    for watch in _movable_links(sender) if old else ():
        names = watch.columns.names
        if all(name in old for name in names):
            before = [old[name] for name in names]
            if before != [values.get(name, old[name]) for name in names]:
                notes += note(watch, before)
    enqueue(notes, using)


def _before_delete(instance: Model, using: str, **kwargs: Any) -> None:
    # Django sends this inside the delete's transaction, before any row is gone.
    if _is_on(using) and not enqueue(notes_for_delete(instance, using), using):
        work_queued.send(Change, using=using)


def _links_changed(sender: type[Model], action: str, using: str, **kwargs: Any) -> None:
    # Rows of a host's own through model announce their removal themselves.
    is_removal = action in ("pre_remove", "pre_clear") and sender._meta.auto_created
    if (action == "post_add" or is_removal) and kwargs["pk_set"] != set() and _is_on(using):
        through = concrete(sender)
        notes = _link_notes(through, kwargs["instance"], kwargs["reverse"], kwargs["pk_set"])
        if coverage.has_triggers(through, using):
            work_queued.send(Change, using=using)
        else:
            enqueue(notes, using)


def _link_notes(through: type[Model], row: Model, reverse: bool, others: Any) -> Iterator[Note]:
    watches = graph().watches[through]
    for *keys, is_symmetrical in graph().pairs[through]:
        for near, far in [keys, keys[::-1]] if is_symmetrical else [keys[:: -1 if reverse else 1]]:
            if not isinstance(row, concrete(near.related_model)):
                continue
            known = {(near,): [getattr(row, near.target_field.attname)]}
            rows = all_rows(through).filter(**{near.attname: known[near,][0]})
            if others is not None:
                known[far,] = others
                rows = rows.filter(**{f"{far.attname}__in": others})
            for watch in watches:
                yield from (n for v in known.get(watch.fields, ()) for n in note(watch, [v]))
            # A new row of a host's own through model is reached by its links, unless it is an
            # adapter's object or a function of depends_on wants the row itself.
            unknown = (watch for watch in watches if watch.fields not in known)
            is_wanted = through in graph().wanted_as_rows
            yield from notes_of(rows, [w for w in unknown if is_wanted or not w.is_row])

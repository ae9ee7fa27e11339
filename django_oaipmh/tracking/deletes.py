"""Who depended on a row that is about to be deleted. Afterwards nothing could tell."""

import logging
from collections.abc import Iterator
from typing import Any

from django.db import transaction
from django.db.models import DO_NOTHING, Model

from django_oaipmh.models import sql
from django_oaipmh.models.hostkeys import Field
from django_oaipmh.tracking.dependencies import concrete, row_watch
from django_oaipmh.tracking.graph import cascades_in_database, graph, is_left_to_database
from django_oaipmh.tracking.queue import Note, note, notes_of
from django_oaipmh.tracking.steps import about_to_write, all_rows
from django_oaipmh.tracking.triggers.coverage import has_triggers

logger = logging.getLogger("django_oaipmh")


def notes_for_delete(row: Model, using: str) -> Iterator[Note]:
    """Parent tables are left out, since each gets a signal of its own."""
    table = concrete(type(row))
    watches = [] if has_triggers(table, using) else graph().watches.get(table, [])
    for watch in watches:
        if not watch.can_move:
            yield from note(watch, [getattr(row, name) for name in watch.columns.names])
    # The instance's own links may be stale, even if Django has only just read them.
    if movable := [watch for watch in watches if watch.can_move]:
        yield from notes_of(about_to_write(all_rows(table).filter(pk=row.pk)), movable)
    for key in graph().silent_keys.get(table, ()):
        if is_left_to_database(key) or not has_triggers(concrete(key.model), using):
            yield from _referrers(key, [getattr(row, key.target_field.attname)], set())
    yield from _ask_functions(row, using)


def _referrers(key: Field, values: list[Any], seen: set[Any]) -> Iterator[Note]:
    table = concrete(key.model)
    rows = all_rows(table).filter(**{f"{key.attname}__in": values})
    # MySQL's delete waits for a referring row that is not yet committed, and then takes it too.
    if sql.connection().vendor == "mysql" and key.remote_field.on_delete is not DO_NOTHING:
        rows = about_to_write(rows)
    watches = graph().watches.get(table, [])
    for watch in watches:
        if watch.fields == (key,):
            yield from (found for value in values for found in note(watch, [value]))
    yield from notes_of(rows, [watch for watch in watches if watch.fields != (key,)])
    if cascades_in_database(key):
        for further in graph().silent_keys.get(table, ()):
            targets = rows.values_list(further.target_field.attname, flat=True)
            unseen = [value for value in targets if (further, value) not in seen]
            seen.update((further, value) for value in unseen)
            for chunk in sql.chunked(unseen, 900):
                yield from _referrers(further, chunk, seen)


def _ask_functions(row: Model, using: str) -> Iterator[Note]:
    for call in graph().calls.get(concrete(type(row)), ()):
        try:
            with transaction.atomic(using=using):
                keys = list(call.affected(row))
        except Exception:
            logger.exception("A function in depends_on failed for a deleted %s.", row._meta.label)
        else:
            topic = row_watch(call.target).topic
            yield from ((topic, key) for key in keys)

"""Bulk writes. They send no signals, so each one tells django-oaipmh what it has changed."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from django.db.models import Model
from django.utils.text import slugify

from django_oaipmh import mark_changed, pause_tracking

from ..models import Collection

BATCH = 500
M = TypeVar("M", bound=Model)


def batches(values: Sequence[Any]) -> Iterator[Sequence[Any]]:
    return (values[start : start + BATCH] for start in range(0, len(values), BATCH))


def save_all(model: type[M], objects: Iterable[M], key: str, fields: Sequence[str]) -> dict[Any, M]:
    """Insert the objects whose `key` is new, and bring `fields` of the others up to date.

    Return the saved objects by key. Of two with one key, the later wins.
    """
    wanted = {getattr(obj, key): obj for obj in objects}
    saved = _fetch(model, key, list(wanted))
    changed = [
        saved[value] for value in saved if _copy(fields, source=wanted[value], target=saved[value])
    ]
    if changed:
        stamp = [field for field in model._meta.fields if field.name == "updated_at"]
        for obj in changed if stamp else ():
            stamp[0].pre_save(obj, add=False)
        model.objects.bulk_update(changed, [*fields, *(f.name for f in stamp)], batch_size=50)
        mark_changed(changed)
    new = [obj for value, obj in wanted.items() if value not in saved]
    model.objects.bulk_create(new, batch_size=BATCH)
    # MySQL does not return the primary keys of a bulk insert.
    return saved | _fetch(model, key, [getattr(obj, key) for obj in new])


def _fetch(model: type[M], key: str, values: Sequence[Any]) -> dict[Any, M]:
    found: dict[Any, M] = {}
    for batch in batches(values):
        found |= model.objects.in_bulk(batch, field_name=key)
    return found


def _copy(fields: Sequence[str], *, source: Model, target: Model) -> bool:
    different = [name for name in fields if getattr(source, name) != getattr(target, name)]
    for name in different:
        setattr(target, name, getattr(source, name))
    return bool(different)


def replace_rows(model: type[M], parent: str, owners: Iterable[Model], rows: Iterable[M]) -> None:
    """Make `rows` the only ones whose `parent` is among `owners`. The caller marks the owners."""
    with pause_tracking():
        for batch in batches([owner.pk for owner in owners]):
            model.objects.filter(**{f"{parent}__in": batch}).delete()
    model.objects.bulk_create(rows, batch_size=BATCH)


def collection_named(name: str) -> Collection:
    slug = slugify(name)[:100] or "other"
    return Collection.objects.get_or_create(slug=slug, defaults={"name": name[:200]})[0]

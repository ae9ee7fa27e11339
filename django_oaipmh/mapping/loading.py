"""Loading the related rows of a batch of objects in a fixed number of queries."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Model, Prefetch, QuerySet, prefetch_related_objects

from django_oaipmh.mapping.paths import Hop, resolve


def stably_ordered(queryset: "QuerySet[Any]") -> "QuerySet[Any]":
    """Break the ties of a queryset's order by primary key."""
    query = queryset.query
    if query.is_sliced or query.combinator or query.distinct or query.group_by or queryset._fields:
        return queryset
    ordering = query.order_by or (query.default_ordering and queryset.model._meta.ordering) or ()
    return queryset.order_by(*(term for term in ordering if term != "?"), "pk")


def related_rows(obj: Model, hop: Hop) -> list[Any]:
    try:
        related = getattr(obj, hop.name)
    except ObjectDoesNotExist:
        return []
    if not hop.is_many:
        return [] if related is None else [related]
    rows = related.all()
    return list(rows if rows._result_cache is not None else stably_ordered(rows))


def load_related(
    objects: list[Model], paths: Iterable[str], prefetches: Sequence["Prefetch[Any]"], *, using: str
) -> None:
    if not objects:
        return
    lookups: dict[str, Any] = {}
    for path in paths:
        hops = resolve(type(objects[0]), path).hops
        for depth, hop in enumerate(hops, 1):
            lookup = "__".join(each.name for each in hops[:depth])
            rows = hop.field.related_model._default_manager.using(using) if hop.is_many else None
            lookups[lookup] = Prefetch(lookup, None if rows is None else stably_ordered(rows))
    lookups.update({prefetch.prefetch_to: prefetch for prefetch in prefetches})
    prefetch_related_objects(objects, *(lookups[key] for key in sorted(lookups)))

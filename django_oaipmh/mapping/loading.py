"""Loading the related rows of a batch of objects in a fixed number of queries.

Django's own prefetching spends most of its time on a queryset for each object and relation, and
on a new instance for each link. Here the rows are kept as lists, and an author is built once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import (
    ForeignKey,
    ManyToManyField,
    Model,
    Prefetch,
    Q,
    QuerySet,
    prefetch_related_objects,
)

from django_oaipmh.mapping.paths import Hop, find_field, find_translations

Names = tuple[str, ...]

# SQLite takes 32,766 parameters, and 1,000 of the alternatives that composite keys turn into.
_MOST_KEYS = 30_000
_MOST_COMPOSITE_KEYS = 500


class _Loaded(NamedTuple):
    rows: list[Any]
    accessor: str
    queryset: "QuerySet[Any]"


class _Cache(dict[str, Any]):
    """An object's prefetch cache, which makes a queryset of loaded rows when Django asks."""

    owner: Model

    def __getitem__(self, name: str) -> Any:
        found = super().__getitem__(name)
        if type(found) is _Loaded:
            rows, accessor, queryset = found
            found = self[name] = getattr(self.owner, accessor)._apply_rel_filters(queryset)
            found._result_cache, found._prefetch_done = rows, True
        return found

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def _cache_of(obj: Any) -> _Cache:
    cache = obj.__dict__.get("_prefetched_objects_cache", ())
    if type(cache) is not _Cache:
        cache = obj._prefetched_objects_cache = _Cache(cache)
        cache.owner = obj
    return cache


def _cache_name(hop: Hop) -> str:
    is_reverse = hop.field.many_to_many and hop.field.auto_created
    return hop.field.field.related_query_name() if is_reverse else hop.name


def stably_ordered(queryset: "QuerySet[Any]") -> "QuerySet[Any]":
    """Break the ties of a queryset's order by primary key."""
    query: Any = queryset.query
    if query.is_sliced or query.combinator or query.distinct_fields or query.extra_order_by:
        return queryset
    if query.values_select and (query.distinct or query.group_by):
        # Ordering by the key would make every row distinct.
        return queryset if queryset.ordered else queryset.order_by(*query.values_select)
    ordering = query.order_by or (query.default_ordering and queryset.model._meta.ordering) or ()
    return queryset.order_by(*(term for term in ordering if term != "?"), "pk")


def rows_reader(hop: Hop) -> Callable[[Any], list[Any]]:
    """Return a function that gives an object's related rows, loaded or not."""
    name, cache_name = hop.name, _cache_name(hop)

    def one(obj: Any) -> list[Any]:
        try:
            related = getattr(obj, name)
        except ObjectDoesNotExist:
            return []
        return [] if related is None else [related]

    def many(obj: Any) -> list[Any]:
        cache = obj.__dict__.get("_prefetched_objects_cache")
        if cache and type(found := dict.get(cache, cache_name)) is _Loaded:
            return found.rows.copy()
        rows = getattr(obj, name).all()
        if rows._result_cache is None:
            return list(stably_ordered(rows))
        return list(rows) if rows.ordered else sorted(rows, key=lambda row: row.pk)

    return many if hop.is_many else one


@dataclass
class _Branch:
    """One relation of a class: how the host wants it loaded, and what is read beyond it."""

    hop: Hop | None = None
    own: Any = None
    paths: set[Names] = field(default_factory=set)
    prefetches: dict[Names, Any] = field(default_factory=dict)


def load_related(
    objects: list[Model], paths: Iterable[str], prefetches: Sequence[Any], *, using: str
) -> None:
    """Load every relation that ``paths`` cross. A host's ``Prefetch`` replaces the derived one."""
    given = [Prefetch(each) if isinstance(each, str) else each for each in prefetches]
    own = {tuple(each.prefetch_to.split("__")): each for each in given}
    _load(objects, {tuple(path.split("__")) for path in paths}, own, using)


def _load(objects: list[Any], paths: set[Names], prefetches: dict[Names, Any], using: str) -> None:
    by_class = defaultdict(list)  # Behind a generic foreign key there are several.
    for obj in {id(obj): obj for obj in objects}.values():
        by_class[type(obj)].append(obj)
    for model, group in by_class.items():
        for name, branch in sorted(_branches(model, paths, prefetches).items()):
            read = _load_branch(group, name, branch, using)
            if _leads_on(branch):
                rows = [row for obj in group for row in read(obj)]
                _load(rows, branch.paths, branch.prefetches, using)


def _leads_on(branch: _Branch) -> bool:
    model = branch.hop.field.related_model if branch.hop else None
    if model is None:
        return bool(branch.paths or branch.prefetches)
    return bool(_branches(model, branch.paths, branch.prefetches))


def _branches(
    model: type[Model], paths: set[Names], prefetches: dict[Names, Any]
) -> dict[str, _Branch]:
    branches: dict[str, _Branch] = defaultdict(_Branch)
    for names, prefetch in prefetches.items():
        if names[1:]:
            branches[names[0]].prefetches[names[1:]] = prefetch
        else:
            branches[names[0]].own = prefetch
    for names in filter(None, paths):
        if hop := find_translations(model, names[0]):
            branches[hop.name].paths.add(names)
        elif isinstance(found := find_field(model, names[0]), Hop):
            branches[found.name].paths.add(names[1:])
        elif names[0] in branches:
            branches[names[0]].paths.add(names[1:])
    for name, branch in branches.items():
        found = find_field(
            model, branch.own.prefetch_through.split("__")[-1] if branch.own else name
        )
        branch.hop = found if isinstance(found, Hop) else None
    return branches


def _load_branch(
    objects: list[Any], name: str, branch: _Branch, using: str
) -> Callable[[Any], list[Any]]:
    """Load one relation, and return the function that reads it."""
    hop, own = branch.hop, branch.own
    if hop is None or (own and own.to_attr):
        _load_with_django(objects, name, own, using)
        return lambda obj: _as_rows(getattr(obj, name))
    if not hop.is_many:
        _load_one(objects, hop, own, using)
    elif hasattr(getattr(objects[0], name), "_apply_rel_filters"):
        _load_many(objects, hop, own.queryset if own else None, using)
    else:
        _load_with_django(objects, name, own, using)  # a library's own kind, such as taggit's
    return rows_reader(hop)


def _as_rows(value: Any) -> list[Any]:
    return [
        row for row in (value if isinstance(value, list) else [value]) if isinstance(row, Model)
    ]


def _load_with_django(objects: list[Any], name: str, own: Any, using: str) -> None:
    lookup = copy(own) if own else Prefetch(name)
    lookup.prefetch_through, lookup.prefetch_to = lookup.prefetch_through.split("__")[-1], name
    if lookup.queryset is not None:
        lookup.queryset = stably_ordered(lookup.queryset.using(using))
    prefetch_related_objects(objects, lookup)


def _chunks(keys: list[Any], hop: Hop) -> Iterator[list[Any]]:
    columns = getattr(getattr(hop.field, "field", hop.field), "from_fields", ())
    size = _MOST_COMPOSITE_KEYS if len(columns) > 1 else _MOST_KEYS
    return (keys[start : start + size] for start in range(0, len(keys), size))


def _load_one(objects: list[Any], hop: Hop, own: Any, using: str) -> None:
    relation, model = hop.field, hop.field.related_model
    if own:
        for obj in filter(relation.is_cached, objects):
            relation.delete_cached_value(obj)
    elif isinstance(relation, ForeignKey):
        return _load_foreign_key(objects, hop, using)
    elif model is not None:
        own = Prefetch(hop.name, model._base_manager.all())
    for chunk in _chunks(objects, hop):
        _load_with_django(chunk, hop.name, own, using)


def _load_foreign_key(objects: list[Any], hop: Hop, using: str) -> None:
    relation, target = hop.field, hop.field.target_field.attname
    objects = [obj for obj in objects if not relation.is_cached(obj)]
    keys = [getattr(obj, relation.attname) for obj in objects]
    manager = relation.related_model._base_manager.using(using).order_by()
    rows = {
        getattr(row, target): row
        for chunk in _chunks(list(set(keys) - {None}), hop)
        for row in manager.filter(**{f"{target}__in": chunk})
    }
    for obj, key in zip(objects, keys, strict=True):
        # A key that matches only by the database's collation is left for Django to follow.
        if key is None or key in rows:
            relation.set_cached_value(obj, rows.get(key))


def _load_many(objects: list[Any], hop: Hop, own: "QuerySet[Any] | None", using: str) -> None:
    cache_name = _cache_name(hop)
    if own is None:
        objects = [obj for obj in objects if cache_name not in _cache_of(obj)]
    default = hop.field.related_model._default_manager.all()
    queryset = stably_ordered((default if own is None else own).using(using))
    # A host's queryset may filter or order by the link itself, which takes Django's join.
    is_plain = own is None and type(getattr(hop.field, "field", hop.field)) is ManyToManyField
    for chunk in _chunks(objects, hop):
        found = (_linked_rows if is_plain else _joined_rows)(chunk, hop, queryset.all())
        for obj, rows in zip(chunk, found, strict=True):
            _cache_of(obj)[cache_name] = _Loaded(rows, hop.name, queryset)


def _joined_rows(objects: list[Any], hop: Hop, queryset: "QuerySet[Any]") -> list[list[Any]]:
    manager = getattr(objects[0], hop.name)
    found, key_of_row, key_of_object, *_ = manager.get_prefetch_querysets(objects, [queryset])
    rows = defaultdict(list)
    for row in found:
        rows[key_of_row(row)].append(row)
    return [rows[key_of_object(obj)] for obj in objects]


def _covering(name: str, keys: list[Any]) -> Q:
    """Match at least these keys. A range is far cheaper to send than a thousand numbers."""
    if all(type(key) is int for key in keys) and max(keys) - min(keys) < 1.25 * len(keys):
        return Q((f"{name}__gte", min(keys)), (f"{name}__lte", max(keys)))
    return Q((f"{name}__in", keys))


def _linked_rows(objects: list[Any], hop: Hop, queryset: "QuerySet[Any]") -> list[list[Any]]:
    """Read a many-to-many relation's links, and then each linked row once."""
    manager = getattr(objects[0], hop.name)
    near, far = manager.source_field, manager.target_field
    keys = [getattr(obj, near.target_field.attname) for obj in objects]
    links = manager.through._base_manager.using(queryset.db).order_by()
    links = links.filter(_covering(near.attname, keys))
    owners = defaultdict(list)
    for near_key, far_key in links.values_list(near.attname, far.attname):
        owners[far_key].append(near_key)
    rows = defaultdict(list)
    target = far.target_field.attname
    for row in queryset.filter(**{f"{target}__in": links.values(far.attname)}):
        for near_key in owners.pop(getattr(row, target), ()):
            rows[near_key].append(row)
    return [rows[key] for key in keys]

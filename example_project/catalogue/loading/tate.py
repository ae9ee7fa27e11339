"""Artworks and artists in the JSON that Tate publishes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from django.core.validators import slug_re
from django.db.models import Model

from django_oaipmh import mark_changed

from ..models import Artist, Artwork, Contribution, Image, Movement, Subject
from .files import Unreadable, clean
from .saving import BATCH, collection_named, replace_rows, save_all

M = TypeVar("M", bound=Model)
JSON = dict[str, Any]

ARTWORK_TEXTS = {
    "title": "title",
    "foreign_title": "foreignTitle",
    "group_title": "groupTitle",
    "date_text": "dateText",
    "classification": "classification",
    "medium": "medium",
    "dimensions": "dimensions",
    "inscription": "inscription",
    "credit_line": "creditLine",
    "source_url": "url",
}
ARTWORK_NUMBERS = ["start_year", "end_year", "acquisition_year"]
MEASURES = ["height_mm", "width_mm", "depth_mm"]
ARTIST_FIELDS = [f.name for f in Artist._meta.fields if f.editable and not f.primary_key]
_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
_SIZE = re.compile(rf"{_NUMBER} x {_NUMBER}(?: x {_NUMBER})? ?mm")


@dataclass(frozen=True)
class Term:
    source_id: str
    name: str
    within: str  # the id of a subject's parent, or a movement's era
    leaf: bool = True


@dataclass
class Work:
    """An artwork as read, with all that hangs on it."""

    artwork: Artwork
    contributors: list[tuple[Artist, str]]
    subjects: list[Term]
    movements: list[Term]
    images: list[Image]
    collections: list[str]


def parse(record: Any) -> Work | Artist:
    if isinstance(record, Unreadable):
        raise record
    if isinstance(record, dict) and "acno" in record:
        return _work(record)
    if isinstance(record, dict) and "fc" in record:
        return _artist(record)
    raise Unreadable('expected an artwork (an object with "acno") or an artist (with "fc")')


def _get(record: JSON, *path: str) -> Any:
    """Follow keys, any of which may be absent, null or empty."""
    value: Any = record
    for key in path:
        if not isinstance(value, dict):
            raise Unreadable(f'expected an object around "{key}", not {value!r:.40}')
        if (value := value.get(key)) in (None, ""):
            return None
    return value


def _text(record: JSON, *path: str, limit: int | None = None, required: bool = False) -> str:
    value = _get(record, *path)
    if isinstance(value, dict | list | bool):
        raise Unreadable(f'"{path[-1]}" must be a text, not {value!r:.40}')
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else clean(str(value)).strip()
    if required and not text:
        raise Unreadable(f'"{path[-1]}" is missing')
    if limit and len(text) > limit:
        raise Unreadable(f'"{path[-1]}" is longer than {limit} characters')
    return text


def _list(record: JSON, *path: str) -> list[JSON]:
    value = _get(record, *path) or []
    if not isinstance(value, list):
        raise Unreadable(f'"{path[-1]}" must be a list, not {value!r:.40}')
    return value


def _year(record: JSON, *path: str) -> int | None:
    """Years come as numbers, as digits in a text, and as words such as "no date"."""
    text = _text(record, *path)
    return int(text) if re.fullmatch(r"-?\d{1,4}", text) else None


def _id(record: JSON) -> str:
    return _text(record, "id", limit=40, required=True)


def _fitting(obj: M) -> M:
    for field in obj._meta.fields:
        if field.max_length and len(getattr(obj, field.attname)) > field.max_length:
            raise Unreadable(f"its {field.verbose_name} is over {field.max_length} characters")
    return obj


def _artist(record: JSON) -> Artist:
    name = _text(record, "fc", required=True)
    return _fitting(
        Artist(
            source_id=_id(record),
            name=name,
            sort_name=_text(record, "mda") or name,
            dates=_text(record, "date"),
            birth_year=_year(record, "birthYear") or _year(record, "birth", "time", "startYear"),
            death_year=_year(record, "death", "time", "startYear"),
            birth_place=_text(record, "birth", "place", "name"),
            death_place=_text(record, "death", "place", "name"),
            gender=_text(record, "gender"),
            url=_text(record, "url"),
        )
    )


def _artwork(record: JSON) -> Artwork:
    artwork = Artwork(
        accession_number=_text(record, "acno", required=True),
        start_year=_year(record, "dateRange", "startYear"),
        end_year=_year(record, "dateRange", "endYear"),
        acquisition_year=_year(record, "acquisitionYear"),
        **{name: _text(record, key) for name, key in ARTWORK_TEXTS.items()},
    )
    if not slug_re.match(artwork.accession_number):
        raise Unreadable('"acno" may hold only letters, digits, hyphens and underscores')
    artwork.title = artwork.title or "[title not known]"
    # The keys "height" and "width" are mostly swapped, and some hold words such as "(left):".
    if size := _SIZE.search(artwork.dimensions):
        for name, number in zip(MEASURES, size.groups(), strict=True):
            setattr(artwork, name, number and float(number))
    return _fitting(artwork)


def _subjects(node: JSON, parent: str = "") -> Iterator[Term]:
    for child in _list(node, "children"):
        name = _text(child, "name", limit=255, required=True)
        yield Term(_id(child), name, parent, leaf=not _list(child, "children"))
        yield from _subjects(child, _id(child))


def _work(record: JSON) -> Work:
    artwork = _artwork(record)
    contributors = sorted(
        _list(record, "contributors"), key=lambda c: _year(c, "displayOrder") or 0
    )
    image = _text(record, "thumbnailUrl", limit=500)
    collections = [artwork.classification.capitalize() or "Unclassified"]
    if str(record.get("artistRooms")).lower() == "true":
        collections.append("ARTIST ROOMS")
    return Work(
        artwork,
        [(_artist(c), _text(c, "role", limit=100) or "artist") for c in contributors],
        list(_subjects(record.get("subjects") or {})),
        [
            Term(_id(m), _text(m, "name", limit=255), _text(m, "era", "name", limit=255))
            for m in _list(record, "movements")
        ],
        [Image(url=image, copyright=_text(record, "thumbnailCopyright"))] if image else [],
        collections,
    )


def save_artists(artists: Sequence[Artist]) -> int:
    return len(save_all(Artist, artists, "source_id", ARTIST_FIELDS))


def save_works(works: Sequence[Work]) -> int:
    works = list({work.artwork.accession_number: work for work in works}.values())
    fields = [*ARTWORK_TEXTS, *ARTWORK_NUMBERS, *MEASURES]
    saved = save_all(Artwork, (work.artwork for work in works), "accession_number", fields)
    for work in works:
        work.artwork = saved[work.artwork.accession_number]
        for image in work.images:
            image.artwork = work.artwork
    replace_rows(Image, "artwork", saved.values(), [i for work in works for i in work.images])
    _save_contributions(works)
    _save_subjects(works)
    _save_movements(works)
    _save_collections(works)
    mark_changed(saved.values())
    return len(saved)


def _save_contributions(works: Sequence[Work]) -> None:
    # An artwork says less of an artist than the artist's own record, so it only adds missing ones.
    artists = save_all(Artist, (a for w in works for a, _ in w.contributors), "source_id", [])
    rows = [
        Contribution(artwork=work.artwork, artist=artists[artist.source_id], role=role, position=n)
        for work in works
        for n, (artist, role) in enumerate(work.contributors, 1)
    ]
    replace_rows(Contribution, "artwork", (work.artwork for work in works), rows)


def _save_subjects(works: Sequence[Work]) -> None:
    waiting = {term.source_id: term for work in works for term in work.subjects}
    saved: dict[str, Subject] = {}
    while waiting:
        # A level at a time, parents first. Terms that are each other's parents go to the top.
        level = [t for t in waiting.values() if t.within not in waiting] or list(waiting.values())
        subjects = [
            Subject(source_id=t.source_id, name=t.name, parent=saved.get(t.within)) for t in level
        ]
        saved |= save_all(Subject, subjects, "source_id", ["name", "parent_id"])
        waiting = {key: term for key, term in waiting.items() if key not in saved}
    _link(works, "subject", [[saved[t.source_id] for t in w.subjects if t.leaf] for w in works])


def _save_movements(works: Sequence[Work]) -> None:
    terms = dict.fromkeys(term for work in works for term in work.movements)
    movements = (Movement(source_id=t.source_id, name=t.name, era=t.within) for t in terms)
    saved = save_all(Movement, movements, "source_id", ["name", "era"])
    _link(works, "movement", [[saved[t.source_id] for t in work.movements] for work in works])


def _link(works: Sequence[Work], name: str, targets: Sequence[Sequence[Model]]) -> None:
    through = getattr(Artwork, f"{name}s").through
    rows = [
        through(artwork_id=work.artwork.pk, **{f"{name}_id": target.pk})
        for work, linked in zip(works, targets, strict=True)
        for target in dict.fromkeys(linked)
    ]
    replace_rows(through, "artwork", (work.artwork for work in works), rows)


def _save_collections(works: Sequence[Work]) -> None:
    """Add each artwork to its collections, and leave it in those that a curator chose."""
    names = sorted({name for work in works for name in work.collections})
    collections = {name: collection_named(name) for name in names}
    through = Artwork.collections.through
    rows = [
        through(artwork_id=work.artwork.pk, collection_id=collections[name].pk)
        for work in works
        for name in work.collections
    ]
    through.objects.bulk_create(rows, batch_size=BATCH, ignore_conflicts=True)

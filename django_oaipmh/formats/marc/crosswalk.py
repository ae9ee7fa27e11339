"""Simple Dublin Core from a MARC record."""

from collections.abc import Callable, Iterable, Iterator

from django_oaipmh.formats.marc import facts
from django_oaipmh.formats.marc.reading import read_record
from django_oaipmh.formats.marc.record import AUTHORITY, Field, Record
from django_oaipmh.formats.marc.text import date, plain, script, stated, trimmed

Text = tuple[str, str | None]

_TYPES = {
    **dict.fromkeys("acdt", "Text"),
    **dict.fromkeys("ef", "Image"),
    **dict.fromkeys("ij", "Sound"),
    **dict.fromkeys("op", "Collection"),
    "g": "MovingImage",
    "k": "StillImage",
    "m": "Software",
    "r": "PhysicalObject",
}
_URI_PREFIXES = {"isbn": "urn:isbn:", "issn": "urn:issn:", "doi": "https://doi.org/"}
_LINKING_ENTRIES = ("760", "762", "765", "767", "770", "772", "773", "774", "775", "776", "777")
_AUTHOR_ROLES = {"aut", "cre", "author", "joint author", "creator"}


def dublin_core(value: object) -> dict[str, list[Text]]:
    """Return the ``(text, language)`` pairs of each element that the record has values for."""
    found = {element: _distinct(texts) for element, texts in _elements(read_record(value)).items()}
    return {element: texts for element, texts in found.items() if texts}


def _elements(record: Record) -> dict[str, Iterable[Text]]:
    get = record.get
    creators, contributors, works = _names(record)
    return {
        "title": _each(facts.titles(record) + get("246"), facts.title),
        "creator": _each(creators, facts.name),
        "subject": [
            *_each(get("600", "610", "611", "630", "650", "651"), _heading),
            *_subfields(get("653"), "a", trimmed),
        ],
        "description": _each(get("520", "505", *facts.NOTES), facts.note),
        "publisher": _subfields(facts.publications(record), "b", stated),
        "contributor": _each(contributors, facts.name),
        "date": _dates(record),
        "type": [*_type(record), *_subfields(get("655"), "a", trimmed)],
        "format": [
            *_each(get("300"), lambda field: trimmed(field.joined("abcefg"))),
            *_subfields(get("340"), "a", trimmed),
            *_subfields(get("856"), "q", plain),
        ],
        "identifier": _identifiers(record),
        "source": _each(get("534", "786"), _related),
        "language": [(code, None) for code in facts.languages(record)],
        "relation": [
            *_each(get(*facts.SERIES), lambda field: trimmed(field.joined("abcdnptv"))),
            *_each(works + get(*_LINKING_ENTRIES, "780", "785", "787"), _related),
            *_subfields([field for field in get("856") if field.ind2 == "2"], "u", str.strip),
        ],
        "coverage": _coverage(record),
        "rights": _each(get("506", "540"), facts.note),
    }


def _text(field: Field, text: str) -> Text:
    # A record gives the language of the resource, which need not be that of each 880.
    name = script(text) if field.tag == "880" else None
    return text, name and f"und-{name}"


def _each(fields: Iterable[Field], read: Callable[[Field], str]) -> list[Text]:
    return [_text(field, read(field)) for field in fields]


def _subfields(fields: Iterable[Field], codes: str, tidy: Callable[[str], str]) -> list[Text]:
    return [_text(field, tidy(text)) for field in fields for text in field.all(codes)]


def _distinct(texts: Iterable[Text]) -> list[Text]:
    first: dict[str, str | None] = {}
    for text, language in texts:
        if text:
            first.setdefault(text, language)
    return list(first.items())


def _names(record: Record) -> tuple[list[Field], list[Field], list[Field]]:
    """Sort the name headings into creators, contributors and related works."""
    if record.leader[6] == AUTHORITY:
        return [], [], []
    creators, contributors, works = record.get(*facts.MAIN_NAMES), [], []
    added = record.get(*facts.ADDED_NAMES)
    # An 880 seldom repeats the role, so it goes where its partner goes.
    author_links = {field.link for field in added if _is_author(field)} - {""}
    for field in added:
        if field.first("t"):
            works.append(field)
        elif _is_author(field) or field.link in author_links:
            creators.append(field)
        else:
            contributors.append(field)
    return creators, contributors, works


def _is_author(field: Field) -> bool:
    codes = [code.strip(" .").rpartition("/")[2] for code in field.all("4")]
    return any(role.lower() in _AUTHOR_ROLES for role in facts.role_terms(field) + codes)


def _heading(field: Field) -> str:
    parts = [field.joined("abcdfgklmnopqrst"), *field.all(facts.SUBDIVISIONS)]
    return " -- ".join(filter(None, map(trimmed, parts)))


def _related(field: Field) -> str:
    is_work = field.meaning in facts.ADDED_NAMES
    return trimmed(field.joined("abcdfklmnpqrst" if is_work else "astbcdg"))


def _dates(record: Record) -> list[Text]:
    stated_dates = _subfields(facts.publications(record), "c", date)
    others = [field for field in record.get("264") if field.ind2 == "4"]
    for texts in (stated_dates, _subfields(others, "c", date)):
        if any(text for text, _ in texts):
            return texts
    return [(facts.coded_year(record), None)]


def _type(record: Record) -> Iterator[Text]:
    if record.leader[7] in "cd":
        yield "Collection", None
    is_data = record.leader[6] == "m" and record.control("008")[26:27] in ("a", "e")
    yield "Dataset" if is_data else _TYPES.get(record.leader[6], ""), None


def _identifiers(record: Record) -> Iterator[Text]:
    # Aggregators take the first link for the resource's own page.
    links = [field for field in record.get("856") if field.ind2 != "2"]
    yield from _subfields(links, "u", str.strip)
    for kind, value in facts.identifiers(record):
        prefix = "" if value.startswith(("http", "doi:")) else _URI_PREFIXES.get(kind, "")
        yield prefix + value, None


def _coverage(record: Record) -> list[Text]:
    return [
        *_subfields(record.get("651", "648"), "a", trimmed),
        *_subfields(record.get("650"), "zy", trimmed),
        *_each(
            record.get("662", "752"),
            lambda field: " -- ".join(map(trimmed, field.all("abcdfgh"))),
        ),
        *_subfields(record.get("522"), "a", plain),
    ]

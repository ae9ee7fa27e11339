"""MODS from a bibliographic MARC record."""

import re
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

from lxml import etree

from django_oaipmh.formats._xml import clean_text
from django_oaipmh.formats.marc import facts
from django_oaipmh.formats.marc.record import Field, Record
from django_oaipmh.formats.marc.text import date, place, plain, script, stated, trimmed

NAMESPACE = "http://www.loc.gov/mods/v3"
VERSION = "3.8"

Node = etree._Element | None

_RESOURCE_TYPES = {
    **dict.fromkeys("at", "text"),
    **dict.fromkeys("cd", "notated music"),
    **dict.fromkeys("ef", "cartographic"),
    **dict.fromkeys("op", "mixed material"),
    "g": "moving image",
    "i": "sound recording-nonmusical",
    "j": "sound recording-musical",
    "k": "still image",
    "m": "software, multimedia",
    "r": "three dimensional object",
}
_ISSUANCE = {**dict.fromkeys("acdm", "monographic"), "s": "serial", "i": "integrating resource"}
_NAME_TYPES = {"00": "personal", "10": "corporate", "11": "conference"}
_EVENTS = {"0": "production", "2": "distribution", "3": "manufacture"}
_EVENT_DATES = {"0": "dateCreated", "2": "dateOther", "3": "dateOther", "4": "copyrightDate"}
_THESAURI = {"0": "lcsh", "1": "lcshac", "2": "mesh", "3": "nal", "5": "csh", "6": "rvm"}
_SUBJECT_PARTS = {"v": "genre", "x": "topic", "y": "temporal", "z": "geographic"}
_SUBJECT_TERMS = {"648": "temporal", "650": "topic", "651": "geographic", "653": "topic"}
_NOTE_TYPES = {"502": "thesis", "504": "bibliography", "511": "performers", "546": "language"}
_SCHEMES = {"050": "lcc", "060": "nlm", "080": "udc", "082": "ddc"}
_RELATIONS = {
    **dict.fromkeys((*facts.SERIES, "760"), "series"),
    **dict.fromkeys(("762", "770", "774"), "constituent"),
    **dict.fromkeys(("765", "767", "775"), "otherVersion"),
    **dict.fromkeys(("772", "773"), "host"),
    **dict.fromkeys(("534", "786"), "original"),
    "776": "otherFormat",
    "780": "preceding",
    "785": "succeeding",
    "787": "",
}


def mods(record: Record) -> etree._Element:
    root = etree.Element(f"{{{NAMESPACE}}}mods", version=VERSION, nsmap={None: NAMESPACE})
    sections = (_titles, _names, _types, _origins, _description, _subjects, _related, _access)
    for section in sections:
        root.extend(node for node in section(record) if node is not None)
    return root


def merge_linked(roots: Sequence[etree._Element]) -> etree._Element:
    """Make each further record a ``relatedItem`` of the first, which may hold all that it can."""
    for other in roots[1:]:
        etree.SubElement(roots[0], f"{{{NAMESPACE}}}relatedItem").extend(other)
    return roots[0]


def _node(name: str, content: str | Iterable[Node], /, **attributes: str | None) -> Node:
    """Return an element, or nothing if it would be empty. Empty attributes are left out."""
    element = etree.Element(f"{{{NAMESPACE}}}{name}")
    if isinstance(content, str):
        element.text = clean_text(content) or None
    else:
        element.extend(child for child in content if child is not None)
    if not element.text and not len(element):
        return None
    for key, value in attributes.items():
        if value:
            element.set(key, clean_text(value))
    return element


def _from(field: Field, name: str, content: str | Iterable[Node], /, **attributes: str) -> Node:
    """Return an element that is tied to its partner in another script, if it has one."""
    written = script(field.joined(facts.WORDS)) if field.tag == "880" else None
    return _node(name, content, **attributes, altRepGroup=field.link, script=written)


def _titles(record: Record) -> Iterator[Node]:
    proper = facts.titles(record)
    for field in proper:
        yield _title(field)
    for field in record.get("246"):
        yield _title(field, type="translated" if field.ind2 == "1" else "alternative")
    for field in record.get("130", "240"):
        if field not in proper:
            yield _title(field, type="uniform")


def _title(field: Field, **attributes: str) -> Node:
    if field.meaning not in ("245", "246"):
        return _from(field, "titleInfo", [_node("title", facts.title(field))], **attributes)
    article, title = _split_article(field, field.joined("afgks"))
    parts = [
        _node("nonSort", article),
        _node("title", trimmed(title)),
        _node("subTitle", trimmed(field.joined("b"))),
        *(_node("partNumber", trimmed(text)) for text in field.all("n")),
        *(_node("partName", trimmed(text)) for text in field.all("p")),
    ]
    return _from(field, "titleInfo", parts, **attributes)


def _split_article(field: Field, title: str) -> tuple[str, str]:
    count = int(field.ind2) if field.meaning == "245" and field.ind2 in tuple("123456789") else 0
    article, rest = title[:count], title[count:]
    # The count is often wrong, so it is believed only where it ends between words.
    if rest and article.endswith((" ", "'", "’", "-")) and "[" not in article:
        return plain(article) + " " * article.endswith(" "), rest
    return "", title


def _names(record: Record) -> Iterator[Node]:
    for field in record.get(*facts.MAIN_NAMES):
        usage = "primary" if field.tag != "880" else ""
        yield _from(field, "name", _name_parts(field), type=_name_type(field), usage=usage)
    for field in record.get(*facts.ADDED_NAMES):
        if not field.first("t"):
            yield _from(field, "name", _name_parts(field), type=_name_type(field))


def _name(field: Field) -> Node:
    return _node("name", _name_parts(field), type=_name_type(field))


def _name_type(field: Field) -> str:
    return _NAME_TYPES.get(field.meaning[1:], "")


def _name_parts(field: Field) -> list[Node]:
    field = facts.before_title(field)
    if _name_type(field) == "personal":
        parts = [
            _node("namePart", trimmed(field.joined("aq"))),
            _node("namePart", trimmed(field.joined("bc")), type="termsOfAddress"),
            _node("namePart", trimmed(field.joined("d")), type="date"),
        ]
    else:
        parts = [_node("namePart", facts.name(field))]
    if all(part is None for part in parts):
        return []
    terms = [_node("roleTerm", term, type="text") for term in facts.role_terms(field)]
    for code in field.all("4"):
        terms.append(_node("roleTerm", trimmed(code), type="code", authority="marcrelator"))
    return parts + [_node("role", [term]) for term in terms]


def _types(record: Record) -> Iterator[Node]:
    yield _node(
        "typeOfResource",
        _RESOURCE_TYPES.get(record.leader[6], ""),
        collection="yes" if record.leader[7] == "c" else None,
        manuscript="yes" if record.leader[6] in "dft" else None,
    )
    for field in record.get("655", "336"):
        yield _from(field, "genre", trimmed(field.joined("a")), authority=_thesaurus(field))


def _origins(record: Record) -> Iterator[Node]:
    country = record.control("008")[15:18].strip(" |") if record.leader[6] not in "uvxyz" else ""
    code = _node("placeTerm", country, type="code", authority="marccountry")
    coded = [
        _node("place", [code]),
        _node("dateIssued", facts.coded_year(record), encoding="marc", keyDate="yes"),
        *(_node("edition", trimmed(field.joined("ab"))) for field in record.get("250")),
        _node("issuance", _ISSUANCE.get(record.leader[7], "")),
        *(_node("frequency", trimmed(field.joined("ab"))) for field in record.get("310")),
    ]
    for field in record.get("260", "264"):
        function = field.ind2 if field.meaning == "264" else "1"
        parts = [
            *(_node("place", [_node("placeTerm", place(a), type="text")]) for a in field.all("a")),
            *(_node("publisher", stated(b)) for b in field.all("b")),
            *(_node(_EVENT_DATES.get(function, "dateIssued"), date(c)) for c in field.all("c")),
        ]
        event = "" if function == "4" else _EVENTS.get(function, "publication")
        if event == "publication" and field.tag != "880":
            parts, coded = parts + coded, []
        yield _from(field, "originInfo", parts, eventType=event)
    yield _node("originInfo", coded)


def _description(record: Record) -> Iterator[Node]:
    for code in facts.languages(record):
        yield _node("language", [_node("languageTerm", code, type="code", authority="iso639-2b")])
    physical = [
        *(
            _node("form", trimmed(field.joined("a")), authority=_thesaurus(field))
            for field in record.get("337", "338", "340")
        ),
        *(_node("internetMediaType", plain(field.first("q"))) for field in record.get("856")),
        *(_node("extent", trimmed(field.joined("abcefg"))) for field in record.get("300")),
    ]
    yield _node("physicalDescription", physical)
    for field in record.get("520"):
        yield _from(field, "abstract", plain(field.joined("ab")))
    for field in record.get("505"):
        yield _from(field, "tableOfContents", plain(field.joined("agrt")))
    for field in record.get("245"):
        yield _from(field, "note", trimmed(field.joined("c")), type="statement of responsibility")
    for field in record.get(*facts.NOTES):
        yield _from(field, "note", facts.note(field), type=_NOTE_TYPES.get(field.meaning, ""))


def _subjects(record: Record) -> Iterator[Node]:
    for field in record.get("600", "610", "611", "630", *_SUBJECT_TERMS):
        parts = _subject_heading(field)
        for code, text in field.subfields:
            if code in _SUBJECT_PARTS:
                parts.append(_node(_SUBJECT_PARTS[code], trimmed(text)))
        yield _from(field, "subject", parts, authority=_thesaurus(field))
    for field in record.get("255"):
        kinds = {"a": "scale", "b": "projection", "c": "coordinates"}
        parts = [_node(name, trimmed(field.joined(code))) for code, name in kinds.items()]
        yield _node("subject", [_node("cartographics", parts)])
    for field in record.get(*_SCHEMES, "084", "086"):
        scheme = _SCHEMES.get(field.meaning) or plain(field.first("2"))
        yield _node("classification", plain(field.joined("ab")), authority=scheme)


def _subject_heading(field: Field) -> list[Node]:
    if field.meaning == "653":
        return [_node("topic", trimmed(text)) for text in field.all("a")]
    if field.meaning in _SUBJECT_TERMS:
        return [_node(_SUBJECT_TERMS[field.meaning], trimmed(field.joined("abcd")))]
    if field.meaning == "630":
        return [_title_info(field.joined("adfklmnoprs"))]
    return [_name(field), _title_info(field.joined("t"))]


def _title_info(title: str) -> Node:
    return _node("titleInfo", [_node("title", trimmed(title))])


def _thesaurus(field: Field) -> str:
    by_indicator = field.meaning.startswith("6") and field.meaning != "653"
    return (by_indicator and _THESAURI.get(field.ind2)) or trimmed(field.first("2"))


def _related(record: Record) -> Iterator[Node]:
    for field in record.get(*_RELATIONS):
        is_title = field.meaning in ("440", "490", "830")
        parts = [
            _title_info(field.joined("anp") if is_title else field.first("t") or field.first("s")),
            _node("name", [_node("namePart", "" if is_title else trimmed(field.joined("a")))]),
            _node("identifier", trimmed(field.first("x")), type="issn"),
            *(_node("identifier", plain(text), type="local") for text in field.all("w")),
            _node("part", [_node("text", trimmed(field.joined("vg")))]),
        ]
        yield _node("relatedItem", parts, type=_RELATIONS[field.meaning])
    for field in record.get(*facts.ADDED_NAMES):
        if field.first("t"):
            yield _work(field, [_title_info(field.joined("tmnpr")), _name(field)])
    for field in record.get("730", "740"):
        yield _work(field, [_title_info(field.joined("anp"))])


def _work(field: Field, parts: list[Node]) -> Node:
    return _node("relatedItem", parts, type="constituent" if field.ind2 == "2" else "")


def _access(record: Record) -> Iterator[Node]:
    for kind, value in facts.identifiers(record):
        yield _node("identifier", value, type=kind)
    for field in record.get("010"):
        yield _node("identifier", plain(field.first("a")), type="lccn")
    for field in record.get("856"):
        label, note = trimmed(field.first("y3")), plain(field.joined("z"))
        links = [_node("url", _uri(u), displayLabel=label, note=note) for u in field.all("u")]
        location = _node("location", links)
        yield _node("relatedItem", [location]) if field.ind2 == "2" else location
    for field in record.get("852"):
        where = _node("physicalLocation", plain(field.joined("abc")))
        yield _node("location", [where, _node("shelfLocator", plain(field.joined("khijlm")))])
    for tag, kind in (("506", "restriction on access"), ("540", "use and reproduction")):
        for field in record.get(tag):
            yield _from(field, "accessCondition", facts.note(field), type=kind)
    yield _node("recordInfo", _record_info(record))


def _uri(text: str) -> str:
    """Escape what no URI may hold, such as spaces, square brackets or a lone percent sign."""
    text = re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", text.strip())
    address, mark, fragment = text.partition("#")
    return mark.join(quote(part, safe="%/:?@!$&'()*+,;=") for part in (address, fragment))


def _record_info(record: Record) -> Iterator[Node]:
    for field in record.get("040")[:1]:
        yield _node("recordContentSource", plain(field.first("a")), authority="marcorg")
        yield from (_node("descriptionStandard", plain(text)) for text in field.all("e"))
    if re.fullmatch("[0-9]{6}", created := record.control("008")[:6]):
        yield _node("recordCreationDate", created, encoding="marc")
    if re.match("[12][0-9]{13}", changed := record.control("005")):
        yield _node("recordChangeDate", changed, encoding="iso8601")
    number, agency = plain(record.control("001")), plain(record.control("003"))
    yield _node("recordIdentifier", number, source=agency)

"""What a bibliographic record says, as far as Dublin Core and MODS need the same answer."""

import re
from collections.abc import Iterator

from django_oaipmh.formats.marc.record import AUTHORITY, Field, Record
from django_oaipmh.formats.marc.text import plain, trimmed

MAIN_NAMES = ("100", "110", "111")
ADDED_NAMES = ("700", "710", "711", "720")
SERIES = ("440", "490", "800", "810", "811", "830")
# Notes for the public. Those that may be private (541, 561, 583) or local (59X) are not here.
NOTES = (
    *("500", "501", "502", "504", "508", "511", "513", "515", "518", "521"),
    *("530", "533", "536", "538", "545", "546", "550", "555", "580", "586"),
)
SUBDIVISIONS = "vxyz"
#: Every subfield that holds words for people; digits are for links and control.
WORDS = "abcdefghijklmnopqrstuvwxyz"
_HEADINGS = ("100", "110", "111", "130", "148", "150", "151", "155")
_NO_LANGUAGE = {"und", "zxx"}


def titles(record: Record) -> list[Field]:
    """Return the title proper in each script; an authority record has its heading instead."""
    if record.leader[6] == AUTHORITY:
        return record.get(*_HEADINGS)
    return record.get("245") or record.get("130", "240")


def title(field: Field) -> str:
    if field.meaning not in ("245", "246"):
        return trimmed(field.joined(WORDS))
    parts = []
    for code, text in field.subfields:
        if code == "h":
            # The medium is left out, but the punctuation before a subtitle stands after it.
            parts.append("".join(re.findall(r"[:=;]\s*$", text)))
        elif code and code in "abfgknps":
            parts.append(text)
    return trimmed(" ".join(parts))


def name_codes(field: Field) -> str:
    return {"10": "abcdgn", "11": "acdegnq"}.get(field.meaning[1:], "abcdq")


def name(field: Field) -> str:
    return trimmed(before_title(field).joined(name_codes(field)))


def before_title(field: Field) -> Field:
    """Return a heading without the work that it may go on to name."""
    codes = [code for code, _ in field.subfields]
    end = codes.index("t") if "t" in codes else None
    return Field(field.tag, field.ind1, field.ind2, field.subfields[:end])


def role_terms(field: Field) -> list[str]:
    return [trimmed(term) for term in field.all("j" if field.meaning[1:] == "11" else "e")]


def note(field: Field) -> str:
    return plain(field.joined("3abcdefgmnoprtu"))


def publications(record: Record) -> list[Field]:
    """Return the statements of publication, or of production for what is unpublished."""
    rda = record.get("264")
    published = record.get("260") + [field for field in rda if field.ind2 in "1 "]
    return published or [field for field in rda if field.ind2 == "0"]


def coded_year(record: Record) -> str:
    year = record.control("008")[7:11]
    known = re.fullmatch(r"[0-9]{4}", year) and year not in ("0000", "9999")
    return year if known and record.leader[6] not in "uvxyz" else ""


def languages(record: Record) -> list[str]:
    codes = [record.control("008")[35:38]] if record.leader[6] != AUTHORITY else []
    for field in record.get("041"):
        if field.ind2 != "7":
            # Older records run their codes together: "engfre".
            codes += re.findall("[a-z]{3}", field.joined("ad").lower())
    found = (code for code in codes if re.fullmatch("[a-z]{3}", code))
    return [code for code in dict.fromkeys(found) if code not in _NO_LANGUAGE]


def identifiers(record: Record) -> Iterator[tuple[str, str]]:
    """Yield the kind and value of each standard number that is not marked as cancelled."""
    for field in record.get("020"):
        if match := re.match(r"[0-9][0-9-]{7,}[0-9Xx]", field.first("a").strip()):
            yield "isbn", match[0].replace("-", "").upper()
    for field in record.get("022"):
        if match := re.match(r"[0-9]{4}-?[0-9]{3}[0-9Xx]", field.first("a").strip()):
            yield "issn", match[0].upper()
    for field in record.get("024"):
        kinds = {"0": "isrc", "1": "upc", "2": "ismn", "3": "ean", "4": "sici"}
        if value := plain(field.first("a")):
            yield kinds.get(field.ind1) or plain(field.first("2")).lower(), value

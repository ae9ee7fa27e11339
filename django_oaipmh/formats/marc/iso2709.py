"""ISO 2709, the exchange form of MARC, in UTF-8 or MARC-8.

pymarc's reader gives up on a stray byte in the leader, believes a wrong leader/09 and rewrites
odd subfield codes. Real catalogues have all three, so it is used for MARC-8 alone.
"""

import re
from collections.abc import Callable

from django_oaipmh.extras import import_extra
from django_oaipmh.formats.marc.record import Field, MarcError, Record, is_control_tag

_END_OF_RECORD = b"\x1d"
_END_OF_FIELD = b"\x1e"
_SUBFIELD = b"\x1f"
_ESCAPE = b"\x1b"
_LEADER = 24
_ENTRY = 12
# What editors and transfers leave around a record.
_PADDING = b"\r\n\x00\x1a"
# MARC-8 writes a character that it lacks as a numeric reference.
_REFERENCE = re.compile(r"&#x([0-9A-Fa-f]{4,5});")

Decoder = Callable[[bytes], str]


def looks_like_iso2709(data: bytes) -> bool:
    return re.match(rb"(?:\xef\xbb\xbf)?\s*\d{5}", data) is not None


def read_iso2709(data: bytes) -> Record:
    data, end, rest = data.removeprefix(b"\xef\xbb\xbf").lstrip().partition(_END_OF_RECORD)
    if rest.strip(_PADDING + b" \t" + _END_OF_RECORD):
        raise MarcError("The value holds several MARC records. Store one record in each row.")
    head, found, body = (data if end else data.rstrip(_PADDING)).partition(_END_OF_FIELD)
    directory = head[_LEADER:]
    if not found or not directory or len(directory) % _ENTRY:
        raise MarcError(
            "The ISO 2709 record has no whole directory: it was cut short, or has lost its "
            "control characters. Import it again, into a BinaryField."
        )
    leader = head[:_LEADER].decode("latin-1")
    decode = _utf8 if _is_utf8(leader, body) else _marc8
    return Record(leader, (_field(tag, raw, decode) for tag, raw in _split(directory, body)))


def _split(directory: bytes, body: bytes) -> list[tuple[str, bytes]]:
    """Pair each tag with its field's bytes."""
    entries = [directory[at : at + _ENTRY] for at in range(0, len(directory), _ENTRY)]
    chunks = body.split(_END_OF_FIELD)[:-1]
    if len(chunks) != len(entries):
        raise MarcError(
            f"The ISO 2709 record lists {len(entries)} fields but holds {len(chunks)}: it was "
            "cut short or damaged. Import it again."
        )
    # The terminators are trusted above the offsets, which are wrong once a record has been
    # transcoded or has outgrown 99,999 bytes. True offsets may put the fields in another order.
    by_offset, offset = {}, 0
    for chunk in chunks:
        by_offset[b"%05d" % offset] = chunk
        offset += len(chunk) + 1
    if by_offset.keys() == {entry[7:] for entry in entries}:
        chunks = [by_offset[entry[7:]] for entry in entries]
    return [
        (entry[:3].decode("latin-1"), chunk) for entry, chunk in zip(entries, chunks, strict=True)
    ]


def _is_utf8(leader: str, body: bytes) -> bool:
    if leader[9] == "a":
        return True
    # Many exports are UTF-8 without saying so, and MARC-8 is hardly ever valid UTF-8 by chance.
    if body.isascii() or _ESCAPE in body:
        return False
    try:
        body.decode()
    except UnicodeDecodeError:
        return False
    return True


def _field(tag: str, raw: bytes, decode: Decoder) -> Field:
    try:
        if is_control_tag(tag) or (not tag.isdigit() and _SUBFIELD not in raw):
            return Field(tag, data=decode(raw))
        indicators, *parts = raw.split(_SUBFIELD)
        if len(indicators) > 2 and not parts:
            # Text with no subfield code at all would be lost as surplus indicators.
            parts = [b"a" + indicators[2:]]
        both = indicators.decode("latin-1").ljust(2)
        return Field(tag, both[0], both[1], [_subfield(part, decode) for part in parts if part])
    except UnicodeDecodeError as error:
        name = "UTF-8" if decode is _utf8 else "MARC-8"
        raise MarcError(
            f"Field {tag} is not valid {name}, as leader/09 says it is. Correct the field, or "
            "leader/09: 'a' for UTF-8, blank for MARC-8."
        ) from error


def _subfield(raw: bytes, decode: Decoder) -> tuple[str, str]:
    if decode is _utf8:
        text = raw.decode()
        return text[0], text[1:]
    return chr(raw[0]), decode(raw[1:])


def _utf8(raw: bytes) -> str:
    return raw.decode()


def _marc8(raw: bytes) -> str:
    if raw.isascii() and _ESCAPE not in raw:
        text = raw.decode()
    else:
        pymarc = import_extra("pymarc", extra="marc", purpose="Reading MARC-8")
        text = pymarc.marc8_to_unicode(raw, hide_utf8_warnings=True)
    return _REFERENCE.sub(lambda match: chr(int(match[1], 16)), text)

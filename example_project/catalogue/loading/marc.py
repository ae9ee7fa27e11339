"""MARC 21 records, from ISO 2709 or MARCXML, as pymarc records and back to MARCXML."""

import re
import warnings
from contextlib import suppress

import pymarc
from lxml import etree
from pymarc.exceptions import BadSubfieldCodeWarning

from .files import XML_FORBIDS, Unreadable

NAMESPACE = "http://www.loc.gov/MARC21/slim"
_BLANKS = str.maketrans("#_\\", "   ")  # what people and some systems write for a blank


def parse(source: bytes | etree._Element) -> pymarc.Record:
    record = _from_iso2709(source) if isinstance(source, bytes) else _from_marcxml(source)
    record.leader.coding_scheme = "a"  # whatever it was, it is Unicode now
    return record


def _from_iso2709(data: bytes) -> pymarc.Record:
    if not data[:24].isascii():
        data = data[:20] + b"4500" + data[24:]  # these four are the same in all of MARC 21
    try:
        with warnings.catch_warnings(action="ignore", category=BadSubfieldCodeWarning):
            return pymarc.Record(data, force_utf8=_is_utf8(data), hide_utf8_warnings=True)
    except UnicodeDecodeError as error:
        raise Unreadable(f"its text is not in the encoding that it claims ({error})") from None
    except (pymarc.PymarcException, ValueError, IndexError) as error:
        raise Unreadable(f"not ISO 2709 ({error})") from None


def _is_utf8(data: bytes) -> bool:
    """Leader/09 is often wrong, and MARC-8's diacritics are hardly ever valid UTF-8."""
    with suppress(UnicodeDecodeError):
        return not data.decode().isascii()
    return False


def _from_marcxml(element: etree._Element) -> pymarc.Record:
    leader = (element.findtext("{*}leader") or "").translate(_BLANKS)
    if len(leader) != 24:
        leader = leader.strip()
    if len(leader) != 24:
        raise Unreadable(f"its leader has {len(leader)} characters, not 24")
    record = pymarc.Record()
    record.leader = pymarc.Leader(leader)
    for child in element.iterchildren("{*}controlfield", "{*}datafield"):
        if not re.fullmatch(r"\w{3}", tag := child.get("tag", "").strip()):
            raise Unreadable(f"a field has the tag {tag!r:.20}, not three characters")
        record.add_field(_field(tag, child))
    return record


def _field(tag: str, element: etree._Element) -> pymarc.Field:
    indicators = (element.get(name, "").translate(_BLANKS) or " " for name in ("ind1", "ind2"))
    field = pymarc.Field(tag, pymarc.Indicators(*indicators))
    # The element decides, since some systems have control fields with tags such as FMT.
    field.control_field = etree.QName(element).localname == "controlfield"
    if field.control_field:
        text = element.text or ""
        field.data = text.translate(_BLANKS) if tag in ("006", "007", "008") else text
    else:
        field.subfields = [
            pymarc.Subfield(subfield.get("code", ""), subfield.text or "")
            for subfield in element.iterchildren("{*}subfield")
        ]
    return field


def to_marcxml(record: pymarc.Record) -> str:
    root = etree.Element(f"{{{NAMESPACE}}}record", nsmap={None: NAMESPACE})
    _add(root, "leader", XML_FORBIDS.sub(" ", str(record.leader)))
    for field in record.fields:
        if field.control_field:
            _add(root, "controlfield", field.data or "", tag=field.tag)
            continue
        first, second = field.indicators or "  "
        element = _add(root, "datafield", None, tag=field.tag, ind1=first, ind2=second)
        for code, value in field.subfields:
            _add(element, "subfield", value, code=code)
    return etree.tostring(root, encoding="unicode")


def _add(parent: etree._Element, name: str, text: str | None, **attributes: str) -> etree._Element:
    attributes = {key: XML_FORBIDS.sub(" ", value) for key, value in attributes.items()}
    element = etree.SubElement(parent, f"{{{NAMESPACE}}}{name}", attributes)
    element.text = text and XML_FORBIDS.sub("", text)
    return element

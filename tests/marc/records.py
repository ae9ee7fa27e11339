"""MARC records for tests, written and read as lines such as ``245 10 $aEmma /$cJane Austen.``"""

import gzip
from xml.sax.saxutils import escape

from lxml import etree

from tests.support.outside import shared

MARC = "http://www.loc.gov/MARC21/slim"
MARC_XSD = "www.loc.gov/standards/marcxml/schema/MARC21slim.xsd"
MODS_XSD = "www.loc.gov/standards/mods/v3/mods-3-8.xsd"
LEADER = "00000nam a2200000 i 4500"


def marcxml(*fields, leader=LEADER):
    body = "".join(map(_field, fields))
    return f'<record xmlns="{MARC}"><leader>{leader}</leader>{body}</record>'


def _field(line):
    if line.startswith("00"):
        return f'<controlfield tag="{line[:3]}">{escape(line[4:])}</controlfield>'
    ind1, ind2 = line[4:6].replace("_", " ")
    subfields = "".join(
        f'<subfield code="{part[0]}">{escape(part[1:])}</subfield>'
        for part in line[7:].split("$")[1:]
    )
    return f'<datafield tag="{line[:3]}" ind1="{ind1}" ind2="{ind2}">{subfields}</datafield>'


def iso2709(*fields, leader=LEADER, encoding="utf-8"):
    """With the encoding latin-1, each character stands for one byte, as MARC-8 needs."""
    directory = body = b""
    for line in fields:
        content = line[4:]
        if not line.startswith("00"):
            content = line[4:6].replace("_", " ") + line[7:].replace("$", "\x1f")
        data = content.encode(encoding) + b"\x1e"
        directory += b"%s%04d%05d" % (line[:3].encode(), len(data), len(body))
        body += data
    base = 25 + len(directory)
    head = f"{base + len(body) + 1:05}{leader[5:12]}{base:05}{leader[17:]}".encode("latin-1")
    return head + directory + b"\x1e" + body + b"\x1d"


def lines(record):
    found = []
    for field in record.iterchildren(f"{{{MARC}}}controlfield", f"{{{MARC}}}datafield"):
        if field.tag.endswith("controlfield"):
            found.append(f"{field.get('tag')} {field.text}")
        else:
            indicators = (field.get("ind1") + field.get("ind2")).replace(" ", "_")
            subfields = "".join(f"${each.get('code')}{each.text or ''}" for each in field)
            found.append(f"{field.get('tag')} {indicators} {subfields}")
    return found


def real_records(name):
    """Return each record of a shared file, as a host would store it."""
    path = shared(f"records/marc/{name}")
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    if ".xml" in name:
        return [etree.tostring(each) for each in etree.fromstring(data).iter("{*}record")]
    return [each + b"\x1d" for each in data.split(b"\x1d") if each.strip()]

"""A harvester that asks the project's own endpoint in process, and checks every response."""

from dataclasses import dataclass

from django.test import Client
from lxml import etree

from tests.support.outside import SHARED
from tests.support.schemas import schema

OAI = "{http://www.openarchives.org/OAI/2.0/}"
DC = "{http://purl.org/dc/elements/1.1/}"


class ProtocolError(Exception):
    def __init__(self, code, response_date):
        super().__init__(code)
        self.code, self.response_date = code, response_date


@dataclass
class Record:
    identifier: str
    datestamp: str
    sets: list
    deleted: bool
    element: etree._Element

    @classmethod
    def read(cls, element):
        header = element if element.tag == f"{OAI}header" else element.find(f"{OAI}header")
        return cls(
            header.findtext(f"{OAI}identifier"),
            header.findtext(f"{OAI}datestamp"),
            [spec.text for spec in header.iterfind(f"{OAI}setSpec")],
            header.get("status") == "deleted",
            element,
        )

    def dc(self, name):
        return [each.text for each in self.element.iter(f"{DC}{name}")]

    @property
    def title(self):
        return next(iter(self.dc("title")), None)

    @property
    def creators(self):
        return self.dc("creator")

    @property
    def metadata(self):
        return self.element.find(f"{OAI}metadata/*")


class Page(list):
    """Records, with the responseDate of the (first) response and the (last) token element."""

    response_date = None
    resumption = None

    @property
    def token(self):
        return None if self.resumption is None else self.resumption.text

    @property
    def titles(self):
        return [record.title for record in self]


class Harvester:
    def __init__(self, url="/oai/", *, key=None, validate=True):
        self.url, self.validate = url, validate
        self.client = Client(headers={"Authorization": f"Bearer {key}"} if key else {})

    def get(self, verb, **arguments):
        """Return the HTTP response. An argument may end in "_", as from_ must."""
        given = {name.rstrip("_"): value for name, value in arguments.items() if value is not None}
        return self.client.get(self.url, {"verb": verb, **given})

    def ask(self, verb, **arguments):
        """Return the response's root, or raise the protocol's error."""
        response = self.get(verb, **arguments)
        body = response.getvalue()
        assert response.status_code == 200, body
        root = etree.fromstring(body, etree.XMLParser(huge_tree=True))
        if self.validate and (SHARED / "schemas").exists():
            schema().assertValid(root)
        if (error := root.find(f"{OAI}error")) is not None:
            raise ProtocolError(error.get("code"), root.findtext(f"{OAI}responseDate"))
        return root

    def error(self, verb, **arguments):
        try:
            self.ask(verb, **arguments)
        except ProtocolError as error:
            return error.code

    def identify(self):
        root = self.ask("Identify")
        return {etree.QName(each).localname: each.text for each in root.iter()}

    def page(self, verb="ListRecords", token=None, **arguments):
        root = self.ask(verb, resumptionToken=token, **arguments)
        tag = f"{OAI}header" if verb == "ListIdentifiers" else f"{OAI}record"
        page = Page(map(Record.read, root.iterfind(f"{OAI}{verb}/{tag}")))
        page.response_date = root.findtext(f"{OAI}responseDate")
        page.resumption = root.find(f"{OAI}{verb}/{OAI}resumptionToken")
        return page

    def list_records(self, prefix="oai_dc", verb="ListRecords", **arguments):
        """Follow a list to its end. noRecordsMatch gives an empty one."""
        try:
            whole = self.page(verb, metadataPrefix=prefix, **arguments)
        except ProtocolError as error:
            if error.code != "noRecordsMatch":
                raise
            whole = Page()
            whole.response_date = error.response_date
        return self.finish(whole, verb)

    def finish(self, whole, verb="ListRecords"):
        while whole.token:
            page = self.page(verb, whole.token)
            whole += page
            whole.resumption = page.resumption
        return whole

    def list_identifiers(self, prefix="oai_dc", **arguments):
        return self.list_records(prefix, "ListIdentifiers", **arguments)

    def get_record(self, identifier, prefix="oai_dc", **arguments):
        return self.page("GetRecord", identifier=identifier, metadataPrefix=prefix, **arguments)[0]

    def list_sets(self):
        """Return {setSpec: setName} from all pages."""
        sets, token = {}, None
        while True:
            root = self.ask("ListSets", resumptionToken=token)
            for each in root.iter(f"{OAI}set"):
                sets[each.findtext(f"{OAI}setSpec")] = each.findtext(f"{OAI}setName")
            if not (token := root.findtext(f".//{OAI}resumptionToken")):
                return sets

    def prefixes(self, identifier=None):
        root = self.ask("ListMetadataFormats", identifier=identifier)
        return [each.text for each in root.iter(f"{OAI}metadataPrefix")]


class Follower:
    """Harvests what has changed since its last harvest, and keeps a copy."""

    def __init__(self, harvester, clock, prefix="oai_dc", **arguments):
        self.harvester, self.clock, self.prefix, self.arguments = (
            harvester,
            clock,
            prefix,
            arguments,
        )
        self.copy, self.since = {}, None
        # The first request loads the repository, and may stamp records with its own second.
        harvester.get("Identify")
        self.changes()

    def changes(self):
        # Bounds are inclusive, so each harvest and each round of writes has a second of its own.
        self.clock.advance(seconds=1)
        records = self.harvester.list_records(self.prefix, from_=self.since, **self.arguments)
        self.clock.advance(seconds=1)
        self.since = records.response_date
        for record in records:
            self.copy.pop(record.identifier, None)
            if not record.deleted:
                self.copy[record.identifier] = record
        return records

    @property
    def titles(self):
        return sorted(record.title for record in self.copy.values())

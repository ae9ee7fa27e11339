"""A small, correct OAI-PMH provider in memory, which shares no code with the app."""

import datetime as dt
import re
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

OAI = "http://www.openarchives.org/OAI/2.0/"
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
SECONDS = "YYYY-MM-DDThh:mm:ssZ"
LIST_ARGUMENTS = ({"metadataPrefix"}, {"from", "until", "set"})
VERBS = {
    "Identify": (set(), set()),
    "ListMetadataFormats": (set(), {"identifier"}),
    "ListSets": (set(), set()),
    "GetRecord": ({"identifier", "metadataPrefix"}, set()),
    "ListIdentifiers": LIST_ARGUMENTS,
    "ListRecords": LIST_ARGUMENTS,
}


def envelope(content, date="2024-09-01T12:00:00Z", request="<request>http://x.example</request>"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<OAI-PMH xmlns="{OAI}" {XSI} '
        f'xsi:schemaLocation="{OAI} {OAI}OAI-PMH.xsd">'
        f"<responseDate>{date}</responseDate>{request}{content}</OAI-PMH>"
    )


def error(code):
    return envelope(f'<error code="{code}">No.</error>')


def dublin_core(title, links=()):
    return (
        f'<oai_dc:dc xmlns:oai_dc="{OAI}oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/" {XSI} '
        f'xsi:schemaLocation="{OAI}oai_dc/ {OAI}oai_dc.xsd"><dc:title>{title}</dc:title>'
        + "".join(f"<dc:identifier>{escape(link)}</dc:identifier>" for link in links)
        + "</oai_dc:dc>"
    )


def record(identifier, title="T"):
    """A record whose title goes in unescaped."""
    return (
        f"<record><header><identifier>{identifier}</identifier><datestamp>2024-01-01</datestamp>"
        f"</header><metadata>{dublin_core(title)}</metadata></record>"
    )


def page(*records, token=None):
    closing = "" if token is None else f"<resumptionToken>{token}</resumptionToken>"
    return envelope(f"<ListRecords>{''.join(records)}{closing}</ListRecords>")


class Refusal(Exception):
    pass


@dataclass
class Item:
    identifier: str
    time: dt.datetime
    title: str | None
    sets: tuple = ()
    links: tuple = ()


class Provider:
    page_size = 3
    granularity = SECONDS
    deleted_record = "persistent"

    def __init__(self, count=0):
        self.now = dt.datetime(2024, 6, 1, 10, 30, tzinfo=dt.UTC)
        self.items = {}
        self.tokens = {}
        self.sets = []
        for number in range(count):
            self.put(f"oai:x.example:{number}", f"Title {number}")

    def put(self, identifier, title="T", sets=(), links=()):
        self.items[identifier] = Item(identifier, self.now, title, sets, links)
        self.now += dt.timedelta(hours=7)

    def delete(self, identifier):
        self.put(identifier, None, self.items[identifier].sets)
        if self.deleted_record == "no":
            del self.items[identifier]

    def titles(self):
        return {key: item.title for key, item in self.items.items() if item.title is not None}

    def stamp(self, time):
        return time.strftime("%Y-%m-%dT%H:%M:%SZ" if self.granularity == SECONDS else "%Y-%m-%d")

    def __call__(self, request):
        self.base_url = f"http://{request.headers['Host']}{request.path}"
        args = request.args
        try:
            self.check(request.pairs)
            content = f"<{args['verb']}>{getattr(self, args['verb'])(args)}</{args['verb']}>"
        except Refusal as refusal:
            content = f'<error code="{refusal}">No.</error>'
            args = {} if str(refusal) in ("badVerb", "badArgument") else args
        echo = "".join(f" {name}={quoteattr(value)}" for name, value in args.items())
        date = self.now.strftime("%Y-%m-%dT%H:%M:%SZ")
        return envelope(content, date, f"<request{echo}>{self.base_url}</request>")

    def check(self, pairs):
        verbs = [value for name, value in pairs if name == "verb"]
        if len(verbs) != 1 or verbs[0] not in VERBS:
            raise Refusal("badVerb")
        names = [name for name, _ in pairs if name != "verb"]
        if names == ["resumptionToken"] and verbs[0] in ("ListSets", *list(VERBS)[4:]):
            return
        required, optional = VERBS[verbs[0]]
        if len(set(names)) < len(names) or not required <= set(names) <= required | optional:
            raise Refusal("badArgument")
        for name, value in pairs:
            if name in ("set", "metadataPrefix") and not re.fullmatch(r"[\w.:-]+", value):
                raise Refusal("badArgument")

    def Identify(self, args):
        earliest = self.stamp(dt.datetime(2024, 1, 1))
        return (
            f"<repositoryName>Test Library</repositoryName><baseURL>{self.base_url}</baseURL>"
            "<protocolVersion>2.0</protocolVersion><adminEmail>oai@x.example</adminEmail>"
            f"<earliestDatestamp>{earliest}</earliestDatestamp>"
            f"<deletedRecord>{self.deleted_record}</deletedRecord>"
            f"<granularity>{self.granularity}</granularity>"
        )

    def ListMetadataFormats(self, args):
        if "identifier" in args:
            self.item(args)
        return (
            f"<metadataFormat><metadataPrefix>oai_dc</metadataPrefix><schema>{OAI}oai_dc.xsd"
            f"</schema><metadataNamespace>{OAI}oai_dc/</metadataNamespace></metadataFormat>"
        )

    def ListSets(self, args):
        if "resumptionToken" in args:
            raise Refusal("badResumptionToken")
        if not self.sets:
            raise Refusal("noSetHierarchy")
        sets = (f"<set><setSpec>{s}</setSpec><setName>All {s}</setName></set>" for s in self.sets)
        return "".join(sets)

    def GetRecord(self, args):
        self.check_prefix(args)
        return self.record(self.item(args))

    def ListIdentifiers(self, args):
        return self.page(args, self.header)

    def ListRecords(self, args):
        return self.page(args, self.record)

    def item(self, args):
        if args["identifier"] not in self.items:
            raise Refusal("idDoesNotExist")
        return self.items[args["identifier"]]

    def check_prefix(self, args):
        if args["metadataPrefix"] != "oai_dc":
            raise Refusal("cannotDisseminateFormat")

    def header(self, item):
        status = ' status="deleted"' if item.title is None else ""
        return (
            f"<header{status}><identifier>{escape(item.identifier)}</identifier>"
            f"<datestamp>{self.stamp(item.time)}</datestamp>"
            + "".join(f"<setSpec>{spec}</setSpec>" for spec in item.sets)
            + "</header>"
        )

    def record(self, item):
        if item.title is None:
            return f"<record>{self.header(item)}</record>"
        metadata = dublin_core(escape(item.title), item.links)
        return f"<record>{self.header(item)}<metadata>{metadata}</metadata></record>"

    def bounds(self, args):
        given = [args[name] for name in ("from", "until") if name in args]
        time = r"(T\d\d:\d\d:\d\dZ)?" if self.granularity == SECONDS else ""
        for value in given:
            try:
                dt.datetime.fromisoformat(re.fullmatch(rf"\d{{4}}-\d\d-\d\d{time}", value)[0])
            except (TypeError, ValueError):
                raise Refusal("badArgument") from None
        if len({len(value) for value in given}) > 1 or given != sorted(given):
            raise Refusal("badArgument")
        return args.get("from", ""), args.get("until", "9999")

    def in_range(self, stamp, start, end):
        return start <= stamp and stamp[: len(end)] <= end

    def in_set(self, item, spec):
        return any(f"{own}:".startswith(f"{spec}:") for own in item.sets)

    def select(self, args):
        self.check_prefix(args)
        start, end = self.bounds(args)
        if "set" in args and not self.sets:
            raise Refusal("noSetHierarchy")
        return [
            item
            for item in self.items.values()
            if self.in_range(self.stamp(item.time), start, end)
            and ("set" not in args or self.in_set(item, args["set"]))
        ]

    def resume(self, token):
        if token not in self.tokens:
            raise Refusal("badResumptionToken")
        return self.tokens[token]

    def new_token(self, args, offset):
        token = f"t{len(self.tokens)}"
        self.tokens[token] = (args, offset)
        return token

    def page(self, args, write):
        args, offset = (
            self.resume(args["resumptionToken"]) if "resumptionToken" in args else (args, 0)
        )
        if not (items := self.select(args)):
            raise Refusal("noRecordsMatch")
        end = offset + self.page_size
        content = "".join(map(write, items[offset:end]))
        if not offset and end >= len(items):
            return content
        token = escape(self.new_token(args, end)) if end < len(items) else ""
        attributes = f'completeListSize="{len(items)}" cursor="{offset}"'
        return f"{content}<resumptionToken {attributes}>{token}</resumptionToken>"

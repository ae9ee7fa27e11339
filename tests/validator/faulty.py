"""Ways to spoil a correct provider, under the name of the fault that each must be reported as."""

import datetime as dt
import re

from tests.harvester.provider import OAI, XSI, Provider, Refusal
from tests.harvester.server import Answer


class Library(Provider):
    page_size = 4

    def __init__(self):
        super().__init__()
        self.sets = ["art", "maps", "maps:old"]
        for number in range(10):
            sets = [["maps:old"], ["art"], ["art"]][number % 3]
            self.put(f"oai:x.example:{number}", f"Title {number}", sets)
        self.delete("oai:x.example:2")


def rewrite(pattern, replacement, when=""):
    """Edit the responses to the queries that contain `when`."""

    def app(provider):
        return lambda request: (
            re.sub(pattern, replacement, provider(request))
            if when in request.query
            else provider(request)
        )

    return app


def answer(function):
    """Make the answer from the request and the correct body."""
    return lambda provider: lambda request: function(request, provider(request))


def override(**members):
    return lambda provider: type("Faulty", (Library,), members)()


def lenient(change):
    """Answer as if the request's arguments had been put right by `change`."""
    return override(check=lambda self, pairs: Library.check(self, change(pairs)))


def any_dates(self, args):
    return args.get("from", ""), args.get("until", "9999")


def separate_bounds(self, args):
    start = Library.bounds(self, {k: v for k, v in args.items() if k != "until"})[0]
    return start, Library.bounds(self, {k: v for k, v in args.items() if k != "from"})[1]


def forget_filter(self, args, offset):
    return Library.new_token(self, {"metadataPrefix": "oai_dc"}, offset)


def refuse_early_from(self, args):
    if args.get("from", "2024") < "2024":
        raise Refusal("badArgument")
    return Library.bounds(self, args)


def one_use(self, token):
    found = Library.resume(self, token)
    self.tokens[f"used {token}"] = self.tokens.pop(token)
    self.tokens[f"spare {token}"] = None  # So that the next token is a new one.
    return found


def move_on(self, token):
    args, offset = Library.resume(self, token)
    self.tokens[token] = (args, offset + self.page_size)
    return args, offset


def live_item(self, args):
    if (item := Library.item(self, args)).title is None:
        raise Refusal("idDoesNotExist")
    return item


def hiding(self, args):
    return re.sub(r"<header><identifier>[^<]*:4<.*?</header>", "", self.page(args, self.header))


def local_time(self, stamp, start, end):
    shifted = self.stamp(dt.datetime.fromisoformat(stamp) + dt.timedelta(hours=9))
    return Library.in_range(self, shifted, start, end)


def status(code):
    return answer(lambda request, body: Answer(body, code if "<error" in body else 200))


def headers(**values):
    values = {name.replace("_", "-"): value for name, value in values.items()}
    return answer(lambda request, body: Answer(body, headers=values))


def wrong_code(code):
    return rewrite(f'code="{code}"', 'code="noMetadataFormats"')


TITLE = "Title 4"
CODES = """badVerb badArgument badResumptionToken cannotDisseminateFormat idDoesNotExist
noRecordsMatch""".split()  # noqa: SIM905
DESCRIPTION = (
    f'<description><friends xmlns="{OAI}friends/" xsi:schemaLocation="{OAI}friends/ '
    f'{OAI}friends.xsd"><enemy/></friends></description></Identify>'
)

FAULTY = {
    "http-status": [
        answer(lambda request, body: body if request.query else Answer("Server Error", 500)),
        status(500),
    ],
    "content-type": [headers(Content_Type="text/html")],
    "encoding": [rewrite("UTF-8", "ISO-8859-1")],
    "not-xml": [
        rewrite(TITLE, "a\x03"),
        rewrite(TITLE, "3&ndash;9"),
        rewrite(TITLE, '<?xml version="1.0"?>'),
        rewrite("^", "Warning: slow\n"),
        rewrite("^", "\n"),
        rewrite("</OAI-PMH>", "", "ListRecords"),
        rewrite(r"\?>", '?><!DOCTYPE OAI-PMH [<!ENTITY a "b">]>'),
        answer(lambda request, body: body.encode().replace(TITLE.encode(), b"caf\xe9")),
    ],
    "envelope": [
        rewrite(f' xmlns="{OAI}"', ""),
        rewrite("<request.*</request>", ""),
        rewrite(
            r"(<datestamp>2024-06-02T14[^/]*/datestamp>)(<setSpec>art</setSpec>)",
            r"\2\1",
            "ListRecords",
        ),
    ],
    "response-date": [rewrite("Z</responseDate>", "+02:00</responseDate>")],
    "request-echo": [
        rewrite("<request>", '<request verb="Identify">'),
        rewrite(' metadataPrefix="oai_dc"', ""),
        rewrite('from="1900-01-01"', 'from="1901-01-01"'),
    ],
    "post": [
        answer(lambda request, body: Answer(status=405) if request.method == "POST" else body),
        answer(
            lambda request, body: (
                Answer(
                    status=301,
                    headers={"Location": f"/oai/?{request.query * (request.method == 'GET')}"},
                )
                if request.path == "/oai"
                else body
            )
        ),
    ],
    "error-code": [
        *map(wrong_code, CODES),
        override(
            __init__=lambda self: (Provider.__init__(self, 2), None)[1],
            select=lambda self, args: Library.select(
                self, {k: args[k] for k in args.keys() - {"set"}}
            ),
        ),
        lenient(lambda pairs: list(dict(pairs).items())),
        lenient(lambda pairs: [pair for pair in pairs if pair[0] != "colour"]),
        lenient(lambda pairs: pairs[:2] if "resumptionToken" in dict(pairs) else pairs),
        override(bounds=any_dates),
        override(bounds=separate_bounds),
        override(
            granularity="YYYY-MM-DD", bounds=lambda self, args: Library.bounds(Library(), args)
        ),
    ],
    "refused": [override(bounds=refuse_early_from)],
    "identify": [
        rewrite(">2.0<", ">1.1<"),
        rewrite("oai@x.example", "nobody"),
        rewrite("Test Library", ""),
        override(deleted_record="sometimes"),
    ],
    "no-dublin-core": [
        rewrite(">oai_dc</metadataPrefix>", ">dc</metadataPrefix>"),
        rewrite("oai_dc/</metadataNamespace>", "oai_dc</metadataNamespace>"),
    ],
    "format-list": [
        rewrite("<metadataFormat>.*</metadataFormat>", r"\g<0>\g<0>"),
        rewrite(">oai_dc</metadataPrefix>", ">dc</metadataPrefix>", "identifier="),
    ],
    "set-list": [rewrite(">art<", ">%C3%89tudes<"), rewrite("<set>.*</set>", r"\g<0>\g<0>")],
    "set-unlisted": [
        rewrite("<set><setSpec>maps<.*?</set>", ""),
        rewrite("<set><setSpec>art<.*?</set>", ""),
    ],
    "set-filter": [
        override(in_set=lambda self, item, spec: spec in item.sets),
        override(in_set=lambda self, item, spec: spec != "no-such-set"),
        override(new_token=forget_filter),
    ],
    "identifier": [rewrite("oai:x.example:4", "record 4")],
    "datestamp": [
        rewrite(r"T14:30:00Z</datestamp>", "</datestamp>"),
        rewrite("T00:00:00Z</earliest", "</earliest"),
    ],
    "earliest-datestamp": [rewrite("<earliestDatestamp>2024-01", "<earliestDatestamp>2024-07")],
    "future-datestamp": [rewrite("<responseDate>2024-06", "<responseDate>2024-05")],
    "deleted-record": [
        override(
            deleted_record="persistent",
            Identify=lambda self, args: Library.Identify(self, args).replace("persistent", "no"),
        ),
        rewrite("<header>(<identifier>[^<]*:4<)", r'<header status="deleted">\1'),
    ],
    "payload": [
        rewrite("<metadata>.*?</metadata>", ""),
        rewrite("<oai_dc:dc.*?</oai_dc:dc>", r"\g<0>\g<0>"),
        rewrite("</Identify>", "<description>Plain text</description></Identify>"),
        rewrite("</metadata>", "</metadata><about><note/></about>"),
    ],
    "namespace": [rewrite(f'xmlns:oai_dc="{OAI}oai_dc/"', 'xmlns:oai_dc="urn:other"')],
    "schema": [rewrite(TITLE, "<dc:b>bold</dc:b>"), rewrite("</Identify>", DESCRIPTION)],
    "get-record": [
        override(item=live_item),
        rewrite("<setSpec>.*?</setSpec>", "", "GetRecord"),
        rewrite("<identifier>oai", "<identifier>urn", "GetRecord"),
    ],
    "lists-differ": [override(ListIdentifiers=hiding)],
    "duplicate": [
        override(new_token=lambda self, args, end: Library.new_token(self, args, end - 1))
    ],
    "empty-page": [
        rewrite(
            '<error code="noRecordsMatch">No.</error>', "<ListIdentifiers/>", "ListIdentifiers"
        ),
        rewrite("<record>.*</record>", "", "resumptionToken"),
    ],
    "token-refused": [override(new_token=lambda self, args, end: "lost")],
    "token-loop": [override(new_token=lambda self, args, end: Library.new_token(self, args, 0))],
    "token-reuse": [override(resume=one_use), override(resume=move_on)],
    "last-token": [rewrite("<resumptionToken[^>]*></resumptionToken>", "")],
    "cursor": [rewrite('cursor="4"', 'cursor="1"')],
    "date-boundary": [
        override(in_range=lambda self, stamp, start, end: start <= stamp <= end),
        override(
            in_range=lambda self, stamp, start, end: start < stamp and stamp[: len(end)] <= end
        ),
        override(in_range=local_time),
    ],
    "date-filter": [
        override(in_range=lambda self, stamp, start, end: start <= stamp),
        override(in_range=lambda self, stamp, start, end: start[:10] <= stamp[:10] <= end[:10]),
        override(new_token=forget_filter),
    ],
    "error-status": [status(422)],
    "base-url": [rewrite("<baseURL>[^<]*", "<baseURL>http://x.example/")],
    "clock": [headers(Date="Tue, 04 Jun 2024 06:30:00 GMT")],
    "schema-location": [
        rewrite(f'xsi:schemaLocation="{OAI}oai_dc/[^"]*"', ""),
        rewrite(f'1.1/" {XSI}', '1.1/"'),
    ],
    "list-size": [rewrite('completeListSize="10"', 'completeListSize="12"')],
    "no-records": [lambda provider: Provider()],
    "no-schema": [rewrite("<schema>[^<]*", f"<schema>{__file__}")],
}

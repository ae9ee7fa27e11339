"""Asking one question, and checking what every answer must have."""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from lxml import etree

from django_oaipmh.harvester.dates import parse_time
from django_oaipmh.harvester.endpoint import Reply, encode
from django_oaipmh.harvester.errors import HarvestError
from django_oaipmh.harvester.repair import Damage, cut_envelope, excerpt, parse_strictly
from django_oaipmh.harvester.retry import http_date, raise_if_busy, retrying
from django_oaipmh.protocol.names import is_identifier
from django_oaipmh.validator.faults import Fault, Findings
from django_oaipmh.validator.schemas import Schemas

NAMESPACE = "http://www.openarchives.org/OAI/2.0/"
OAI = f"{{{NAMESPACE}}}"
SECOND = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.ASCII)
RETRIES = 2

Element = etree._Element
Pairs = Sequence[tuple[str, str]]
# Sends the arguments, by POST if the flag is set.
Send = Callable[[Pairs, bool], Reply]


@dataclass(frozen=True)
class Answer:
    """``content`` is the verb's element. With neither it nor ``errors``, the fault is known."""

    findings: Findings
    request: str
    content: Element | None = None
    errors: tuple[str, ...] = ()
    date: dt.datetime | None = None

    def flag(self, fault: Fault, what: str) -> None:
        self.findings.add(fault, what, self.request)

    def expect_result(self, fault: Fault = Fault.REFUSED) -> Element | None:
        if self.errors:
            self.flag(fault, f"The answer to {self.request} is {', '.join(self.errors)}.")
        return self.content


class Probe:
    def __init__(self, send: Send, report: Callable[[str], None]) -> None:
        self.findings = Findings()
        self.requests = self.records = self.validated = 0
        self._send = send
        self._report = report
        self._schemas = Schemas()

    def ask(self, verb: str, arguments: Mapping[str, str] | None = None) -> Answer:
        return self.send([("verb", verb), *(arguments or {}).items()])

    def send(self, pairs: Pairs, *, post: bool = False) -> Answer:
        self.requests += 1
        reply = retrying(lambda: self._attempt(pairs, post), RETRIES, self._report)
        answer = Answer(self.findings, f"{'POST ' if post else '?'}{encode(pairs)}")
        if post and b"<Identify" not in reply.body and b":Identify" not in reply.body:
            answer.flag(Fault.POST, f"POST gives HTTP {reply.status}, and no Identify element.")
            return answer
        root = _parse(reply, answer)
        if root is None:
            return answer
        errors = tuple(error.get("code", "") for error in root.iterfind(f"{OAI}error"))
        verb = dict(pairs).get("verb", "")
        content = next((child for child in root if child.tag == f"{OAI}{verb}"), None)
        _check_http(reply, answer, errors)
        _check_echo(root, answer, pairs, errors)
        names = [etree.QName(child).localname for child in root.iterchildren(etree.Element)]
        # A wrong answer to a request without one verb is a matter of its error code.
        expected = ["error"] * len(errors) or ([verb] if content is not None else names[2:3])
        if names != ["responseDate", "request", *expected] or not expected:
            answer.flag(Fault.ENVELOPE, f"OAI-PMH holds {', '.join(names) or 'nothing'}.")
        elif not errors and content is None:
            answer.flag(Fault.ERROR_CODE, f"The answer to the verb {verb!r} is {names[2]}.")
        self.validate(root, f"{NAMESPACE}OAI-PMH.xsd", answer, "The response", Fault.ENVELOPE)
        date = _check_date(root, reply, answer)
        return Answer(self.findings, answer.request, None if errors else content, errors, date)

    def _attempt(self, pairs: Pairs, post: bool) -> Reply:
        reply = self._send(pairs, post)
        if reply.status in (429, 503):
            raise_if_busy(reply.status, reply.headers, reply.body)
        if reply.status in (401, 403) and self.requests == 1:
            raise HarvestError(
                f"The endpoint refuses access with HTTP {reply.status}: {excerpt(reply.body)}. "
                "Pass a valid key with --key."
            )
        return reply

    def validate(
        self, element: Element, url: str, answer: Answer, name: str, fault: Fault = Fault.SCHEMA
    ) -> bool:
        """Check ``element`` against the schema at ``url``, and say whether that was possible."""
        problems = self._schemas.problems(element, url)
        if problems is None:
            answer.flag(Fault.NO_SCHEMA, f"Nothing was checked against {url}.")
        elif problems:
            answer.flag(fault, f"{name} is not valid: {problems[0]}")
        return problems is not None


def _parse(reply: Reply, answer: Answer) -> Element | None:
    if reply.status != 200 and b"OAI-PMH" not in reply.body[:2000].partition(b"<html")[0]:
        answer.flag(Fault.HTTP_STATUS, f"HTTP {reply.status}: {excerpt(reply.body)}")
        return None
    declared = re.match(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", reply.body)
    if declared and declared[1].upper() != b"UTF-8":
        answer.flag(Fault.ENCODING, f"The response declares {declared[1].decode()}.")
        return None
    damage = Damage()
    try:
        root = parse_strictly(cut_envelope(reply.body, damage))
    except (HarvestError, etree.XMLSyntaxError) as error:
        answer.flag(Fault.NOT_XML, getattr(error, "msg", str(error)))
        return None
    if damage.repaired or re.match(rb"\s+<\?xml\s", reply.body):
        answer.flag(Fault.NOT_XML, f"There is text around the XML: {excerpt(reply.body)}")
    if root.tag != f"{OAI}OAI-PMH":
        answer.flag(Fault.ENVELOPE, f"The root element is not in the namespace {NAMESPACE}.")
        return None
    return root


def _check_http(reply: Reply, answer: Answer, errors: Sequence[str]) -> None:
    kind = reply.headers.get("Content-Type", "")
    if kind.partition(";")[0].strip().lower() != "text/xml":
        answer.flag(Fault.CONTENT_TYPE, f"Content-Type is {kind!r}.")
    if errors and 400 <= reply.status < 500:
        answer.flag(Fault.ERROR_STATUS, f"{errors[0]} comes with HTTP {reply.status}.")
    elif reply.status != 200:
        answer.flag(Fault.HTTP_STATUS, f"The status is HTTP {reply.status}.")


def _check_echo(root: Element, answer: Answer, pairs: Pairs, errors: Sequence[str]) -> None:
    if (request := root.find(f"{OAI}request")) is None:
        return
    echoed = dict(request.attrib)
    # To repeat an identifier that is no URI could make the response invalid.
    pairs = [(name, value) for name, value in pairs if name != "identifier" or is_identifier(value)]
    if {"badVerb", "badArgument"} & set(errors):
        if echoed:
            answer.flag(Fault.REQUEST_ECHO, f"After {errors[0]}, request has attributes.")
    elif missing := [name for name, _ in pairs if name not in echoed]:
        answer.flag(Fault.REQUEST_ECHO, f"The request element lacks {', '.join(missing)}.")
    elif changed := [name for name, value in dict(pairs).items() if echoed[name] != value]:
        answer.flag(Fault.REQUEST_ECHO, f"The request element alters {', '.join(changed)}.")


def _check_date(root: Element, reply: Reply, answer: Answer) -> dt.datetime | None:
    text = root.findtext(f"{OAI}responseDate", "").strip()
    date = parse_time(text)
    if not date or not SECOND.fullmatch(text):
        answer.flag(
            Fault.RESPONSE_DATE, f"responseDate is written as {re.sub('[0-9]', '9', text)!r}."
        )
    elif (sent := http_date(reply.headers.get("Date", ""))) and (
        minutes := abs(date - sent) // dt.timedelta(minutes=1)
    ) >= 15:
        answer.flag(Fault.CLOCK, f"responseDate and HTTP's Date are {minutes} minutes apart.")
    return date

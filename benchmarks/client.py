"""A harvester that only finds the token, and what checks its pages when the clock is stopped."""

import gzip
import re
import time
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

from lxml import etree

from .measuring import expect

TOKEN = re.compile(rb"<resumptionToken[^>]*(?<!/)>([^<]+)</")


def fetch(url, arguments, compressed=False):
    address = urlsplit(url)
    with closing(HTTPConnection(address.netloc, timeout=600)) as connection:
        headers = {"Accept-Encoding": "gzip" if compressed else "identity"}
        connection.request("GET", f"{address.path}?{urlencode(arguments)}", headers=headers)
        response = connection.getresponse()
        body = response.read()
    expect(response.status, 200, f"{url} {arguments} {body[:200]}")
    return gzip.decompress(body) if compressed else body


def list_records(prefix, **filters):
    return {"verb": "ListRecords", "metadataPrefix": prefix, **filters}


def pages(url, arguments, compressed=False):
    """Give the arguments, the body and the seconds taken for each page of a list."""
    while arguments:
        started = time.perf_counter()
        body = fetch(url, arguments, compressed)
        token = TOKEN.search(body[-1000:])
        yield arguments, body, time.perf_counter() - started
        arguments = token and {"verb": arguments["verb"], "resumptionToken": token[1].decode()}


def count(body):
    return body.count(b"</header>")


@dataclass
class Harvest:
    seconds: float = 0
    records: int = 0
    pages: int = 0
    bytes: int = 0
    last_request: dict | None = None

    @property
    def rate(self):
        return self.records / self.seconds


def harvest(url, dataset, compressed=False):
    """Fetch all of a dataset's records, and fail if their number is wrong."""
    done = Harvest()
    for arguments, body, seconds in pages(url, list_records(dataset.prefix), compressed):
        done.seconds += seconds
        done.records += count(body)
        done.pages += 1
        done.bytes += len(body)
        done.last_request = arguments
    expect(done.records, dataset.records, f"records from {url}")
    return done


def contents(body):
    """Give {identifier: its sets and texts, or None if deleted}, however the XML is laid out."""
    root = etree.fromstring(body)
    errors = {error.get("code") for error in root.iterfind("{*}error")}
    expect(errors - {"noRecordsMatch"}, set(), "errors")
    found = {}
    for record in root.iterfind("*/{*}record"):
        header, metadata = record.find("{*}header"), record.find("{*}metadata")
        values = metadata is not None and sorted(
            (leaf.tag.rpartition("}")[2], leaf.text or "")
            for leaf in (*header.iterfind("{*}setSpec"), *metadata.iter("{*}*"))
            if not len(leaf) and not leaf.tag.endswith("leader")
        )
        found[header.findtext("{*}identifier")] = values or None
    return found


def response_date(body):
    return re.search(rb"<responseDate>([^<]+)", body)[1].decode()

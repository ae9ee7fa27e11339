"""Compare the harvester's Python API with Sickle: python -m benchmarks.harvester

Each client runs in a process of its own, against ready-made pages of 1 KB records on loopback.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from functools import partial

from tests.harvester.provider import dublin_core, envelope
from tests.harvester.server import Server

from .measuring import Figure, expect, memory_figures, peak_megabytes

FIELDS = {
    "creator": ["Brontë, Charlotte", "Smith, Elder &amp; Co."],
    "subject": ["Governesses", "Country homes", "Yorkshire (England)"],
    "description": ["An orphan grows up, and takes a post at a house with a secret. " * 3],
    "date": ["1847"],
    "type": ["Text"],
    "language": ["eng"],
}
METADATA = dublin_core("Volume @", ["https://library.example.org/books/@/"]).replace(
    "</oai_dc:dc>",
    "".join(f"<dc:{name}>{v}</dc:{name}>" for name, values in FIELDS.items() for v in values)
    + "</oai_dc:dc>",
)
RECORD = (
    "<record><header><identifier>oai:library.example.org:@</identifier>"
    "<datestamp>2024-03-05T15:00:00Z</datestamp><setSpec>books</setSpec></header>"
    f"<metadata>{METADATA}</metadata></record>"
)


def pages(total, size):
    """Make an app that costs almost nothing: its pages differ only in a number."""
    records = "".join(RECORD.replace("@", f"@-{number}") for number in range(size))
    page = envelope(f"<ListRecords>{records}<resumptionToken>$</resumptionToken></ListRecords>")
    start, end = page.encode().split(b"$")
    pieces = start.split(b"@")

    def app(request):
        number = int(request.args.get("resumptionToken", 1))
        token = number + 1 if number * size < total else ""
        return str(number).encode().join(pieces) + str(token).encode() + end

    return app


def every_field(record):
    """Do the work that Sickle does for each record, asked or not."""
    fields = defaultdict(list)
    for element in record.metadata:
        fields[element.tag.rpartition("}")[2]].append(element.text)
    return record.identifier, fields


def title(record):
    return record.identifier, record.metadata.findtext("{http://purl.org/dc/elements/1.1/}title")


def ours(read, url):
    from django_oaipmh.harvester import Harvester

    return partial(map, read, Harvester(url).records())


def sickle(url):
    from sickle import Sickle

    client = Sickle(url)
    return lambda: (
        (record.header.identifier, record.metadata)
        for record in client.ListRecords(metadataPrefix="oai_dc")
    )


CLIENTS = {
    "every field": partial(ours, every_field),
    "sickle": sickle,
    "title": partial(ours, title),
}


def run_client(name, url):
    harvest = CLIENTS[name](url)
    wall, cpu, count, last = time.perf_counter(), time.process_time(), 0, None
    for record in harvest():
        count, last = count + 1, record
    seconds = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    return {**seconds, "count": count, "last": last, "megabytes": peak_megabytes(os.getpid())}


def measure(name, total, page_size):
    with Server(pages(total, page_size)) as server:
        command = [sys.executable, "-m", "benchmarks.harvester", "--client", name, server.url]
        result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    expect(result["count"], total, f"records of {name}")
    return result


def figures(records, page_size, rounds):
    records = max(records // page_size, 1) * page_size
    runs = {name: [] for name in CLIENTS}
    for _ in range(rounds):
        for name in CLIENTS:
            runs[name].append(measure(name, records, page_size))
    expect(runs["every field"][0]["last"], runs["sickle"][0]["last"], "the last record")
    for name in ("title", "every field"):
        wall, cpu = (
            [records / statistics.median(run[clock] for run in runs[n]) for n in (name, "sickle")]
            for clock in ("wall", "cpu")
        )
        detail = f"{wall[0]:,.0f} against {wall[1]:,.0f}; {cpu[0] / cpu[1]:.2f}× by CPU time"
        measured = f"Records a second against Sickle, reading {name}"
        yield Figure(measured, wall[0] / wall[1], detail=detail, at_least=2)
    large = measure("every field", 10 * records, page_size)["megabytes"]
    small = runs["every field"][0]["megabytes"]
    yield from memory_figures(f"{10 * records:,} records", large, small, f"{records:,}")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.harvester", description=__doc__)
    parser.add_argument("--records", type=int, default=50_000)
    parser.add_argument("--page-size", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--client", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.client:
        print(json.dumps(run_client(*options.client)))
        return 0
    missed = False
    for figure in figures(options.records, options.page_size, options.rounds):
        notes = "; ".join(filter(None, (figure.verdict, figure.target, figure.detail)))
        print(f"{figure.measure}: {figure.shown(figure.value)}  {notes}", flush=True)
        missed |= figure.verdict == "MISSED"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

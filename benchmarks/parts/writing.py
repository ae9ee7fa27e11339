import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

from .. import client
from ..measuring import Figure, expect, time_ratio

HARVESTERS = 16


def save(datasets, options):
    """A tracked save() against an untracked one, inside a transaction."""
    count = min(500, options.small)
    with datasets.scratch(count) as dataset:
        dataset.fill_and_publish()
        for way, has_triggers in [("signals", False), ("triggers", True)]:
            tracked, untracked = dataset.job("saves", count, 21, OAIPMH_TRIGGERS=has_triggers)
            detail = f"{tracked / count * 1e6:.0f} µs against {untracked / count * 1e6:.0f} µs"
            measure = f"A `save()` tracked by {way} against an untracked one"
            yield Figure(measure, tracked / untracked, detail=detail, at_most=2)


def triggers(datasets, options):
    """A bulk insert with triggers against one without."""
    with datasets.scratch(options.small) as dataset:
        dataset.fill()
        results = dataset.job("bulk_inserts", options.small, 9, OAIPMH_TRIGGERS=True)
    for way, times in results.items():
        measure = f"`{way}` of {options.small:,} rows with triggers against without"
        yield time_ratio(measure, *times, at_most=2)


class Mirror:
    """A harvester's copy, kept up by asking from the date of its last harvest's first page."""

    def __init__(self, url):
        self.url, self.since = url, {}
        self.records, self.errors, self.requests = {}, [], 0

    def update(self):
        started = None
        try:
            for _, body, _ in client.pages(self.url, client.list_records("oai_dc", **self.since)):
                started = started or client.response_date(body)
                self.requests += 1
                self.records |= client.contents(body)
        except Exception as error:
            self.errors.append(error)
        else:
            self.since = {"from": started}

    def follow(self, writer):
        self.update()
        while writer.poll() is None:
            self.update()

    def differences(self, truth):
        return sum(self.records.get(key) != truth.get(key) for key in {*self.records, *truth})


def crowd(datasets, options):
    """Sixteen harvesters at once during writes, compared at the end with the host's tables."""
    with datasets.scratch(options.small // 2) as dataset:
        dataset.fill_and_publish()
        with dataset.serve(workers=4) as server:
            mirrors = [Mirror(f"{server.url}/oai/") for _ in range(HARVESTERS)]
            job = dataset.job_arguments("keep_writing", options.write_seconds)
            with (
                dataset.project.start(*job, stdout=subprocess.PIPE) as writer,
                ThreadPoolExecutor(HARVESTERS) as pool,
            ):
                list(pool.map(lambda mirror: mirror.follow(writer), mirrors))
                output = writer.stdout.read()
            expect(writer.returncode, 0, "the writer's exit status")
            truth = Mirror(f"{server.url}/hand-written/")
            for mirror in (truth, *mirrors):
                mirror.update()
            expect(truth.errors, [], "errors of the hand-written view")
            if errors := [error for mirror in mirrors for error in mirror.errors]:
                print(errors[0], server.log.read_text()[-3000:], sep="\n")
    what = f"{HARVESTERS} harvesters during {json.loads(output):,} writes"
    requests = sum(mirror.requests for mirror in mirrors)
    yield Figure(f"{what}: errors", len(errors), "", f"in {requests:,} requests", at_most=0)
    wrong = sum(mirror.differences(truth.records) for mirror in mirrors)
    detail = f"in copies of {len(truth.records):,}"
    yield Figure(f"{what}: wrong records", wrong, "", detail, at_most=0)

"""Figures, their targets, and the instruments that the parts share."""

import re
import statistics
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

EPOCH = datetime(2015, 1, 1, tzinfo=UTC)
COLLECTIONS = 20


@dataclass
class Figure:
    measure: str
    value: float
    unit: str = "×"
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None
    bar: str = ""  # its label in the chart, if it is drawn

    @property
    def target(self):
        bounds = {"at least": self.at_least, "at most": self.at_most}
        return ", ".join(f"{k} {self.shown(v)}" for k, v in bounds.items() if v is not None)

    @property
    def verdict(self):
        if not self.target:
            return ""
        low = self.at_least is not None and self.value < self.at_least
        high = self.at_most is not None and self.value > self.at_most
        return "MISSED" if low or high else "met"

    def shown(self, value):
        number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{number}{'' if self.unit in ('×', '') else ' '}{self.unit}"


def time_ratio(measure, seconds, baseline, **target):
    detail = f"{seconds * 1000:,.1f} ms against {baseline * 1000:,.1f} ms"
    return Figure(measure, seconds / baseline, detail=detail, **target)


def memory_figures(measure, megabytes, baseline, against):
    yield Figure(f"{measure}: peak memory", megabytes, "MB", at_most=200)
    detail = f"{megabytes:.0f} MB against {baseline:.0f} MB"
    yield Figure(f"{measure}: against {against}", megabytes / baseline, detail=detail, at_most=1.2)


def seconds_of(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def medians(*actions, rounds):
    """Time actions in turn, after a round of warming up, so that noise falls on all alike."""
    times = [[seconds_of(action) for action in actions] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def peak_megabytes(pid):
    """Read Linux's high-water mark. getrusage() would include what the parent had at the fork."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024 / 1e6


def worker_peak_megabytes(server):
    pid = server.process.pid
    workers = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return max(map(peak_megabytes, [pid, *workers]))


def expect(actual, wanted, what):
    """Refuse to report the speed of a wrong answer."""
    if actual != wanted:
        raise AssertionError(f"{what}: expected {wanted!r:.300}, got {actual!r:.300}")

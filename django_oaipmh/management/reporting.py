"""What ``oai_sync`` prints while it works and when it is done."""

import time
from collections import Counter

from django.core.management.base import OutputWrapper

from django_oaipmh.operations.health import open_failures
from django_oaipmh.publishing.setup import Setup

_SHOWN_FAILURES = 10


class ProgressLine:
    """One line that is redrawn on a terminal, and a new line now and then in a log."""

    def __init__(self, stream: OutputWrapper, slug: str, *, is_quiet: bool) -> None:
        self._stream, self._slug, self._is_quiet = stream, slug, is_quiet
        self._is_terminal = stream.isatty()
        self._started = time.monotonic()
        self._shown = float("-inf")

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def show(self, examined: int) -> None:
        is_due = self.seconds - self._shown > (0.2 if self._is_terminal else 10)
        if examined and is_due and not self._is_quiet:
            self._shown = self.seconds
            line = (
                f"{self._slug}: {examined:,} objects so far, {examined / self._shown:,.0f} a second"
            )
            self._stream.write(line, ending="\x1b[K\r" if self._is_terminal else "\n")
            self._stream.flush()

    def clear(self) -> None:
        if self._is_terminal and self._shown >= 0:
            self._stream.write("\x1b[K", ending="")


def summary(slug: str, tally: Counter[str], seconds: float) -> str:
    kinds = ["added", "changed", "deleted", "unchanged", "failed"]
    kinds += ["restamped"] if tally["restamped"] else []
    records = ", ".join(f"{tally[kind]:,} {kind}" for kind in kinds)
    return f"{slug}: {tally['examined']:,} objects in {seconds:.1f} s. Records: {records}."


def failure_lines(setup: Setup) -> list[str]:
    failures = open_failures().filter(repository=setup.id)
    lines = [
        f"  {setup.adapters[each.adapter].label} {each.host_key} as {each.prefix}: {each.message}"
        for each in failures.order_by("id")[:_SHOWN_FAILURES]
    ]
    if len(lines) == _SHOWN_FAILURES and (more := failures.count() - len(lines)):
        lines.append(f"  and {more:,} more, which the admin lists")
    return lines

"""What ``oai_sync --check`` prints."""

from collections.abc import Callable, Iterator

from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError
from django.db import DatabaseError

from django_oaipmh import clock
from django_oaipmh.management.reporting import failure_lines
from django_oaipmh.management.selection import chosen_repositories
from django_oaipmh.operations.health import Finding, Health, Level, unserved_findings, worst
from django_oaipmh.publishing.setup import Setup

_WORDS = {Level.NOTE: "OK", Level.FAILING: "FAILING", Level.STUCK: "STUCK"}


def check_health(slugs: list[str] | None, say: Callable[[str], None]) -> None:
    """Describe each repository, and end with the status of the worst finding."""
    try:
        found = list(_survey(slugs, say))
    except DatabaseError as error:
        raise CommandError(f"The database cannot be read: {error}", returncode=2) from error
    if level := worst(finding for _, finding in found):
        lines = (f"{slug}: {finding.text}" for slug, finding in found if finding.level)
        raise CommandError("\n".join(lines), returncode=int(level))


def _survey(slugs: list[str] | None, say: Callable[[str], None]) -> Iterator[tuple[str, Finding]]:
    for repository in chosen_repositories(slugs):
        try:
            health = Health(Setup(repository))
            findings, lines = health.findings, list(_describe(health))
        except ImproperlyConfigured as error:
            findings, lines = [Finding(Level.FAILING, str(error))], [str(error)]
        say(f"{repository.slug}: {_WORDS[worst(findings)]}")
        for line in lines:
            say(f"  {line}")
        yield from ((repository.slug, finding) for finding in findings)
    for slug, finding in () if slugs else unserved_findings():
        say(f"{slug}: {_WORDS[finding.level]}\n  {finding.text}")
        yield slug, finding


def _describe(health: Health) -> Iterator[str]:
    for prefix, live, deleted, failures in health.formats:
        yield f"{prefix}: {live:,} records, {deleted:,} tombstones, {failures:,} failures"
    queue, last = health.queue, health.last_harvest
    waited = "" if queue.oldest is None else f", the oldest {clock.now() - queue.oldest:,} s old"
    yield f"queue: {queue.length:,} changes, {queue.passes:,} passes{waited}"
    when = f"{clock.to_datetime(last.last_activity):%Y-%m-%dT%H:%M:%SZ}" if last else "none"
    yield f"last harvest: {when}"
    yield from (finding.text for finding in health.findings)
    yield from failure_lines(health.setup)

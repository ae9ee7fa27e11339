"""Asking for a task once the transaction that queued some work has committed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from django.db import connections

from django_oaipmh.conf import Config
from django_oaipmh.tasks import alarms
from django_oaipmh.tasks.engines import engine
from django_oaipmh.tracking.queue import migrating, work_queued

_is_quiet: ContextVar[bool] = ContextVar("oaipmh_in_task", default=False)


def connect(setting: str = "OAIPMH", **kwargs: Any) -> None:
    """Listen only where ``TASKS`` is set, so that other hosts' saves cost nothing more."""
    if setting == "OAIPMH":
        work_queued.disconnect(_work_queued)
        # The system checks name a wrong value or a missing library.
        with suppress(Exception):
            if name := Config().TASKS:
                work_queued.connect(_work_queued)
            if name == "celery":
                engine()  # A worker runs only the tasks that it has imported.


@contextmanager
def staying_quiet() -> Iterator[None]:
    """Ask for no task within a task, which looks at what is left when it ends."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def _work_queued(using: str, **kwargs: Any) -> None:
    connection = connections[using]
    # With autocommit turned off, Django has no hook for the commit.
    has_hook = connection.in_atomic_block or connection.get_autocommit()
    is_asked = any(entry[1] is _wake for entry in connection.run_on_commit)
    if has_hook and not (is_asked or _is_quiet.get() or using in migrating):
        connection.on_commit(_wake)


def _wake() -> None:
    # The delay gathers a burst of saves into one task.
    alarms.ring(alarms.WORK, 1)

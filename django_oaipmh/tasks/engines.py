"""What the app needs of a task engine. Each has a module that imports its library."""

from importlib import import_module
from typing import Protocol

from django_oaipmh.conf import Config


class Engine(Protocol):
    def can_defer(self) -> bool:
        """Tell whether a task can be held back until a given time."""

    def is_inline(self) -> bool:
        """Tell whether a task runs in the process that sends it, before ``send`` returns."""

    def send(self, alarm: str, due: int, delay: int, *, is_patient: bool) -> None:
        """Have a worker call ``work.publish(alarm, due)`` in ``delay`` seconds, or raise."""


def engine() -> Engine:
    return import_module(f"django_oaipmh.tasks.on_{Config().TASKS}")

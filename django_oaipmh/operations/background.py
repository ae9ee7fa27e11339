"""Work on a storage, which may be down or slow, done where no harvester waits for it.

It is never the only attempt: ``oai_cleanup`` does whatever was dropped or cut short.
"""

import logging
import threading
from collections.abc import Callable

from django.db import connections, transaction

from django_oaipmh.models.base import alias

logger = logging.getLogger("django_oaipmh")

THREAD_NAME = "django_oaipmh.background"
# A storage that hangs must not collect a thread and a database connection for every harvest.
MOST_THREADS = 4
_slots = threading.BoundedSemaphore(MOST_THREADS)


def run(what: str, work: Callable[[], object]) -> None:
    """Start work once the open transaction, if any, is committed. ``what`` names it in the log."""

    def attempt() -> None:
        try:
            work()
        except Exception as error:
            # Each storage backend has exceptions of its own.
            logger.error("%s failed, and is left to oai_cleanup: %r", what, error)
        finally:
            _slots.release()
            connections.close_all()

    def start() -> None:
        if not _slots.acquire(blocking=False):
            logger.warning("%s is left to oai_cleanup, because the storage is slow.", what)
            return
        try:
            threading.Thread(target=attempt, name=THREAD_NAME, daemon=True).start()
        except RuntimeError:
            _slots.release()
            raise

    transaction.on_commit(start, using=alias(), robust=True)

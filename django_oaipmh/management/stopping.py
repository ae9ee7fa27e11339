"""Ending a command between two batches when it is asked to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Give an event that SIGTERM or Ctrl-C sets. A second signal acts as it would without this."""
    stop = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    before = {n: signal.getsignal(n) for n in (signal.SIGTERM, signal.SIGINT) if is_main}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def request(number: int, frame: object) -> None:
        restore()
        # From another thread, since the main one may be holding the event's lock.
        threading.Thread(target=stop.set).start()

    for number in before:
        signal.signal(number, request)
    try:
        yield stop
    finally:
        restore()

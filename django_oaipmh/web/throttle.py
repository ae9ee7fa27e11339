"""``RATE_LIMIT``, counted in Django's default cache."""

import hashlib
import logging

from django.core.cache import cache

from django_oaipmh import clock

logger = logging.getLogger("django_oaipmh")


def seconds_to_wait(client: str, limit: int, period: int) -> int:
    """Count a request, and return 0 if it is within the limit."""
    name = f"django_oaipmh.rate.{hashlib.sha256(client.encode()).hexdigest()[:32]}"
    now = clock.now()
    try:
        end = _end_of_window(name, now, period)
        count = _increment(f"{name}.{end}", period)
    except Exception:
        # Each cache backend has exceptions of its own, and none of them should stop a harvest.
        logger.warning("RATE_LIMIT is not applied, because the cache failed.", exc_info=True)
        return 0
    return end - now if count > limit else 0


def _end_of_window(name: str, now: int, period: int) -> int:
    """A window opens with a client's first request."""
    end: int | None = cache.get_or_set(name, now + period, period)
    if end is None or not now < end <= now + 2 * period:
        cache.set(name, end := now + period, period)
    return end


def _increment(name: str, period: int) -> int:
    if cache.add(name, 1, period):
        return 1
    try:
        count = cache.incr(name)
    except ValueError:  # It expired in between.
        return 1
    # The database and file backends reset the timeout to their default when they increment.
    cache.touch(name, period)
    return count

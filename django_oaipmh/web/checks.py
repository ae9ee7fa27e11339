"""System checks of the settings that the endpoint reads."""

from collections.abc import Iterator
from contextlib import suppress

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured

from django_oaipmh.conf import Config

from .containers import container

_UNSHARED_CACHES = {
    "django.core.cache.backends.dummy.DummyCache": "keeps nothing, so no request is limited",
    "django.core.cache.backends.locmem.LocMemCache": "is not shared, so each process counts alone",
}


def check_web(config: Config) -> Iterator[checks.CheckMessage]:
    for check in (_check_descriptions, _check_cache, _check_proxies):
        # A value that cannot be read at all is reported with the other settings.
        with suppress(ImproperlyConfigured):
            yield from check(config)


def _check_descriptions(config: Config) -> Iterator[checks.CheckMessage]:
    for position, source in enumerate(config.DESCRIPTIONS):
        # A function may read tables that do not exist yet.
        if callable(source):
            continue
        try:
            container(source)
        except ValueError as error:
            yield checks.Error(
                f"OAIPMH['DESCRIPTIONS'][{position}] cannot stand in Identify. {error}",
                hint="Give one element, such as '<policy xmlns=\"https://example.org/ns\">...', "
                "a pathlib.Path to a file with one, or a helper from django_oaipmh.descriptions.",
                id="django_oaipmh.E300",
            )


def _check_cache(config: Config) -> Iterator[checks.CheckMessage]:
    backend = settings.CACHES.get("default", {}).get("BACKEND")
    if config.RATE_LIMIT and backend in _UNSHARED_CACHES:
        yield checks.Warning(
            f"RATE_LIMIT is counted in the default cache, which {_UNSHARED_CACHES[backend]}.",
            hint="Set CACHES['default']['BACKEND'] to a shared cache, such as "
            "'django.core.cache.backends.redis.RedisCache'.",
            id="django_oaipmh.W301",
        )


def _check_proxies(config: Config) -> Iterator[checks.CheckMessage]:
    for network in config.TRUSTED_PROXIES:
        if network.prefixlen == 0:
            yield checks.Warning(
                f"TRUSTED_PROXIES holds {network}, so any client can claim any address.",
                hint="List only your own proxies, such as 'TRUSTED_PROXIES': ['10.0.0.0/24'].",
                id="django_oaipmh.W302",
            )

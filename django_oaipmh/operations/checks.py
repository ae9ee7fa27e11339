"""System checks of the settings that operations read."""

from collections.abc import Iterator

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured

from django_oaipmh.conf import Config


def check_log_storage(config: Config) -> Iterator[checks.CheckMessage]:
    try:
        name = config.LOG_STORAGE
    except ImproperlyConfigured:
        # A value that cannot be read at all is reported with the other settings.
        return
    if name and name not in settings.STORAGES:
        yield checks.Error(
            f"LOG_STORAGE is {name!r}, but STORAGES has no storage of that name.",
            hint=f"Add {name!r} to STORAGES, or choose from: {', '.join(settings.STORAGES)}.",
            id="django_oaipmh.E400",
        )
    elif name == "staticfiles":
        yield checks.Warning(
            "LOG_STORAGE is 'staticfiles', whose files anyone can download.",
            hint="Add a private storage to STORAGES, and name that one.",
            id="django_oaipmh.W401",
        )

"""System checks. docs/reference/checks.md lists their ids."""

from typing import Any

from django.conf import settings
from django.core.checks import CheckMessage

from django_oaipmh.checks.adapters import check_adapters
from django_oaipmh.checks.configuration import check_settings
from django_oaipmh.checks.databases import check_databases
from django_oaipmh.checks.tasks import check_tasks
from django_oaipmh.repository import sites


def check_project(**kwargs: Any) -> list[CheckMessage]:
    used = [site for site in sites.values() if site._adapters]
    # A project that only harvests needs no settings.
    if not used and not hasattr(settings, "OAIPMH"):
        return []
    messages = list(check_databases()) if used else []
    messages += check_tasks()
    for site in used or [sites["default"]]:
        for message in [*check_settings(site), *check_adapters(site)]:
            if message not in messages:
                messages.append(message)
    return messages

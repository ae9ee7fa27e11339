"""The host of the races, with Django's tasks kept in its database."""

from tests.races.site.settings import *  # noqa: F403
from tests.races.site.settings import INSTALLED_APPS, OAIPMH

OAIPMH = {**OAIPMH, "TASKS": "django", "PUBLISH_BUDGET": 0}

INSTALLED_APPS = [*INSTALLED_APPS, "django_tasks_db"]
TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}

import csv
import io
import threading

import pytest
from django.contrib import admin
from django.core.management import call_command
from django.test import Client
from django.urls import include, path

from django_oaipmh import keys
from django_oaipmh.admin import add_to_site, oai_status
from django_oaipmh.formats import DublinCore
from django_oaipmh.operations import background
from tests.apps.library.models import Book


def title(book):
    """A title that starts with "!" cannot be rendered, and the rest of it is the cause."""
    if book.title.startswith("!"):
        raise ValueError(book.title[1:])
    return book.title


FRAGILE = DublinCore(title=title)


def wait_for_storage():
    for thread in threading.enumerate():
        if thread.name == background.THREAD_NAME:
            thread.join(60)


def cleanup(*arguments):
    output = io.StringIO()
    call_command("oai_cleanup", *arguments, stdout=output, stderr=output)
    return output.getvalue()


class Statistics:
    def __init__(self, url="/oai/", repository="default"):
        self.key = keys.create_key(repository, "monitor", statistics=True)[1]
        self.url = f"{url}request-metadata"
        self.client = Client(headers={"Authorization": f"Bearer {self.key}"})

    def get(self, path="", **arguments):
        return self.client.get(self.url + path, arguments)

    def harvests(self, **arguments):
        return self.get(**{"limit": 100, **arguments}).json()["requestMetadataCollection"]

    def latest(self):
        return self.harvests()[0]

    def listed(self, name, harvest=None):
        body = self.get(f"/{(harvest or self.latest())['requestId']}/{name}-instances").json()
        assert body["totalRecords"] == len(body["uuidCollection"])
        return body["uuidCollection"]

    def log(self, harvest=None):
        response = self.get(f"/{(harvest or self.latest())['requestId']}/logs")
        return list(csv.reader(io.StringIO(response.getvalue().decode())))


@pytest.fixture
def statistics(db):
    return Statistics()


def route(settings, prefix, site):
    urlpatterns = [path(prefix, site.urls), path("admin/", admin.site.urls)]
    settings.ROOT_URLCONF = type("URLs", (), {"urlpatterns": urlpatterns})


@pytest.fixture
def host_admin(settings):
    """An admin site with the app's pages and the host's books, whatever else is registered."""
    site = admin.AdminSite()
    add_to_site(site)
    site.register(
        Book, fields=["title", oai_status], readonly_fields=[oai_status], search_fields=["title"]
    )
    urlpatterns = [path("admin/", site.urls), path("oai/", include("django_oaipmh.urls"))]
    settings.ROOT_URLCONF = type("URLs", (), {"urlpatterns": urlpatterns})
    return site

import pytest
from django.contrib import admin
from django.urls import include, path

from django_oaipmh import Tenants
from django_oaipmh.admin import add_to_set, add_to_site
from tests.admin.desk import Desk
from tests.apps.library.adapters import BookAdapter
from tests.apps.library.models import Book, Ebook, Library, Photo
from tests.support.librarian import Librarian


@pytest.fixture
def routes(settings):
    """The usual routes, and a host's own admin site at /own/."""
    site = admin.AdminSite(name="own")
    site.register([Book, Ebook, Photo], actions=[add_to_set], search_fields=["isbn"])
    add_to_site(site)

    class URLs:
        urlpatterns = [
            path("admin/", admin.site.urls),
            path("own/", site.urls),
            path("oai/", include("django_oaipmh.urls")),
        ]

    settings.ROOT_URLCONF = URLs
    return URLs.urlpatterns


@pytest.fixture
def desk(db, routes, publish):
    publish(rule_fields=["genre", "year", "authors__name"])
    return Desk()


@pytest.fixture
def librarian(desk, repository):
    return Librarian(repository)


@pytest.fixture
def tenants(desk, routes):
    """The libraries north and south, beside the default repository."""
    family = Tenants("libraries", Library)
    family.register(Book, BookAdapter, tenant="library")
    routes.append(path("libraries/<slug:tenant>/", family.urls))
    return [Library.objects.create(name=slug, slug=slug) for slug in ("north", "south")]

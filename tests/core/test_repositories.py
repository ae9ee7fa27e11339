import io
from types import ModuleType

import pytest
from django.core.management import call_command
from django.urls import include, path

from django_oaipmh import Repository, Tenants
from tests.apps.library.adapters import BookAdapter, make_book
from tests.apps.library.models import Book, Library
from tests.support.harvester import Follower, Harvester


@pytest.fixture
def route(settings, repository, db):
    def route(*patterns):
        settings.ROOT_URLCONF = ModuleType("urls")
        settings.ROOT_URLCONF.urlpatterns = [*patterns, path("oai/", include("django_oaipmh.urls"))]

    return route


@pytest.fixture
def libraries(route):
    tenants = Tenants(
        "libraries",
        Library,
        settings=lambda library: {"NAME": library.name},
        PAGE_SIZE=1,
        BASE_URL="https://example.org/oai/{tenant}/",
    )
    tenants.register(Book, BookAdapter, tenant="library")
    route(path("oai/<slug:tenant>/", tenants.urls))
    return [Library.objects.create(slug=slug, name=slug.title()) for slug in ("east", "west")]


def test_a_further_repository_has_its_own_adapters_and_settings(route, publish, clock):
    class Drafts(BookAdapter):
        def get_queryset(self):
            return Book.objects.filter(public=False)

    publish()
    drafts = Repository("drafts", NAME="Drafts", IDENTIFIER="drafts.example.org")
    drafts.register(Book, Drafts)
    route(path("oai/drafts/", drafts.urls))
    book = make_book("Emma", public=False)
    main, other = (Follower(Harvester(url), clock) for url in ("/oai/", "/oai/drafts/"))
    assert (list(main.copy), list(other.copy)) == ([], [f"oai:drafts.example.org:{book.pk}"])
    assert other.harvester.identify()["repositoryName"] == "Drafts"

    book.public = True
    book.save()

    assert (main.changes().titles, other.changes().titles) == (["Emma"], [None])


def test_nothing_crosses_between_tenants(libraries):
    books = [
        make_book(f"{each.slug} {n}", library=each, sets=[each.slug])
        for each in libraries
        for n in "12"
    ]
    east, west = Harvester("/oai/east/"), Harvester("/oai/west/")

    identity = east.identify()
    assert (identity["repositoryName"], identity["baseURL"]) == (
        "East",
        "https://example.org/oai/east/",
    )
    assert east.list_records().titles == ["east 1", "east 2"]
    assert list(west.list_sets()) == ["west"]
    page = east.page(metadataPrefix="oai_dc")
    assert page[0].identifier == f"oai:library.example.org:east/{books[0].pk}"
    assert west.error("ListRecords", resumptionToken=page.token) == "badResumptionToken"
    for name in (page[0].identifier, page[0].identifier.replace("east", "west")):
        assert west.error("GetRecord", identifier=name, metadataPrefix="oai_dc") == "idDoesNotExist"


def test_a_new_tenant_needs_no_restart_and_others_are_404(libraries, sync):
    for slug in ("north", "EAST"):
        assert Harvester(f"/oai/{slug}/").get("Identify").status_code == 404

    make_book("Emma", library=Library.objects.create(slug="north", name="North"))

    assert "libraries/north: 1 objects" in sync()
    assert Harvester("/oai/north/").list_records().titles == ["Emma"]


def test_a_record_that_moves_to_another_tenant_is_deleted_from_the_first(libraries, clock):
    book = make_book("Emma", library=libraries[0])
    east, west = (Follower(Harvester(f"/oai/{each.slug}/"), clock) for each in libraries)

    book.library = libraries[1]
    book.save()

    assert (east.changes().titles, west.changes().titles) == ([None], ["Emma"])


def make_key(slug):
    output = io.StringIO()
    call_command("oai_key", "create", "partner", "--repository", slug, stdout=output)
    return output.getvalue().split()[-1]


def test_a_key_opens_one_tenant(libraries, configure):
    configure(REQUIRE_KEY=True)
    key = make_key("libraries/east")

    assert Harvester("/oai/east/", key=key).get("Identify").status_code == 200
    assert Harvester("/oai/west/", key=key).get("Identify").status_code == 401


def test_a_tenant_inherits_nothing_from_a_deleted_one_of_its_name(libraries, configure):
    make_book("Emma", library=libraries[0], sets=["old"])
    key = make_key("libraries/east")
    assert Harvester("/oai/east/").list_records().titles == ["Emma"]

    libraries[0].delete()
    Library.objects.create(slug="east", name="Another")

    assert Harvester("/oai/east/").list_records() == []
    assert Harvester("/oai/east/").error("ListSets") == "noSetHierarchy"
    configure(REQUIRE_KEY=True)
    assert Harvester("/oai/east/", key=key).get("Identify").status_code == 401

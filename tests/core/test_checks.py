import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.db.models import Count, Prefetch

from django_oaipmh import Adapter, Repository, Tenants
from django_oaipmh.checks import check_project
from django_oaipmh.conf import Config
from django_oaipmh.formats import DublinCore, XMLFormat
from tests.apps.library.adapters import BookAdapter
from tests.apps.library.models import Author, Book, Copy, Library

DC = DublinCore(title="pk")


def found():
    messages = check_project()
    assert all(message.hint for message in messages)
    return [message.id.removeprefix("django_oaipmh.") for message in messages]


def xml(prefix, namespace):
    return XMLFormat("pk", prefix=prefix, namespace=namespace, schema="https://example.org/x.xsd")


@pytest.mark.parametrize(
    "options, ids",
    [
        ({}, []),
        ({"formats": []}, ["E010"]),
        ({"formats": DC}, ["E010"]),
        ({"formats": [DublinCore]}, ["E010"]),
        ({"formats": [DC, DC]}, ["E011"]),
        ({"formats": [xml("x", "urn:x")]}, ["W012"]),
        ({"formats": [DublinCore(title="titel")]}, ["E200"]),
        ({"sets": ["collection__slug"]}, ["E200"]),
        ({"depends_on": "copies"}, ["E013"]),
        ({"depends_on": [(Copy, "book")]}, ["E013"]),
        ({"depends_on": ["copy"]}, ["E200"]),
        ({"version": "2"}, ["E014"]),
        ({"rule_fields": ["year", "authors__name"]}, []),
        ({"rule_fields": ["__str__"]}, ["E015"]),
        ({"get_queryset": lambda self: Book.objects.filter(open=True)}, ["E016"]),
        ({"get_queryset": lambda self: Book.objects.all()[:5]}, ["E016"]),
        ({"get_queryset": lambda self: Author.objects.all()}, ["E016"]),
        ({"get_prefetches": lambda self: None}, ["E017"]),
        ({"date_stamp": "updated_at"}, ["W018"]),
        ({"base": Adapter, "formats": [DC], "queryset": Book.objects.none()}, ["E022"]),
        ({"base": Adapter, "formats": [DC], "get_query_set": lambda self: None}, ["E022"]),
        ({"deleted": lambda book: book.removed}, []),
        ({"sets": "n", "get_queryset": lambda self: Book.objects.annotate(n=Count("copies"))}, []),
        ({"sets": "c__barcode", "get_prefetches": lambda s: [Prefetch("copies", to_attr="c")]}, []),
    ],
)
def test_a_wrong_adapter_is_reported(options, ids, publish):
    publish(**options)
    assert found() == ids


def test_adapters_that_collide_are_reported(publish):
    publish(formats=[DC, xml("x", "urn:a")])
    publish(Author, Adapter, formats=[DC, xml("x", "urn:b")], local_identifier="pk")
    assert found() == ["E019", "W020"]


def test_an_unknown_key_is_reported_with_the_nearest(configure):
    configure(PAGESIZE=10)
    [message] = check_project()
    assert (message.id, "'PAGE_SIZE'" in message.hint) == ("django_oaipmh.E001", True)


@pytest.mark.parametrize(
    "keys",
    [
        {"IDENTIFIER": "localhost"},
        {"ADMIN_EMAILS": []},
        {"PAGE_SIZE": 0},
        {"GRANULARITY": "minute"},
        {"REQUIRE_KEY": "ture"},
        {"ALLOWED_IPS": ["192.0.2"]},
        {"BASE_URL": "example.org/oai"},
        {"MAPPING": 5},
    ],
)
def test_a_wrong_value_is_reported(keys, configure, publish):
    publish()
    configure(**keys)
    assert found() == ["E004"]


def test_settings_are_required_once_there_is_an_adapter(settings, publish):
    del settings.OAIPMH
    assert found() == []
    publish()
    assert found() == ["E002"] * 3
    settings.OAIPMH = []
    assert found() == ["E003"]


def test_the_priority_of_settings(configure, monkeypatch):
    assert Config().PAGE_SIZE == 500
    monkeypatch.setenv("OAIPMH_PAGE_SIZE", "4")
    assert Config().PAGE_SIZE == 4
    configure(PAGE_SIZE=3)
    assert Config().PAGE_SIZE == 3
    assert Config({"PAGE_SIZE": 2}).PAGE_SIZE == 2
    assert Config({"PAGE_SIZE": 2}, {"PAGE_SIZE": 1}).PAGE_SIZE == 1
    assert Config({}, {"REQUIRE_KEY": True}).REQUIRE_KEY is False


@pytest.mark.parametrize(
    "vendor, options, ids",
    [
        ("sqlite", {}, ["W001"]),
        ("sqlite", {"transaction_mode": "immediate"}, []),
        ("mysql", {"isolation_level": "repeatable read"}, ["W006"]),
        ("postgresql", {}, []),
    ],
)
def test_risky_database_options_are_reported(vendor, options, ids, publish, monkeypatch):
    publish()
    monkeypatch.setattr(connection, "vendor", vendor)
    monkeypatch.setitem(connection.settings_dict, "OPTIONS", options)
    assert found() == ids


class AuthorsElsewhere:
    def db_for_write(self, model, **hints):
        return "other" if model is Author else None


def test_a_tracked_model_in_another_database_is_reported(publish, settings):
    publish()
    settings.DATABASE_ROUTERS = [AuthorsElsewhere()]
    assert found() == ["E005"]


def test_wrong_tenants_are_reported(repository):
    Tenants("libraries", Library, slug_field="code").register(Book, BookAdapter, tenant="publisher")
    assert found() == ["E021", "E021"]


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda r: r.register(Book, BookAdapter), r"call unregister\(Book\)"),
        (lambda r: r.register(BookAdapter), r"as in @register\(Book\)"),
        (lambda r: r.register(Author, object), "subclass of Adapter"),
        (lambda r: r.unregister(Author), "is not registered"),
        (lambda r: Repository("default"), "already a repository"),
        (lambda r: Repository("a/b"), "cannot name a repository"),
    ],
)
def test_a_wrong_registration_names_the_fix(mistake, message, publish, repository):
    publish()
    with pytest.raises(ImproperlyConfigured, match=message):
        mistake(repository)

"""Picks, rules and super sets, as harvesters see them."""

import datetime as dt

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from django_oaipmh.formats import DublinCore
from django_oaipmh.models import Set
from tests.apps.library.adapters import make_book
from tests.apps.library.models import (
    Author,
    Book,
    Copy,
    Country,
    Credit,
    Issue,
    Location,
    Publisher,
)


def changes(follower):
    return {record.title: record.sets for record in follower.changes()}


def test_a_pick_restamps_its_record_alone(librarian, follow, harvester):
    emma, _ = make_book("Emma", sets=["novels"]), make_book("Persuasion")
    everything, picked = follow(), follow(set="best")

    assert librarian.pick("best", emma) == 1
    assert changes(everything) == changes(picked) == {"Emma": ["best", "novels"]}
    assert librarian.pick("best", emma) == 0
    assert changes(everything) == {}

    assert librarian.unpick("best", emma) == 1
    assert changes(everything) == {"Emma": ["novels"]}
    assert harvester.list_records(set="best") == []


def test_a_picked_object_that_is_not_public_leaves_no_trace(librarian, harvester):
    draft = make_book("Draft", public=False)
    librarian.pick("best", draft)
    assert harvester.list_records() == []
    draft.public = True
    draft.save()
    assert harvester.list_records(set="best").titles == ["Draft"]


def test_picks_and_rules_work_with_a_composite_key(librarian, publish, harvester):
    publish(
        Issue,
        local_identifier=None,
        datestamp=None,
        sets=None,
        formats=[DublinCore(title="name")],
        rule_fields=["number"],
        get_queryset=lambda self: Issue.objects.all(),
    )
    issues = [Issue.objects.create(journal="a,b", number=n, name=f"No. {n}") for n in (1, 2, 3)]
    make_book("No issue")
    harvester.list_records()
    librarian.pick("best", issues[0])
    librarian.save("best", ("number", "above", "2"), model="library.issue")
    assert sorted(harvester.list_records(set="best").titles) == ["No. 1", "No. 3"]


OPERATIONS = {
    ("genre", "is", "NOVEL"): "Emma",
    ("genre", "is_not", "novel"): "Odes Tract",
    ("genre", "contains", "%"): "Odes",
    ("genre", "lacks", "ove"): "Odes Tract",
    ("title", "starts", "t"): "Tract",
    ("genre", "empty"): "Tract",
    ("year", "filled"): "Emma Odes",
    ("year", "is_not", "1815"): "Odes Tract",
    ("year", "at_least", "1819"): "Odes",
    ("year", "at_most", "1815"): "Emma",
    ("year", "above", "1815"): "Odes",
    ("year", "below", "9" * 30): "Emma Odes",
    ("suppressed", "yes"): "Tract",
    ("suppressed", "no"): "Emma Odes",
    ("embargo_ends", "is", "2020-01-02"): "Emma",
    ("embargo_ends", "below", "2020-01-02"): "",
    ("publisher", "empty"): "Odes Tract",
    ("editors__name", "is", "Ann"): "Emma Odes",
    ("editors__name", "is_not", "Bea"): "Odes Tract",
    ("title", "is", "'; DROP TABLE x --"): "",
}


def test_each_operator_selects_what_its_name_says(librarian, harvester):
    # The second of January in the project's time zone.
    ends = dt.datetime(2020, 1, 1, 20, tzinfo=dt.UTC)
    murray = Publisher.objects.create(name="Murray")
    emma = make_book("Emma", genre="Novel", year=1815, embargo_ends=ends, publisher=murray)
    odes = make_book("Odes", genre="100% verse", year=1819)
    make_book("Tract", suppressed=True)
    ann, bea = Author.objects.create(name="Ann"), Author.objects.create(name="Bea")
    emma.editors.add(ann, bea)
    odes.editors.add(ann)
    for number, rule in enumerate(OPERATIONS):
        librarian.save(f"s{number}", rule)
    records = harvester.list_records()
    assert {
        rule: " ".join(sorted(record.title for record in records if f"s{number}" in record.sets))
        for number, rule in enumerate(OPERATIONS)
    } == OPERATIONS


def test_changed_rules_restamp_only_what_joins_or_leaves(librarian, follow):
    for title, genre, year in [("A", "novel", 1800), ("B", "novel", 1900), ("C", "verse", 1800)]:
        make_book(title, genre=genre, year=year)
    make_book("D")
    follower = follow()
    rules = ("genre", "is", "novel"), ("year", "below", "1850")

    librarian.save("old", *rules)
    assert changes(follower) == {"A": ["old"]}
    librarian.save("old", match="any")
    assert changes(follower) == {"B": ["old"], "C": ["old"]}
    librarian.save("old", rules[1], name="Old books")
    assert changes(follower) == {"B": []}
    librarian.delete("old")
    assert changes(follower) == {"A": [], "C": []}


def test_membership_follows_fields_that_no_format_reads(librarian, follow):
    country = Country.objects.create(name="Scotland", code="sc")
    book = make_book("Emma", publisher=Publisher.objects.create(name="Murray", country=country))
    copy = Copy.objects.create(book=book, location=Location.objects.create(name="Stacks"))
    librarian.save("verse", ("genre", "is", "verse"))
    librarian.save("english", ("publisher__country__name", "is", "England"))
    librarian.save("rare", ("copies__location__name", "is", "Vault"))
    librarian.save("edited", ("editors__name", "filled"))
    follower = follow()

    book.genre = "verse"
    book.save()
    assert changes(follower) == {"Emma": ["verse"]}
    country.name = "England"
    country.save()
    assert changes(follower) == {"Emma": ["english", "verse"]}
    copy.location.name = "Vault"
    copy.location.save()
    assert changes(follower) == {"Emma": ["english", "rare", "verse"]}
    copy.delete()
    Credit.objects.create(book=book, author=Author.objects.create(name="Ann"))
    assert changes(follower) == {"Emma": ["edited", "english", "verse"]}


def test_a_rule_on_a_field_that_is_not_offered_matches_nothing(librarian, harvester, caplog):
    make_book("Emma", isbn="secret")
    librarian.save("probe", ("isbn", "is", "secret"))
    assert [record.sets for record in harvester.list_records()] == [[]]
    assert "A rule of the set 'probe' no longer fits" in caplog.text


def test_a_super_set_groups_sets_without_renaming_them(librarian, follow, harvester):
    make_book("Map", sets=["maps:europe"])
    make_book("Ode", genre="verse")
    make_book("Other", sets=["other"])
    librarian.save("verse", ("genre", "is", "verse"))
    follower = follow()

    librarian.save("group", members=["maps", "verse"])
    assert changes(follower) == {"Map": ["group", "maps:europe"], "Ode": ["group", "verse"]}
    librarian.save("top:all", members=["group"])
    assert sorted(harvester.list_records(set="top").titles) == ["Map", "Ode"]
    follower.changes()
    librarian.save("group", members=["maps"])
    assert changes(follower) == {"Ode": ["verse"]}
    librarian.delete("group")
    assert changes(follower) == {"Map": ["maps:europe"]}


@pytest.mark.parametrize(("spec", "member"), [("a", "a"), ("a", "c"), ("a:x", "a"), ("a:x", "c")])
def test_a_cycle_is_refused(librarian, spec, member):
    librarian.save("a:x")
    librarian.save("b", members=["a"])
    librarian.save("c", members=["b"])
    with pytest.raises(ValidationError, match="already part of it"):
        librarian.save(spec, members=[member])
    assert not Set.objects.get(spec=spec).members.exists()


def test_an_unlisted_set_can_still_be_harvested(librarian, follow, harvester):
    make_book("Map", sets=["maps:europe", "open"])
    follower = follow()
    librarian.save("maps", listed=False)
    assert list(harvester.list_sets()) == ["open"]
    assert harvester.list_records(set="maps").titles == ["Map"]
    assert changes(follower) == {}


def queries_to_publish(harvester, count):
    for book in Book.objects.all()[:count]:
        book.title += "!"
        book.save()
    with CaptureQueriesContext(connection) as queries:
        harvester.list_records()
    return [query["sql"] for query in queries]


def test_a_batch_takes_a_fixed_number_of_queries(librarian, harvester, clock):
    books = [make_book(genre="verse") for _ in range(12)]
    harvester.list_records()
    tables = ("django_oaipmh_set", "django_oaipmh_pick", "django_oaipmh_rule")
    assert not [q for q in queries_to_publish(harvester, 2) if any(t in q for t in tables)]

    librarian.pick("best", *books)
    librarian.save("verse", ("genre", "is", "verse"), ("editors__name", "empty"))
    librarian.save("group", members=["best", "verse"])
    harvester.list_records()
    assert len(queries_to_publish(harvester, 2)) == len(queries_to_publish(harvester, 12))

import pytest

from django_oaipmh import SetInfo
from django_oaipmh.models import Set
from tests.apps.library.adapters import identifier, make_book
from tests.apps.library.models import Collection
from tests.support.harvester import DC


def move(book, *slugs):
    book.collections.set(Collection.objects.get_or_create(slug=slug)[0] for slug in slugs)


def test_a_colon_makes_a_hierarchy_and_case_matters(publish, harvester):
    publish()
    make_book("Physics", sets=["ddc:5:530", "ddc:6"])
    make_book("Other", sets=["DDC"])

    assert list(harvester.list_sets()) == ["DDC", "ddc", "ddc:5", "ddc:5:530", "ddc:6"]
    assert [(r.title, r.sets) for r in harvester.list_records(set="ddc")] == [
        ("Physics", ["ddc:5:530", "ddc:6"])
    ]
    assert harvester.error("ListRecords", metadataPrefix="oai_dc", set="dd") == "noRecordsMatch"


def test_any_text_makes_a_set_that_keeps_it_as_its_name(publish, harvester):
    texts = ["Måleri & konst", "Måleri + konst", "x" * 600, "x" * 601]
    publish(sets="title")
    for text in texts:
        make_book(text)

    sets = harvester.list_sets()

    assert sorted(sets.values()) == sorted(texts)
    for spec, name in sets.items():
        assert harvester.list_records(set=spec).titles == [name]


def test_set_info_names_and_describes_a_set_without_restamping(publish, follow, harvester):
    def get_sets(self, book):
        for each in book.collections.all():
            yield SetInfo(each.slug, name=each.name, description={"type": "default"})

    publish(get_sets=get_sets)
    make_book(sets=["42"])
    follower = follow()
    collection = Collection.objects.get()
    collection.name = "Spring <load>"
    collection.save()

    assert follower.changes() == []
    assert harvester.list_sets() == {"42": "Spring <load>"}
    assert harvester.ask("ListSets").findtext(f".//{DC}type") == "default"


def test_sets_are_paged(publish, harvester, configure):
    configure(PAGE_SIZE=2)
    publish()
    make_book(sets="abcde")

    token = harvester.ask("ListSets").find(".//{*}resumptionToken")

    assert (token.get("cursor"), token.get("completeListSize")) == ("0", "5")
    assert list(harvester.list_sets()) == list("abcde")


def test_a_repository_without_sets_says_so(publish, harvester):
    publish()
    make_book()

    assert harvester.error("ListSets") == "noSetHierarchy"
    assert harvester.error("ListRecords", metadataPrefix="oai_dc", set="a") == "noSetHierarchy"


def test_a_record_that_leaves_a_set_is_restamped_and_stays_live(publish, follow, harvester):
    publish()
    book = make_book("Emma", sets=["a"])
    whole, part = follow(), follow(set="a")

    move(book, "b")

    assert [(r.title, r.sets) for r in whole.changes()] == [("Emma", ["b"])]
    assert part.changes() == []
    assert list(harvester.list_sets()) == ["b"]


@pytest.mark.parametrize("by_setting", [True, False])
def test_departures_can_be_reported_to_a_sets_harvesters(by_setting, publish, follow, configure):
    configure(REPORT_SET_DEPARTURES=by_setting)
    publish()
    book = make_book("Emma", sets=["a:x"])
    parent, child = follow(set="a"), follow(set="a:x")
    Set.objects.update(report_departures=not by_setting)

    move(book, "a:y")
    assert [(r.deleted, r.sets) for r in child.changes()] == [(True, ["a:x"])]
    assert [(r.deleted, r.sets) for r in parent.changes()] == [(False, ["a:y"])]
    assert not parent.harvester.get_record(identifier(book)).deleted

    book.title = "Emma 2"
    book.save()
    assert child.changes() == []

    move(book, "a:x")
    assert child.changes().titles == child.harvester.list_records(set="a:x").titles == ["Emma 2"]

"""What the app offers for the recipes' sake, apart from any of them."""

import pytest
from django.db.models import Value

from django_oaipmh import Adapter, Repository, SetInfo
from django_oaipmh.checks import check_project
from django_oaipmh.formats import (
    DublinCore,
    Forward,
    Marc21,
    MarcField,
    XMLFormat,
    variants,
)
from tests.apps.library.adapters import make_book
from tests.apps.library.models import Book
from tests.marc.records import iso2709, marcxml
from tests.marc.rendering import Row
from tests.support.harvester import DC
from tests.support.librarian import Librarian


@pytest.mark.parametrize("write", [marcxml, iso2709])
@pytest.mark.parametrize(
    "codes, is_deleted",
    [("da", True), ("dx", True), ("sz", True), ("xz", True), ("ca", False), ("nz", False)],
)
def test_the_leader_says_whether_a_record_is_deleted(write, codes, is_deleted):
    row = Row(stored=write("001 1", leader=f"00000{codes}m a2200000 i 4500"))
    assert Marc21("stored").deleted.values(row) == [is_deleted]


def test_a_record_that_is_built_or_absent_goes_by_the_given_leader():
    marc = Marc21("stored", fields=[MarcField("001", Value("1"))], leader="leader")
    rows = [Row(stored="", leader=leader) for leader in ("00000dam a2200000 i 4500", None)]
    assert [marc.deleted.values(row) for row in rows] == [[True], [False]]


def test_sets_are_described_as_they_are_now_and_only_if_they_are_listed(publish, harvester):
    kinds = {"Måleri": "default", "empty": "default"}

    def describe_sets(self):
        return [SetInfo(spec, name="Art", description={"type": kinds[spec]}) for spec in kinds]

    publish(describe_sets=describe_sets)
    make_book(sets=["Måleri", "maps"])
    assert list(harvester.list_sets().values()) == ["Art", "maps"]

    kinds["Måleri"] = "former default"

    assert [each.text for each in harvester.ask("ListSets").iter(f"{DC}type")] == ["former default"]


def test_sets_that_cannot_be_described_are_not_listed_with_old_descriptions(
    publish, harvester, caplog
):
    publish(describe_sets=lambda self: [SetInfo("maps", description={"colour": "red"})])
    make_book("Atlas", sets=["maps"])

    assert harvester.get("ListSets").status_code == 503
    assert "'colour', which is no Dublin Core element" in caplog.text
    assert harvester.list_records().titles == ["Atlas"]


def test_lists_agree_with_list_sets_on_whether_there_are_sets(
    publish, configure, harvester, repository
):
    def errors(spec):
        asked = {"metadataPrefix": "oai_dc", "set": spec, "until": "2000-01-01"}
        return harvester.error("ListSets"), harvester.error("ListRecords", **asked)

    configure(SET_OPT_IN=True)
    publish()
    make_book(sets=["maps"])
    assert errors("maps") == errors("other") == ("noSetHierarchy", "noSetHierarchy")

    # Its harvesters must still be told that nothing has changed.
    Librarian(repository).save("maps", exposure="served", listed=False)
    assert errors("maps") == ("noSetHierarchy", "noRecordsMatch")

    Librarian(repository).save("maps", listed=True)
    assert errors("other") == (None, "noRecordsMatch")


def test_one_repositorys_reads_are_not_blamed_on_anothers_adapter(publish, sync):
    publish()
    Repository("plain").register(
        Book, type("Plain", (Adapter,), {"formats": [DublinCore(title="title")]})
    )
    make_book(sets=["maps"])

    assert "Warning" not in sync()


def test_a_check_warns_of_a_schema_that_validate_needs(publish, configure, tmp_path, monkeypatch):
    monkeypatch.setenv("OAIPMH_SCHEMA_CACHE", str(tmp_path))
    own = XMLFormat("title", prefix="x", namespace="urn:x", schema="https://example.org/x.xsd")
    publish(formats=[DublinCore(title="title"), own, *variants(Forward("title"))])

    def warned():
        found = [each.msg for each in check_project() if each.id == "django_oaipmh.W218"]
        return [message for message in found if "oai_dc" not in message]

    assert warned() == []
    configure(VALIDATE=True)
    [message] = warned()
    assert "https://example.org/x.xsd" in message

    (tmp_path / "example.org").mkdir()
    (tmp_path / "example.org/x.xsd").write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema"/>'
    )
    assert warned() == []

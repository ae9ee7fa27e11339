import threading

import pytest
from django.core import checks
from django.core.files.storage import FileSystemStorage
from django.core.management import CommandError

from django_oaipmh.models import Harvest
from django_oaipmh.operations import background
from tests.apps.library.adapters import identifier, make_book

from .conftest import FRAGILE, cleanup, wait_for_storage

HEADER = ["Request ID", "Instance ID", "Error message"]
in_threads = pytest.mark.django_db(transaction=True)


class Unreliable(FileSystemStorage):
    is_down = False
    answers = threading.Event()
    waiting = threading.Semaphore(0)

    def path(self, name):
        self.waiting.release()
        assert self.answers.wait(60)
        if self.is_down:
            raise ConnectionError("The storage is down.")
        return super().path(name)


@pytest.fixture
def stored(settings, configure, tmp_path, monkeypatch):
    """stored() gives the names of the files in LOG_STORAGE."""
    storage = {"BACKEND": f"{__name__}.Unreliable", "OPTIONS": {"location": tmp_path}}
    settings.STORAGES = {**settings.STORAGES, "logs": storage}
    configure(LOG_STORAGE="logs")
    monkeypatch.setattr(Unreliable, "waiting", threading.Semaphore(0))
    Unreliable.answers.set()
    yield lambda: sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.csv"))
    Unreliable.answers.set()
    wait_for_storage()


@pytest.fixture
def broken(publish, db, clock):
    publish(formats=[FRAGILE])
    make_book(), make_book()
    return make_book("!no title")


def test_the_log_needs_no_storage(broken, harvester, statistics):
    harvester.list_records()
    harvest = statistics.latest()
    id = harvest["requestId"]

    response = statistics.client.get(harvest["linkToErrorFile"])

    assert response["Content-Disposition"] == f'attachment; filename="{id}-error.csv"'
    assert response.getvalue().decode() == (
        "Request ID,Instance ID,Error message\r\n"
        f"{id},{identifier(broken)},library.book {broken.pk}: ValueError: no title\r\n"
    )
    assert "pathToErrorFile" not in harvest
    harvester.list_records(until="2000-01-01")
    assert statistics.log() == [HEADER]


def test_no_cell_can_become_a_formula(broken, harvester, statistics):
    broken.title = '!é, "x"\r\n=1+1\t@A1;=2;  +3;"-4;＝5'
    broken.save()
    harvester.list_records()

    [_, (_, _, cause)] = statistics.log()

    assert cause.endswith("""ValueError: é, "x" =1+1 @A1;'=2;' +3;'"-4;'＝5""")


@in_threads
def test_a_log_is_stored_as_the_harvest_ends_and_goes_with_it_in_passing(
    broken, stored, harvester, statistics, clock, sync
):
    harvester.list_records()
    wait_for_storage()
    harvester.list_records(until="2000-01-01")
    wait_for_storage()
    harvest = statistics.harvests()[1]
    assert stored() == [harvest["pathToErrorFile"]] == [f"oaipmh/{harvest['requestId']}-error.csv"]

    type(broken).objects.filter(pk=broken.pk).update(title="!another cause")
    sync("--quick")
    assert statistics.log(harvest)[1][2].endswith("no title")

    clock.advance(days=31)
    harvester.list_records(until="2000-01-01")
    wait_for_storage()
    assert (stored(), Harvest.objects.count()) == ([], 1)


@in_threads
def test_a_storage_that_hangs_holds_up_no_harvest(broken, stored, harvester, caplog):
    Unreliable.answers.clear()

    for _ in range(background.MOST_THREADS):
        assert len(harvester.list_records()) == 2
        assert Unreliable.waiting.acquire(timeout=60)
    assert len(harvester.list_records()) == 2

    assert stored() == []
    assert "left to oai_cleanup, because the storage is slow" in caplog.text
    Unreliable.answers.set()
    wait_for_storage()
    cleanup()
    assert len(stored()) == background.MOST_THREADS + 1


@in_threads
def test_a_storage_that_is_down_loses_no_log_and_leaves_none_behind(
    broken, stored, harvester, statistics, clock, monkeypatch, caplog
):
    monkeypatch.setattr(Unreliable, "is_down", True)
    assert len(harvester.list_records()) == 2
    wait_for_storage()
    assert "is left to oai_cleanup: ConnectionError" in caplog.text
    with pytest.raises(CommandError, match="logs of default wait for the next run"):
        cleanup()

    monkeypatch.setattr(Unreliable, "is_down", False)
    assert "Stored error logs: 1." in cleanup()

    monkeypatch.setattr(Unreliable, "is_down", True)
    assert statistics.log()[1][1] == identifier(broken)
    clock.advance(days=31)
    with pytest.raises(CommandError, match="The storage is down"):
        cleanup()
    assert (len(stored()), Harvest.objects.count()) == (1, 1)

    monkeypatch.setattr(Unreliable, "is_down", False)
    assert "old logs: 1" in cleanup()
    assert (stored(), Harvest.objects.count()) == ([], 0)


def test_an_abandoned_harvest_gets_its_log_and_loses_it_in_a_former_storage(
    broken, stored, harvester, configure, clock
):
    configure(PAGE_SIZE=1)
    harvester.page(metadataPrefix="oai_dc")
    cleanup()
    assert stored() == []

    clock.advance(days=2)
    cleanup()
    assert len(stored()) == 1

    configure(LOG_STORAGE=None, RETENTION_DAYS=1)
    cleanup()
    assert stored() == []


@pytest.mark.parametrize(
    ("name", "ids"), [("lgos", ["E400"]), ("staticfiles", ["W401"]), ("default", [])]
)
def test_the_name_of_the_storage_is_checked(name, ids, configure):
    configure(LOG_STORAGE=name)

    found = checks.run_checks(tags=["django_oaipmh"])

    assert [message.id for message in found] == [f"django_oaipmh.{id}" for id in ids]

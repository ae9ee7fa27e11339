"""oai_sync --workers, and how the command ends when it is told to."""

import os
import signal
from pathlib import Path

import pytest

from tests.races.host import SERVERS, Mirror, on, wait_until

pytestmark = pytest.mark.system


def assert_published(host):
    with host.with_env(OAIPMH_PUBLISH_BUDGET=0).serve() as server:
        assert Mirror(server).harvest() == host.public()
    assert host.errors() == ""


def others_at_work(gate, command, count):
    """Wait until that many processes hold a batch at once, and give all but the command's."""
    wait_until(lambda: len(gate.pids()) == count)
    return gate.pids() - {command.pid}


def has_ended(pid):
    try:
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


@on("mariadb", also=SERVERS)
def test_workers_share_a_load_and_a_comparison_and_take_each_object_once(host, gate):
    host.fill(2000, load=False)
    with host.with_env(GATE=gate.folder).sync("--quick", "--workers", "3") as command:
        assert len(others_at_work(gate, command, 3)) == 2
        gate.open()
        output, errors = command.communicate(timeout=120)
    assert (command.returncode, errors) == (0, "")
    assert "2,000 added, 0 changed, 0 deleted, 0 unchanged" in output

    host.call("mishaps.retitle_unnoticed", "maps")
    output = host.manage("oai_sync", "--workers", "3").stdout

    assert "0 added, 667 changed, 0 deleted, 1,333 unchanged" in output
    assert_published(host)


@on("postgresql", also=SERVERS)
@pytest.mark.parametrize("mode", ["--quick", "--watch"])
def test_a_worker_that_dies_is_reported_and_its_shards_are_taken_over(host, gate, mode):
    host.fill(1200, load=False)
    with host.with_env(GATE=gate.folder, LEASE_SECONDS=2).sync(mode, "--workers", "2") as command:
        [worker] = others_at_work(gate, command, 2)
        os.kill(worker, signal.SIGKILL)
        gate.open()
        if mode == "--watch":
            host.public_once_published()
            command.terminate()
        errors = command.communicate(timeout=120)[1]
    assert errors == f"Warning: Worker {worker} ended with signal 9. Its work is taken over.\n"
    assert command.returncode == 0
    assert_published(host)


@on("postgresql", also=SERVERS)
@pytest.mark.parametrize("mode, status", [("--quick", 1), ("--watch", 0)])
def test_sigterm_lets_every_worker_commit_its_batch_and_leaves_no_lease(host, gate, mode, status):
    host.fill(6000, load=False)
    with host.with_env(GATE=gate.folder).sync(mode, "--workers", "2") as command:
        [worker] = others_at_work(gate, command, 2)
        command.terminate()
        gate.open()
        errors = command.communicate(timeout=60)[1]
    assert command.returncode == status
    assert errors.startswith("CommandError: Stopped before the end.") if status else errors == ""
    assert has_ended(worker)
    leases, records, jobs = host.count("Lease", "Record", "Job")
    assert (leases, records + jobs) == (0, 6000)
    assert records > 0 < jobs


@on("postgresql", also=SERVERS)
def test_workers_end_when_the_command_is_killed(host, gate):
    host.fill(6000, load=False)
    with host.with_env(GATE=gate.folder).sync("--quick", "--workers", "3") as command:
        workers = others_at_work(gate, command, 3)
        command.kill()
        command.wait()
        gate.open()
        wait_until(lambda: all(map(has_ended, workers)))
        assert command.stderr.read() == ""
    # Each has committed the batch in hand, and no other.
    leases, records = host.count("Lease", "Record")
    assert leases == 1
    assert 2 <= records <= 1000


@on("sqlite", also=())
def test_sqlite_gets_one_worker_and_is_told_why(host, gate):
    host.fill(1200, load=False)
    gate.open()
    done = host.with_env(GATE=gate.folder).manage("oai_sync", "--quick", "--workers", "4")
    assert "1,200 added" in done.stdout
    assert "Only one worker is used, because SQLite has one writer at a time" in done.stderr
    assert len(gate.pids()) == 1

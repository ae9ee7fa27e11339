"""Files, the mark, resuming, --reconcile and --handler."""

import io
import json
import os
import re
import sys

import pytest
from django.core.management import CommandError, call_command

from tests.harvester.provider import envelope, error, page, record
from tests.harvester.server import Answer

HANDLER = f"{__name__}.keep"
received = []


def keep(record):
    if record.metadata is not None and record.metadata[0].text == "Poison":
        raise KeyError("poison")
    received.append((record.identifier, record.deleted))


async def asynchronous(record):
    pass


@pytest.fixture(autouse=True)
def forget_received():
    received.clear()


def run(*args):
    out = io.StringIO()
    call_command("oai_harvest", *args, stdout=out)
    return out.getvalue()


def test_each_live_record_is_one_file(mirror, provider):
    provider.delete("oai:x.example:1")
    output = mirror.harvest()
    assert mirror.titles() == provider.titles()
    assert "3 of about 8" in output and "7 records, 1 deletion." in output


def test_file_names_are_safe_and_distinct_for_any_identifier(mirror, provider, tmp_path):
    awkward = [
        "a",
        "A",
        "../../up",
        "/abs",
        "c:\\x",
        "CON",
        "nul.",
        ".",
        "é",
        "e\u0301",
        "*?",
        "a b",
    ]
    for identifier in [*awkward, "x" * 5000 + "1", "1" + "x" * 5000, "2" + "x" * 5000]:
        provider.put(identifier)
    mirror.harvest()
    assert mirror.titles() == provider.titles()
    for path in tmp_path.rglob("*.xml"):
        name = path.relative_to(mirror.path).as_posix()
        assert re.fullmatch(r"[a-z0-9-]+/[0-9a-f]{2}/[a-z0-9-]{1,90}\.xml", name)


def test_a_file_is_replaced_whole_or_not_at_all(mirror, provider, monkeypatch):
    mirror.harvest()
    before = mirror.titles()
    provider.put("oai:x.example:1", "New")

    def full_disk(*paths):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(CommandError, match="No space left"):
        patch.setattr(os, "replace", full_disk)
        mirror.harvest()
    assert mirror.titles() == before
    mirror.harvest()
    assert mirror.titles() == provider.titles()


def test_an_unchanged_file_is_left_alone(mirror):
    mirror.harvest()
    before = {path: path.stat().st_ino for path in mirror.path.rglob("*.xml")}
    assert "8 records" in mirror.harvest("--full")
    assert {path: path.stat().st_ino for path in mirror.path.rglob("*.xml")} == before


def test_a_second_run_brings_edits_additions_and_deletions(mirror, provider):
    mirror.harvest()
    provider.put("oai:x.example:2", "Edited")
    provider.put("new")
    provider.delete("oai:x.example:5")
    assert "2 records, 1 deletion." in mirror.harvest()
    assert mirror.titles() == provider.titles()


@pytest.mark.parametrize(
    ("granularity", "expected"),
    [("YYYY-MM-DDThh:mm:ssZ", "2024-06-03T18:30:00Z"), ("YYYY-MM-DD", "2024-06-03")],
)
def test_the_next_run_starts_at_the_servers_time_before_the_first_page(
    mirror, provider, server, interfere, granularity, expected
):
    provider.granularity = granularity
    provider.items = dict(reversed(provider.items.items()))  # The oldest come last.

    def edit_a_delivered_record(request):
        provider.put("oai:x.example:7", "Edited in mid-harvest")
        return provider(request)

    interfere({2: edit_a_delivered_record})
    mirror.harvest()
    mirror.harvest()
    assert server.asked()[3]["from"] == expected
    assert mirror.titles() == provider.titles()


@pytest.mark.parametrize(
    ("limit", "count"),
    [
        (["--max-records", "4"], 4),
        (["--max-records", "3"], 3),
        (["--from", "2024-06-03"], 2),
        (["--until", "2024-06-01"], 2),
        (["--from", "2024-06-02", "--until", "2024-06-02T09:30:00+02:00"], 2),
    ],
)
def test_a_limited_run_never_moves_the_mark(mirror, provider, limit, count):
    mirror.harvest(*limit)
    assert (len(mirror.titles()), mirror.mark()) == (count, None)
    mirror.harvest()
    assert mirror.titles() == provider.titles()


def test_an_interrupted_run_resumes_and_keeps_its_first_time(mirror, provider, server, interfere):
    interfere({3: Answer(status=404)})
    with pytest.raises(CommandError):
        mirror.harvest()
    provider.put("oai:x.example:0", "Edited meanwhile")
    assert "2 records" in mirror.harvest()
    mirror.harvest()
    assert mirror.titles() == provider.titles()


@pytest.mark.parametrize(
    "answer",
    [
        error("badResumptionToken"),
        error("badArgument"),
        error("noRecordsMatch"),
        Answer(status=500),
    ],
    ids=range(4),
)
def test_a_saved_token_that_has_expired_starts_the_list_again(mirror, provider, interfere, answer):
    interfere({2: Answer(status=404), 3: answer})
    with pytest.raises(CommandError):
        mirror.harvest()
    assert "8 records" in mirror.harvest("--retries", "0")
    assert mirror.titles() == provider.titles()


def test_each_set_and_endpoint_has_a_mark_of_its_own(mirror, provider, server):
    provider.sets = ["a"]
    provider.put("in a", sets=["a"])
    mirror.harvest("--set", "a")
    mirror.harvest()
    assert mirror.titles() == provider.titles()
    mirror.url = f"{server.origin}/other"
    assert "9 records" in mirror.harvest()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda state: json.dumps({**state, "version": 2}), "has version 2"),
        (lambda state: json.dumps(state)[:-9], "is damaged"),
        (lambda state: json.dumps({**state, "sets": {"": {"from": "last week"}}}), "is damaged"),
    ],
)
def test_a_state_file_that_cannot_be_trusted_is_refused_and_kept(mirror, edit, message):
    mirror.harvest()
    [path] = mirror.path.rglob("state.json")
    path.write_text(text := edit(json.loads(path.read_text())))
    with pytest.raises(CommandError, match=message):
        mirror.harvest()
    assert path.read_text() == text


def test_two_runs_cannot_share_a_folder(mirror, provider, interfere):
    def start_another(request):
        try:
            run(mirror.url, "--output", mirror.path)
        except CommandError as refusal:
            received.append(str(refusal))
        return provider(request)

    interfere({2: start_another})
    mirror.harvest()
    assert "Another harvest is running" in received[0]


@pytest.fixture
def forgetful(mirror, provider):
    """A harvested server that has since dropped a record without a word."""
    provider.deleted_record = "no"
    mirror.harvest()
    provider.delete("oai:x.example:4")


def test_reconcile_removes_what_the_server_no_longer_lists(mirror, provider, forgetful):
    mirror.harvest()
    assert len(mirror.titles()) == 8
    assert "1 record no longer listed" in mirror.harvest("--reconcile")
    assert mirror.titles() == provider.titles()


@pytest.mark.parametrize(
    "answers",
    [
        {2: Answer(status=404)},
        {2: error("noRecordsMatch")},
        {1: error("noRecordsMatch")},
        {2: envelope("<ListIdentifiers><resumptionToken/></ListIdentifiers>")},
        {
            1: envelope(
                "<ListIdentifiers><header><identifier>a</identifier></header><header/></ListIdentifiers>"
            )
        },
    ],
    ids=["failed", "refused", "empty", "short", "unreadable"],
)
def test_reconcile_removes_nothing_unless_the_list_was_complete(
    mirror, interfere, forgetful, answers
):
    mark = mirror.mark()
    interfere(answers, "ListIdentifiers")
    with pytest.raises(CommandError):
        mirror.harvest("--reconcile")
    assert (len(mirror.titles()), mirror.mark()) == (8, mark)


def test_reconcile_believes_an_empty_list_only_with_full(mirror, provider, forgetful):
    provider.items.clear()
    with pytest.raises(CommandError, match="add --full"):
        mirror.harvest("--reconcile")
    mirror.harvest("--reconcile", "--full")
    assert mirror.titles() == {}


def test_reconciling_one_set_spares_the_records_of_another(mirror, provider):
    provider.sets = ["a", "b"]
    for name in ("a", "ab", "b", "aa"):
        provider.put(name, sets=set(name))
    mirror.harvest("--set", "a")
    mirror.harvest("--set", "b")
    provider.put("ab", sets=["b"])
    del provider.items["aa"]
    mirror.harvest("--set", "a", "--reconcile")
    assert set(mirror.titles()) == {"a", "ab", "b"}
    del provider.items["ab"]
    mirror.harvest("--set", "b", "--reconcile")
    assert set(mirror.titles()) == {"a", "b"}


def test_a_handler_gets_records_and_deletions_in_place_of_files(mirror, provider):
    mirror.harvest("--handler", HANDLER)
    assert received == [(identifier, False) for identifier in provider.items]
    assert mirror.titles() == {}
    provider.delete("oai:x.example:1")
    del provider.items["oai:x.example:2"]
    mirror.harvest("--handler", HANDLER, "--reconcile")
    assert received[8:] == [("oai:x.example:1", True), ("oai:x.example:2", True)]


def test_a_handler_needs_no_folder(server):
    assert "nothing is remembered" in run(server.url, "--handler", HANDLER)
    assert len(received) == 8


def test_a_record_on_which_the_handler_failed_comes_again(mirror, provider):
    provider.put("oai:x.example:4", "Poison")
    with pytest.raises(CommandError, match=r"failed on oai:x\.example:4: KeyError"):
        mirror.harvest("--handler", HANDLER)
    provider.items["oai:x.example:4"].title = "Mended"
    mirror.harvest("--handler", HANDLER)
    assert {identifier for identifier, _ in received} == set(provider.items)


def test_a_record_that_is_deleted_and_restored_within_a_page_is_kept(mirror, interfere):
    deleted = '<record><header status="deleted"><identifier>{}</identifier></header></record>'
    interfere({1: page(deleted.format("a"), record("a"), record("b"), deleted.format("b"))})
    mirror.harvest()
    assert list(mirror.titles()) == ["a"]


def test_info_prints_identity_formats_and_sets(server, provider):
    assert run(server.url, "--info").endswith("Sets:\n  none\n")
    provider.sets = ["maps"]
    output = run(server.url, "--info")
    for expected in ("Test Library", "oai@x.example", "persistent", "oai_dc.xsd", "All maps"):
        assert expected in output


def test_a_name_that_the_terminal_cannot_show_is_escaped(server, provider):
    provider.sets = ["Ж"]
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    call_command("oai_harvest", server.url, "--info", stdout=terminal)
    assert b"All \\u0416" in terminal.buffer.getvalue()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--from", "01/02/2024"], "Write it as 2024-03-05"),
        (["--from", "2024-02-01", "--until", "2024-01-01"], "after its end"),
        (["--max-records", "0"], "1 or more"),
        (["--key", "two\nlines"], "The key"),
        (["--get-doc", "--get-doc-exts", "../x"], "such as doc,pdf,ppt"),
        (["--handler", "no.such.thing"], "cannot be imported"),
        (["--handler", f"{__name__}.asynchronous"], "plain function"),
    ],
)
def test_a_bad_option_is_explained_before_any_request(mirror, server, args, message):
    with pytest.raises(CommandError, match=message):
        mirror.harvest(*args)
    assert server.requests == []


def test_the_url_and_the_output_are_checked(server):
    with pytest.raises(CommandError, match="http or https URL"):
        run("example.org/oai", "--info")
    with pytest.raises(CommandError, match="--output DIR"):
        run(server.url)


def test_a_missing_extra_is_reported_with_its_command(mirror, monkeypatch):
    monkeypatch.setitem(sys.modules, "requests", None)
    with pytest.raises(CommandError, match=r'pip install "django-oaipmh\[harvest\]"'):
        mirror.harvest()

import hashlib
import io

import pytest
from django.core.management import CommandError, call_command

from django_oaipmh.models import AccessKey


def oai_key(*arguments):
    output = io.StringIO()
    call_command("oai_key", *arguments, stdout=output)
    return output.getvalue().splitlines()


def test_a_key_is_the_last_line_and_works_until_it_is_revoked(site):
    site.configure(REQUIRE_KEY=True)
    key = oai_key("create", "Finna", "--repository", "web")[-1]
    assert site.get(HTTP_APIKEY=key).status_code == 200
    assert oai_key("revoke", "Finna", "--repository", "web") == ["Revoked the key 'Finna'."]
    assert site.get(HTTP_APIKEY=key).status_code == 401
    assert "already" in oai_key("revoke", "Finna", "--repository", "web")[0]


def test_only_a_digest_is_stored_for_the_default_repository(db, capsys):
    key = oai_key("create", "Finna", "--set", "maps", "--set", "art:oil")[-1]
    (row,) = AccessKey.objects.values()
    assert row["digest"] == hashlib.sha256(key.encode()).hexdigest()
    assert (row["repository"], row["sets"]) == ("default", ["art:oil", "maps"])
    assert key not in str(row)
    assert "REQUIRE_KEY is off" in capsys.readouterr().err


@pytest.mark.parametrize("use_tz", [True, False])
def test_the_list_shows_each_keys_state_and_access(site, settings, time_machine, use_tz):
    settings.USE_TZ = use_tz
    time_machine.move_to(1_700_000_000, tick=False)
    assert "no keys" in oai_key("list")[0]
    oai_key("create", "a", "--statistics", "--expires", "2023-11-14")
    oai_key("create", "b", "--set", "maps")
    oai_key("create", "b", "--repository", "web")
    oai_key("revoke", "b")
    time_machine.shift(86400)
    assert [" ".join(line.split()) for line in oai_key("list")[1:]] == [
        "default a expired 2023-11-14T22:13:20Z 2023-11-14T23:59:59Z - all records, statistics",
        "default b revoked 2023-11-14T22:13:20Z - - sets: maps",
        "web b active 2023-11-14T22:13:20Z - - all records",
    ]
    assert len(oai_key("list", "--repository", "web")) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["create"], "Name the key"),
        (["create", " "], "Name the key"),
        (["create", "taken"], "has a key named 'taken' already"),
        (["create", "a" * 201], "at most 200 characters"),
        (["create", "a\nb"], "one line"),
        (["create", "a", "--repository", "nowhere"], "no repository 'nowhere'"),
        (["create", "a", "--set", "Old maps"], "it is 'Old-maps~"),
        (["create", "a", "--set", "maps", "--statistics"], "Make two keys"),
        (["create", "a", "--expires", "2020-01-01"], "today or a later day"),
        (["create", "a", "--expires", "01/02/2090"], "YYYY-MM-DD"),
        (["revoke", "unknown"], "no key of that name"),
        (["revoke", "taken", "--set", "maps"], "'create' only"),
        (["list", "taken"], "takes no name"),
        (["list", "--repository", "nowhere"], "no repository 'nowhere'"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(db, arguments, message):
    oai_key("create", "taken")
    with pytest.raises(CommandError, match=message):
        oai_key(*arguments)
    assert list(AccessKey.objects.values_list("name", "revoked")) == [("taken", None)]

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from django_oaipmh.protocol import names

quick = settings(derandomize=True, max_examples=150, deadline=None, database=None)


@pytest.mark.parametrize("spec", ["a", "ddc:530", "A-Z_0.9!~*'()"])
def test_a_legal_set_spec_is_not_encoded(spec):
    assert names.is_set_spec(spec)
    assert names.encode_set_spec(spec) == spec


@pytest.mark.parametrize("text", ["", "a:", ":a", "a::b", "a b", "é", "a%20b", "a\n", "a/b"])
def test_other_text_is_no_set_spec(text):
    assert not names.is_set_spec(text)


def test_an_encoded_set_spec_never_changes_and_keeps_its_levels():
    assert names.encode_set_spec("Konst:Måleri & konst") == "Konst:Maleri-konst~87f731fde2ad"


def test_look_alikes_get_distinct_set_specs():
    texts = ["Études 2", "Etudes 2", "Etudes-2", "Etudes  2", "études 2", "絵画", "彫刻", "", " "]
    assert len({names.encode_set_spec(text) for text in texts}) == len(texts)


@quick
@given(st.text(st.characters()))
def test_any_text_gives_a_legal_set_spec_of_the_same_depth(text):
    spec = names.encode_set_spec(text)
    assert names.is_set_spec(spec)
    assert spec.count(":") == text.count(":")


def test_ancestors_run_from_the_top_down():
    assert names.set_ancestors("a:b:c") == ["a", "a:b"]
    assert names.set_ancestors("a") == []


def test_a_prefix_has_no_levels():
    assert names.is_prefix("oai_dc")
    assert not names.is_prefix("oai:dc")


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("az09-_.!~*'();/?:@&=+$,", "az09-_.!~*'();/?:@&=+$,"),
        ("a b", "a%20b"),
        ("100%", "100%25"),
        ("å#<", "%C3%A5%23%3C"),
    ],
)
def test_a_local_part_is_escaped_by_the_oai_identifier_rules(text, escaped):
    assert names.escape_local_part(text) == escaped


@quick
@given(st.text(st.characters(), min_size=1))
def test_any_escaped_local_part_makes_an_identifier(text):
    assert names.is_identifier(f"oai:example.org:{names.escape_local_part(text)}")


@pytest.mark.parametrize(
    "uri",
    [
        "https://libris.kb.se/abc123#it",
        "http://user@[2001:db8::1]:8080/a?b=c&d",
        "urn:nbn:fi-fe2024",
        "ark:/13030/tf5p30086k",
        "https://example.org/målning",
    ],
)
def test_any_uri_is_an_identifier(uri):
    assert names.is_identifier(uri)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "123",
        "oai:",
        "a:b c",
        "a:%zz",
        "a:<b>",
        "a:\0",
        "a:b\n",
        "http://a:b/",
        "a:b#c#d",
        "a:[",
    ],
)
def test_other_text_is_no_identifier(text):
    assert not names.is_identifier(text)

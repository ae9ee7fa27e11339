import datetime as dt
import json
import os
import subprocess
import sys

import pytest
import rdflib
from django.contrib.staticfiles import finders
from django.core.exceptions import ImproperlyConfigured
from lxml import etree
from rdflib.compare import isomorphic

from django_oaipmh.formats import JSONLD, RDFXML
from django_oaipmh.formats.linked.schemas import schema_file
from tests.marc.rendering import Row, body, metadata, problems
from tests.support.outside import ROOT, shared

VOCAB = {"@vocab": "https://schema.org/"}
BOOK = {
    "@context": VOCAB | {"chapters": {"@container": "@list"}, "wrote": {"@reverse": "creator"}},
    "@id": "https://example.org/emma",
    "@type": ["Book", "Product"],
    "name": [{"@value": "Emma & <co>", "@language": "en"}, ""],
    "pages": 474,
    "chapters": ["One", {"name": "Two"}],
    "author": [{"name": "Austen", "wrote": {"@id": "_:x"}}, {"name": "Anon"}, {"name": "Anon"}],
    "about": {"@id": "_:x", "sameAs": {"@id": "_:x"}},
}
REMOTE = "https://contexts.invalid/context.jsonld"


def graph(document, **options):
    root = metadata(RDFXML("data", **options), Row(data=document))
    return rdflib.Graph().parse(data=etree.tostring(root), format="xml")


def reference(document, **options):
    return rdflib.Graph().parse(data=json.dumps(document), format="json-ld", **options)


@pytest.mark.parametrize(
    "stored",
    [BOOK, json.dumps(BOOK), "\ufeff" + json.dumps(BOOK), json.dumps(BOOK).encode("utf-16")],
)
def test_one_source_gives_both_formats(stored):
    assert json.loads(metadata(JSONLD("data"), Row(data=stored)).text) == BOOK
    assert isomorphic(graph(stored), reference(BOOK))


def test_the_wrapper_names_a_schema_that_the_site_serves():
    root = metadata(JSONLD("data"), Row(data=BOOK))
    location = root.get("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation")
    url = "https://library.example.org/static/django_oaipmh/schemas/jsonld.xsd"
    assert location == f"urn:django-oaipmh:jsonld {url}"
    assert finders.find("django_oaipmh/schemas/jsonld.xsd") == str(schema_file("jsonld.xsd"))
    assert JSONLD("data", schema="https://example.org/j.xsd").schema == "https://example.org/j.xsd"


def test_text_that_would_end_cdata_or_break_xml_survives():
    document = {"name": "]]> & \x03\r", "when": dt.date(2020, 1, 2)}
    root = metadata(JSONLD("data"), Row(data=document))
    assert json.loads(root.text) == document | {"when": "2020-01-02"}


def test_every_libris_sample_passes_through_unchanged_and_converts():
    samples = sorted(shared("records/samples/libris").iterdir())
    assert len(samples) == 4
    context = {"@vocab": "https://id.kb.se/vocab/", "marc": "https://id.kb.se/marc/"}
    for path in samples:
        text = path.read_bytes().decode()
        assert metadata(JSONLD("data"), Row(data=text)).text == text
        if "export" in path.name:
            theirs = reference(
                json.loads(text), context=context, base="https://library.example.org/"
            )
            assert isomorphic(graph(text, context=context), theirs)


@pytest.mark.parametrize("kind", [JSONLD, RDFXML])
def test_the_order_of_keys_is_no_change(kind):
    turned = dict(reversed(BOOK.items()))
    assert body(kind("data"), Row(data=turned)) == body(kind("data"), Row(data=BOOK))


@pytest.mark.system
def test_every_process_writes_the_same_bytes():
    script = (
        "import django, sys; django.setup(); from tests.linked.test_formats import *; "
        "sys.stdout.buffer.write(body(RDFXML('data'), Row(data=BOOK), validate=False))"
    )
    ours = body(RDFXML("data"), Row(data=BOOK))
    assert b"nodeID" in ours
    for seed in ("1", "2"):
        env = os.environ | {"PYTHONHASHSEED": seed, "DJANGO_SETTINGS_MODULE": "tests.settings"}
        assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=env) == ours


@pytest.mark.parametrize(
    "context",
    [
        REMOTE,
        [[REMOTE]],
        {"@import": REMOTE},
        {"@context": REMOTE},
        {"name": {"@id": "https://schema.org/name", "@context": REMOTE}},
    ],
)
def test_a_context_comes_from_the_hosts_copy_and_is_never_fetched(context, monkeypatch):
    monkeypatch.setattr("rdflib.plugins.shared.jsonld.context.source_to_json", pytest.fail)
    document = {"@context": context, "@id": "urn:emma", "name": "Emma"}
    with pytest.raises(ValueError, match="never fetched"):
        graph(document)
    found = graph(document, contexts={REMOTE: {"@context": VOCAB}})
    assert [tuple(map(str, triple)) for triple in found] == [
        ("urn:emma", "https://schema.org/name", "Emma")
    ]


def test_a_relative_id_is_under_the_site():
    [subject] = graph({"@id": "/books/1", "name": "Emma"}, context=VOCAB).subjects()
    assert str(subject) == "https://library.example.org/books/1"


def test_several_documents_are_merged_and_keep_their_blank_nodes_apart():
    documents = [{"@context": VOCAB, "@id": "_:a", "name": name} for name in ("One", "Two")]
    assert len(set(graph(documents).subjects())) == 2
    merged = json.loads(metadata(JSONLD("data"), Row(data=documents)).text)
    assert [node["name"] for node in merged["@graph"]] == ["One", "Two"]


@pytest.mark.parametrize(
    "form", ["<r:RDF {ns}><r:Description {it}/></r:RDF>", "<r:Description {ns} {it}/>"]
)
def test_ready_rdfxml_needs_no_extra(form, monkeypatch):
    xml = form.format(ns=f'xmlns:r="{RDFXML.namespace}"', it='r:about="urn:emma" r:value="1"')
    monkeypatch.setitem(sys.modules, "rdflib.plugins.parsers.jsonld", None)
    assert [str(subject) for subject in graph(xml).subjects()] == ["urn:emma"]
    with pytest.raises(ImproperlyConfigured, match=r"django-oaipmh\[rdf\]"):
        graph(BOOK)


@pytest.mark.parametrize("kind", [JSONLD, RDFXML])
@pytest.mark.parametrize("nothing", [None, "", {}, []])
def test_without_a_document_the_format_is_not_available(kind, nothing):
    assert body(kind("data"), Row(data=nothing)) is None


@pytest.mark.parametrize(
    ("format", "stored", "message"),
    [
        (JSONLD("data"), '{"a": ', "not valid JSON"),
        (JSONLD("data"), {"a": float("nan")}, "no NaN"),
        (JSONLD("data"), "7", "an object or an array"),
        (JSONLD("data"), "<a/>", "Use RDFXML"),
        (RDFXML("data"), {"@type": "Book", "name": "Emma"}, "no @context to say what 'name'"),
        (RDFXML("data"), {"@context": {"a": "urn:a"}, "name": "Emma"}, "states nothing"),
        (RDFXML("data", context=VOCAB), {"043": "x"}, "https://schema.org/043"),
        (RDFXML("data", contexts={REMOTE: [REMOTE]}), {"@context": REMOTE}, "includes itself"),
    ],
)
def test_what_cannot_be_delivered_fails_with_its_cause(format, stored, message):
    with pytest.raises(ValueError, match=message):
        body(format, Row(data=stored))


def test_a_context_that_would_have_to_be_fetched_is_a_system_check():
    assert [check for check, _ in problems(RDFXML("jsonld", context=REMOTE))] == ["E270"]
    assert problems(RDFXML("jsonld", context=REMOTE, contexts={REMOTE: VOCAB})) == []

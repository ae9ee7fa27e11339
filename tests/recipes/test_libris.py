"""The requests of Libris's documentation."""

import json

import pytest
from lxml import etree

from django_oaipmh.formats.linked.schemas import schema_file
from tests.marc.records import lines
from tests.support.outside import shared

pytestmark = pytest.mark.system

FORMS = ("", "_expanded", "_includehold", "_includehold_expanded")
PREFIXES = [base + form for base in ("marcxml", "rdfxml", "jsonld", "oai_dc") for form in FORMS]
RELATED = "{urn:django-oaipmh:related}"


@pytest.fixture(scope="module")
def uris(site):
    """Load a union catalogue in February 2018, and give its URIs by name."""
    return site.run("""
        import time_machine

        def held(title, *sigels):
            book = Book.objects.create(title=title, marcxml=marcxml(f"245 00 $a{title}"))
            for sigel in sigels:
                book.holdings.create(
                    location=Location.objects.get_or_create(code=sigel)[0],
                    call_number=f"{sigel} {title}",
                    marcxml=marcxml(f"852 __ $b{sigel}", leader="00000nx  a22000001i 4500"),
                )
            entries[title] = book
            return book

        entries = {}
        with time_machine.travel("2018-02-12 23:59:59Z", tick=False) as clock:
            held("Too early", "S"), held("Deleted", "S")
            manage("oai_sync", "--quick", "--repository", "libris")
            clock.move_to("2018-02-13 00:00:00Z")
            entries["Author"] = author = Authority.objects.create(
                heading="Martinson, Moa",
                marcxml=marcxml(
                    "100 1_ $aMartinson, Moa", "400 1_ $aSwartz, Helga",
                    leader="00000nz  a2200000n  4500",
                ),
            )
            held("Mor gifter sig", "S", "U").headings.create(authority=author)
            held("Held elsewhere", "U")
            entries["Holding"] = entries["Held elsewhere"].holdings.get()
            entries["Deleted"].delete()
            manage("oai_sync", "--quick", "--repository", "libris")
            clock.move_to("2018-02-14 12:00:01Z")
            held("Too late", "S")
            manage("oai_sync", "--quick", "--repository", "libris")
        result = {name: f"https://libris.example.org/{e.uuid}" for name, e in entries.items()}
    """)


@pytest.fixture(scope="module")
def responses():
    """The schema of whole responses, with the package's own wrappers."""
    parts = {
        "urn:django-oaipmh:related": schema_file("related.xsd"),
        "urn:django-oaipmh:jsonld": schema_file("jsonld.xsd"),
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#": schema_file("rdf.xsd"),
    }
    bundle = etree.parse(shared("schemas/oai-pmh-bundle.xsd"))
    for namespace, file in parts.items():
        tag = "{http://www.w3.org/2001/XMLSchema}import"
        etree.SubElement(bundle.getroot(), tag, namespace=namespace, schemaLocation=str(file))
    return etree.XMLSchema(bundle)


def listed(site, spec, prefix="marcxml", **arguments):
    reply = site.get(
        "/libris/oai/", verb="ListRecords", metadataPrefix=prefix, set=spec, **arguments
    )
    return {record.identifier: record for record in reply.records}


def test_the_request_of_the_documentation(site, uris, responses):
    reply = site.get(
        "/libris/oai/?verb=ListRecords&metadataPrefix=marcxml_includehold_expanded"
        "&from=2018-02-13&until=2018-02-14T12:00:00Z&x-withDeletedData=true&set=bib:S"
    )

    responses.assertValid(reply.root)
    records = {record.identifier: record for record in reply.records}
    assert records.keys() == {uris["Mor gifter sig"], uris["Deleted"]}
    live, deleted = records[uris["Mor gifter sig"]], records[uris["Deleted"]]
    assert deleted.deleted and "245 00 $aDeleted" in lines(deleted.metadata)
    assert "Swartz, Helga" in "".join(live.metadata.itertext())
    holdings = live.element.iter(f"{RELATED}holding")
    assert [(each.get("sigel"), lines(each[0])[-1]) for each in holdings] == [
        ("S", "852 __ $bS"),
        ("U", "852 __ $bU"),
    ]


def test_a_deleted_record_has_no_metadata_unless_it_is_asked_for(site, uris):
    asked = {"verb": "GetRecord", "identifier": uris["Deleted"], "metadataPrefix": "marcxml"}
    [plain] = site.get("/libris/oai", **asked).records
    [full] = site.get("/libris/oai", post=True, **asked, **{"x-withDeletedData": "true"}).records

    assert (plain.deleted, plain.metadata) == (True, None)
    assert full.deleted and "245 00 $aDeleted" in lines(full.metadata)


@pytest.mark.parametrize(
    "spec, names",
    [
        ("auth", {"Author"}),
        ("bib", {"Too early", "Deleted", "Mor gifter sig", "Held elsewhere", "Too late"}),
        ("bib:U", {"Mor gifter sig", "Held elsewhere"}),
        ("hold", {"Holding"}),
        ("hold:U", {"Holding"}),
        ("hold:S", set()),
    ],
)
def test_the_sets(site, uris, spec, names):
    found = listed(site, spec)
    assert found and {name for name, uri in uris.items() if uri in found} == names
    assert spec in site.get("/libris/oai/", verb="ListSets").root.xpath("*/*/*[1]/text()")


@pytest.mark.parametrize("prefix", PREFIXES)
def test_each_prefix_gives_what_its_name_says(site, uris, responses, prefix):
    def get(name):
        reply = site.get(
            "/libris/oai/", verb="GetRecord", identifier=uris[name], metadataPrefix=prefix
        )
        responses.assertValid(reply.root)
        return reply.records[0]

    book = get("Mor gifter sig")
    text = etree.tostring(book.metadata, encoding="unicode")

    if prefix.startswith("oai_dc"):
        assert [each.text for each in book.metadata] == [book.identifier]
    else:
        assert "Mor gifter sig" in text
        assert ("Martinson, Moa" in text) == prefix.endswith("_expanded")
    if prefix.startswith("jsonld"):
        assert json.loads(book.metadata.text)["@graph"][0]["@id"] == book.identifier
    sigels = [each.get("sigel") for each in book.element.iter(f"{RELATED}holding")]
    assert sigels == (["S", "U"] if "_includehold" in prefix else [])
    assert [get(name).element.find("{*}about") for name in ("Author", "Holding")] == [None, None]


def test_identify_and_the_list_of_formats(site, uris):
    identity = site.get("/libris/oai/", verb="Identify").root
    formats = site.get("/libris/oai/", verb="ListMetadataFormats").root

    assert identity.findtext(".//{*}deletedRecord") == "persistent"
    assert identity.findtext(".//{*}granularity") == "YYYY-MM-DDThh:mm:ssZ"
    assert identity.find(".//{*}oai-identifier") is None
    assert {each.text for each in formats.iter("{*}metadataPrefix")} == set(PREFIXES)


def test_a_changed_authority_or_holding_resends_only_the_forms_that_show_it(site, uris):
    since = None

    def harvest():
        nonlocal since
        found = [p for p in PREFIXES[:4] if listed(site, "bib:V", p, from_=since)]
        site.next_second()
        since = site.get("/libris/oai/", verb="Identify").root.findtext("{*}responseDate")
        return found

    site.run("""
        boye = Authority.objects.create(
            marcxml=marcxml("100 1_ $aBoye", leader="00000nz  a2200000n  4500")
        )
        kallocain = held("Kallocain", "V")
        kallocain.headings.create(authority=boye)
    """)
    assert harvest() == PREFIXES[:4]

    site.run("boye.marcxml = boye.marcxml.replace('Boye', 'Boye, Karin'); boye.save()")
    assert harvest() == ["marcxml_expanded", "marcxml_includehold", "marcxml_includehold_expanded"]

    site.run("""
        copy = kallocain.holdings.get()
        copy.marcxml = marcxml("852 __ $bV$hHc", leader="00000nx  a22000001i 4500")
        copy.save()
    """)
    assert harvest() == ["marcxml_includehold", "marcxml_includehold_expanded"]

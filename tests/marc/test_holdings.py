import pytest

from django_oaipmh.formats import Marc21WithHoldings, Related
from tests.marc.records import lines, marcxml
from tests.marc.rendering import Row, metadata, problems

KEYWORDS = """
    institution campus library location_name location_display_name location_active call_number
    call_number_prefix call_number_suffix call_number_type material_type volume display_summary
    enumeration chronology barcode copy_number permanent_loan_type temporary_loan_type ill_policy
    suppressed
"""
SAME = {name: name for name in KEYWORDS.split()}
LINK = {name: name for name in ("uri", "text", "materials", "public_note", "relationship")}
LINKS = Related("links", **LINK)
ITEMS = Related("items", links=LINKS, **SAME)
FORMAT = Marc21WithHoldings(
    "marc",
    holdings=Related(
        "holdings", when=lambda row: "hidden" not in row, items=ITEMS, links=LINKS, **SAME
    ),
)


def appended(*holdings, **options):
    book = Row(pk=7, marc=marcxml("001 b1"), holdings=list(holdings))
    return lines(metadata(FORMAT, book, **options))[2:]


def test_an_item_gives_every_subfield_of_the_952():
    item = {
        "material_type": "book",
        "volume": "v.1",
        "enumeration": "no.2",
        "chronology": "1999",
        "barcode": "B1",
        "copy_number": "c.3",
        "permanent_loan_type": "Can circulate",
    }
    holding = {
        "institution": "City",
        "campus": "North",
        "library": "Main",
        "location_display_name": "Open shelves",
        "location_name": "stacks",
        "call_number": "PR4034",
        "call_number_prefix": "Folio",
        "call_number_suffix": "A1",
        "call_number_type": "LC",
        "ill_policy": "Will lend",
        "items": [item],
    }
    assert appended(holding) == [
        "952 ff $aCity$bNorth$cMain$dOpen shelves$ePR4034$fFolio$gA1$hLC$ibook$jv.1$kno.2$l1999"
        "$mB1$nc.3$pCan circulate$rWill lend$sstacks"
    ]


def test_there_is_one_952_for_each_item_and_each_holding_without_items():
    two = {"call_number": "A", "items": [{"barcode": "1"}, {"barcode": "2"}]}
    assert appended(two, {"call_number": "B"}, {}) == [
        "952 ff $eA$m1",
        "952 ff $eA$m2",
        "952 ff $eB",
    ]


def test_a_display_summary_and_a_temporary_loan_type_win():
    item = {"display_summary": "v.1 (1999)", "enumeration": "1", "chronology": "1999"}
    item |= {"permanent_loan_type": "Loan", "temporary_loan_type": "Reserve"}
    assert appended({"items": [item]}) == ["952 ff $kv.1 (1999)$pReserve"]


def test_an_inactive_location_says_so_in_both_names():
    holding = {"library": "Main", "location_display_name": "Attic", "location_name": "attic"}
    assert appended(holding | {"location_active": False}) == [
        "952 ff $cMain$dInactive Attic$sInactive attic"
    ]


def test_an_items_own_location_or_call_number_replaces_the_whole_of_its_holdings():
    holding = {
        "campus": "North",
        "location_name": "a",
        "call_number": "A",
        "call_number_prefix": "Q",
    }
    items = [{"location_name": "b"}, {"call_number": "B"}]
    assert appended(holding | {"items": items}) == ["952 ff $eA$fQ$sb", "952 ff $bNorth$eB$sa"]


@pytest.mark.parametrize(
    ("relationship", "indicator"),
    [
        ("0", "0"),
        (3, "3"),
        ("Related resource", "2"),
        ("No display constant generated", "8"),
        ("", "_"),
        ("5", "_"),
    ],
)
def test_a_link_is_an_856(relationship, indicator):
    link = {"uri": "u", "text": "y", "materials": "m", "public_note": "z"}
    links = [link | {"relationship": relationship}, {"text": "leads nowhere"}]
    assert appended({"links": links}) == [f"856 4{indicator} $uu$yy$3m$zz"]


def test_the_999_names_the_instance_unless_the_record_does():
    book = Row(pk=7, marc=marcxml("001 b1"), holdings=[])
    assert lines(metadata(FORMAT, book)) == ["001 b1", "999 ff $i7"]
    book.marc = marcxml("999 ff $ssrs$ifolio")
    assert lines(metadata(FORMAT, book)) == ["999 ff $ssrs$ifolio"]


def test_items_may_belong_to_the_record_itself():
    book = Row(pk=7, marc=marcxml("001 b1"), items=[{"barcode": "1", "library": "Main"}])
    assert lines(metadata(Marc21WithHoldings("marc", items=ITEMS), book))[2:] == [
        "952 ff $cMain$m1"
    ]


SOME_SUPPRESSED = [
    {
        "call_number": "A",
        "items": [{"barcode": "1"}, {"barcode": "2", "suppressed": True, "links": [{"uri": "2"}]}],
    },
    {"call_number": "B", "suppressed": True, "items": [{"barcode": "3"}], "links": [{"uri": "B"}]},
    {"call_number": "C", "items": [{"barcode": "4", "suppressed": True}]},
    {"call_number": "D", "hidden": True},
]


def test_hiding_leaves_out_suppressed_holdings_and_items_with_all_that_is_theirs():
    assert appended(*SOME_SUPPRESSED) == ["952 ff $eA$m1", "952 ff $eC"]


def test_flagging_marks_them_but_still_hides_what_is_not_public():
    assert appended(*SOME_SUPPRESSED, flag=True) == [
        "952 ff $eA$m1$t0",
        "952 ff $eA$m2$t1",
        "856 4_ $u2$t1",
        "952 ff $eB$m3$t1",
        "856 4_ $uB$t1",
        "952 ff $eC$m4$t1",
    ]


def test_a_suppressed_record_makes_all_its_items_suppressed():
    fields = appended(*SOME_SUPPRESSED, flag=True, suppressed=True)
    assert [field[-3:] for field in fields] == ["$t1"] * 6


@pytest.mark.parametrize(
    ("holdings", "check", "words"),
    [
        (Related("holdings", callnumber="call_number"), "E260", "'call_number'"),
        (Related("holdings", items=Related("items", bar_code="barcode")), "E260", "'barcode'"),
        (Related("holdings", links=Related("links", text="label")), "E261", "uri="),
        (
            Related("holdings", items=Related("items", barcode="code")),
            "E200",
            "holdings__items__code",
        ),
    ],
)
def test_a_wrong_declaration_is_a_system_check(holdings, check, words):
    [(found, message)] = problems(Marc21WithHoldings("marcxml", holdings=holdings))
    assert (found, words in message) == (check, True)

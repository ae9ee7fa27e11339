"""MODS and FOLIO's holdings format for the library's MARC records."""

from django_oaipmh.formats import MODS, Marc21WithHoldings, Related

LINKS = Related(
    "links",
    uri="uri",
    text="text",
    materials="materials",
    public_note="public_note",
    relationship="relationship",
)

ITEMS = Related(
    "items",
    suppressed="suppressed",
    barcode="barcode",
    material_type="material_type",
    volume="volume",
    display_summary="display_summary",
    enumeration="enumeration",
    chronology="chronology",
    copy_number="copy_number",
    permanent_loan_type="permanent_loan_type",
    temporary_loan_type="temporary_loan_type",
    links=LINKS,
)

HOLDINGS = Related(
    "holdings",
    when="public",
    suppressed="suppressed",
    institution="location__institution",
    campus="location__campus",
    library="location__library",
    location_name="location__name",
    location_display_name="location__display_name",
    location_active="location__active",
    call_number="call_number",
    call_number_prefix="call_number_prefix",
    call_number_suffix="call_number_suffix",
    call_number_type="call_number_type",
    ill_policy="ill_policy",
    items=ITEMS,
    links=LINKS,
)

LIBRARY_FORMATS = [
    MODS.from_marc("marcxml"),
    Marc21WithHoldings("marcxml", holdings=HOLDINGS, instance_id="uuid"),
]

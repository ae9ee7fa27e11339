"""The properties of the DataCite kernel, which OpenAIRE's format borrows."""

import re
from typing import Any

from django.db.models import Value

from django_oaipmh.formats._declared import Given, words
from django_oaipmh.formats._elements import Element
from django_oaipmh.formats._shaping import code, converted, is_link, plain, single
from django_oaipmh.mapping.groups import Part, rows_of
from django_oaipmh.mapping.sources import Fallback, First, Source

KERNEL = "http://datacite.org/schema/kernel-4"
DATES = words("issued accepted available collected copyrighted created submitted updated valid")
KEYWORDS = (
    *words("""
        identifier creator title publisher resource_type resource_type_general subject contributor
        language alternate_identifier related_identifier size format version description
        geo_location funder
    """),
    *DATES,
)
_PERSON = words("name name_type given_name family_name orcid ror affiliation")
PARTS = {
    "creator": _PERSON,
    "contributor": (*_PERSON, "type"),
    "title": ("text", "type"),
    "subject": words("text scheme scheme_uri uri"),
    "alternate_identifier": ("id", "type"),
    "related_identifier": ("id", "type", "relation"),
    "geo_location": ("place", "latitude", "longitude"),
    "funder": words("name id id_type award_number award_uri award_title"),
}

_DOI = re.compile(r"(?:doi:\s*|https?://(?:dx\.)?doi\.org/)?(10\.\d{4,}(?:\.\d+)*/\S+)", re.I)
_ORCID = re.compile(
    r"(?:(?:https?://)?(?:www\.)?orcid\.org/)?"
    + r"[ -]?".join([r"(\d{4})"] * 3 + [r"(\d{3}[\dXx])/?"])
)
_IDENTIFIER_TYPES = {
    "DOI": _DOI,
    "Handle": re.compile(r"(hdl:|https?://hdl\.handle\.net/).+"),
    "URN": re.compile(r"(https?://\S+[/=])?urn:.+", re.I),
    "ARK": re.compile(r"(https?://\S+/)?ark:.+"),
    "PURL": re.compile(r"https?://purl\..+"),
    "URL": re.compile(r"https?://.+"),
    "ISSN": re.compile(r"\d{4}-\d{3}[\dX]"),
    "ISBN": re.compile(r"(97[89]-?)?(\d-?){9}[\dX]"),
}


def identifier_type(text: str) -> str:
    """Return DataCite's name for the kind of an identifier, or "" if it is of no known kind."""
    return next((name for name, form in _IDENTIFIER_TYPES.items() if form.fullmatch(text)), "")


def bare_doi(text: str) -> str:
    return match[1] if (match := _DOI.fullmatch(text)) else text


def _orcid(text: str) -> str:
    match = _ORCID.fullmatch(text)
    return f"https://orcid.org/{'-'.join(match.groups()).upper()}" if match else text


def _funder_id_type(text: str) -> str:
    kinds = {"ror.org/": "ROR", "10.13039/": "Crossref Funder ID", "isni": "ISNI", "grid.": "GRID"}
    return next((kind for mark, kind in kinds.items() if mark in text), "Other")


class Kernel:
    """Makes the properties under one namespace prefix, such as "datacite:" or ""."""

    def __init__(self, given: Given, prefix: str) -> None:
        self._given, self._prefix = given, prefix

    def element(self, name: str, *content: Any, **options: Any) -> Element:
        return Element(self._prefix + name.replace("/", f"/{self._prefix}"), *content, **options)

    def _rows(self, keyword: str) -> Source:
        return rows_of(self._given[keyword], PARTS[keyword][0])

    def _people(self, role: str, attributes: dict[str, Any]) -> Element:
        e = self.element

        def name_identifier(source: Source, scheme: str) -> Element:
            uri = Value(f"https://{scheme.lower()}.org")
            return e(
                "nameIdentifier",
                source,
                attributes={"nameIdentifierScheme": Value(scheme), "schemeURI": uri},
            )

        person = e(
            role,
            e(f"{role}Name", single(Part("name")), attributes={"nameType": Part("name_type")}),
            e("givenName", single(Part("given_name"))),
            e("familyName", single(Part("family_name"))),
            name_identifier(converted(Part("orcid"), _orcid), "ORCID"),
            name_identifier(code(Part("ror")), "ROR"),
            e("affiliation", plain(Part("affiliation"))),
            attributes=attributes,
            each=self._rows(role),
        )
        return e(f"{role}s", person)

    def _listed(self, name: str, keyword: str, content: Source, **attributes: Any) -> Element:
        each = self.element(name, content, attributes=attributes, each=self._rows(keyword))
        return self.element(f"{name}s", each)

    def shared(self) -> list[Element]:
        """Return the properties that are the same in both formats."""
        e, given, id_ = self.element, self._given, code(Part("id"))
        kind = converted(id_, identifier_type)
        dates = (
            e("date", plain(given[name]), attributes={"dateType": Value(name.capitalize())})
            for name in DATES
        )
        point = e(
            "geoLocationPoint",
            e("pointLongitude", code(Part("longitude")), required=True),
            e("pointLatitude", code(Part("latitude")), required=True),
        )
        place = e("geoLocationPlace", single(Part("place")))
        return [
            self._people("creator", {}),
            self._listed("title", "title", Part("text"), titleType=Part("type")),
            self._listed(
                "subject",
                "subject",
                Part("text"),
                subjectScheme=Part("scheme"),
                schemeURI=Part("scheme_uri"),
                valueURI=Part("uri"),
            ),
            self._people("contributor", {"contributorType": First(Part("type"), Value("Other"))}),
            e("dates", *dates),
            self._listed(
                "alternateIdentifier",
                "alternate_identifier",
                id_,
                alternateIdentifierType=First(Part("type"), kind, Value("local")),
            ),
            self._listed(
                "relatedIdentifier",
                "related_identifier",
                converted(id_, bare_doi),
                relatedIdentifierType=First(Part("type"), kind),
                relationType=First(Part("relation"), Value("References")),
            ),
            e("sizes", e("size", plain(given["size"]))),
            e("geoLocations", e("geoLocation", place, point, each=self._rows("geo_location"))),
        ]

    def funders(self) -> Element:
        e, id_ = self.element, code(Part("id"))
        kind = First(Part("id_type"), converted(id_, _funder_id_type))
        funder = e(
            "fundingReference",
            e("funderName", single(Part("name"))),
            e("funderIdentifier", id_, attributes={"funderIdentifierType": kind}),
            e("fundingStream", single(Part("stream"))),
            e(
                "awardNumber",
                code(Part("award_number")),
                attributes={"awardURI": Part("award_uri")},
            ),
            e("awardTitle", single(Part("award_title"))),
            each=self._rows("funder"),
        )
        return e("fundingReferences", funder)


def link_of_licence() -> Source:
    """Return a licence's address: its part ``uri``, or its text where that is a link."""
    return Fallback(
        Part("uri"), converted(Part("text"), lambda text: text if is_link(text) else "")
    )

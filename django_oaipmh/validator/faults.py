"""Every fault that is looked for, and how to mend it."""

from collections import Counter, defaultdict
from enum import Enum

EXAMPLES = 3


class Fault(Enum):
    """Each value is the advice."""

    HTTP_STATUS = "Answer every request, even a wrong one, with an OAI-PMH document."
    CONTENT_TYPE = "Send Content-Type: text/xml."
    ENCODING = "Encode responses in UTF-8, and declare no other encoding."
    NOT_XML = (
        "Escape & and <, drop control characters, use no named entities or DTD, and print "
        "nothing before or after the document."
    )
    ENVELOPE = (
        "Send OAI-PMH in its namespace, holding responseDate, request, and then either the "
        "verb's element or errors, as OAI-PMH.xsd has them."
    )
    RESPONSE_DATE = "Give responseDate in UTC, as YYYY-MM-DDThh:mm:ssZ."
    REQUEST_ECHO = (
        "Repeat the arguments as attributes of the request element, but give none after badVerb "
        "or badArgument."
    )
    POST = "Answer POST as GET at the base URL itself: a redirect loses the arguments."
    ERROR_CODE = "Answer with the error code that the protocol names for this case."
    REFUSED = "This request is legal, and the server's other answers call for a result."
    IDENTIFY = "Correct this part of Identify."
    NO_DUBLIN_CORE = "Offer oai_dc, with its standard namespace, for every item."
    FORMAT_LIST = "List each format once, with a legal prefix, a schema and a namespace."
    SET_LIST = (
        "List each set once. A setSpec has only letters, digits and -_.!~*'(), with colons "
        "between levels."
    )
    SET_UNLISTED = "List every set that a header names, and every set above a listed one."
    SET_FILTER = "Give exactly the records of the set and of the sets below it, on every page."
    IDENTIFIER = "Make each identifier a URI with a scheme, and percent-encode what a URI forbids."
    DATESTAMP = "Give datestamps in UTC, in the granularity that Identify declares."
    EARLIEST_DATESTAMP = "Make earliestDatestamp no later than any record's datestamp."
    FUTURE_DATESTAMP = "Stamp records in UTC, and never later than the response."
    DELETED_RECORD = (
        "Send a deleted record as a header alone, and only if Identify's deletedRecord is "
        "'transient' or 'persistent'."
    )
    PAYLOAD = (
        "Give each live record one metadata part. It, and each about and description, holds "
        "exactly one element, in a namespace other than OAI-PMH's."
    )
    NAMESPACE = "Send metadata in the namespace that ListMetadataFormats gives for its prefix."
    SCHEMA = "Correct the mapping or the data, so that the XML meets its schema."
    GET_RECORD = "Give the same record in GetRecord as in the lists, a deleted one too."
    LISTS_DIFFER = "Give the same headers in ListIdentifiers as in ListRecords."
    DUPLICATE = "Page in an order that has no ties, such as by datestamp and then by key."
    EMPTY_PAGE = (
        "Give a token only if more entries follow, and answer an empty list with noRecordsMatch."
    )
    TOKEN_REFUSED = "Accept a token as the only argument besides the verb, whatever it holds."
    TOKEN_LOOP = "Make each token lead to the entries that follow."
    TOKEN_REUSE = "Keep the latest token usable, so that a lost page can be asked for again."
    LAST_TOKEN = "End the last page of a split list with an empty resumptionToken element."
    CURSOR = "Set cursor to the number of entries sent before this page, starting at 0."
    DATE_BOUNDARY = "Treat from and until as inclusive and in UTC. A day covers all its seconds."
    DATE_FILTER = "Leave out records that are outside from and until, on every page."

    ERROR_STATUS = "Send protocol errors with HTTP 200, unless your harvesters want otherwise."
    BASE_URL = "Give the public address, with its scheme and path, as baseURL."
    CLOCK = "Check the server's time zone: harvesters start their next run at responseDate."
    SCHEMA_LOCATION = (
        "Put xsi:schemaLocation and the declaration of xsi on the root of the metadata, since "
        "harvesters cut it out."
    )
    LIST_SIZE = "Make completeListSize the number of entries: some harvesters stop at it."
    NO_RECORDS = "Publish a record, so that records, paging and dates can be checked."
    NO_SCHEMA = (
        "Run 'manage.py oai_schemas URL' with the schema's URL, or name an XML catalog that has "
        "it in XML_CATALOG_FILES."
    )

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


# What the protocol allows or cannot be sure of, and what could not be checked.
WARNINGS = frozenset(
    {
        Fault.ERROR_STATUS,
        Fault.BASE_URL,
        Fault.CLOCK,
        Fault.SCHEMA_LOCATION,
        Fault.LIST_SIZE,
        Fault.NO_RECORDS,
        Fault.NO_SCHEMA,
    }
)


class Findings:
    """How often each fault was seen, with the first examples."""

    def __init__(self) -> None:
        self.counts: Counter[Fault] = Counter()
        self.examples: dict[Fault, dict[str, str]] = defaultdict(dict)

    def add(self, fault: Fault, what: str, request: str) -> None:
        examples = self.examples[fault]
        if what not in examples:
            self.counts[fault] += 1
            # Each missing schema has to be fetched by name, so none is left out.
            if len(examples) < EXAMPLES or fault is Fault.NO_SCHEMA:
                examples[what] = request

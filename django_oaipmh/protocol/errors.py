"""One exception for each error code of the protocol."""

from typing import ClassVar


class ProtocolError(Exception):
    """An error that a response reports in an ``error`` element."""

    code: ClassVar[str]

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message


class BadArgument(ProtocolError):
    code = "badArgument"


class BadResumptionToken(ProtocolError):
    code = "badResumptionToken"


class BadVerb(ProtocolError):
    code = "badVerb"


class CannotDisseminateFormat(ProtocolError):
    code = "cannotDisseminateFormat"


class IdDoesNotExist(ProtocolError):
    code = "idDoesNotExist"


class NoMetadataFormats(ProtocolError):
    code = "noMetadataFormats"


class NoRecordsMatch(ProtocolError):
    code = "noRecordsMatch"


class NoSetHierarchy(ProtocolError):
    code = "noSetHierarchy"


class Unavailable(Exception):
    """No true answer can be given yet: HTTP 503, with the seconds to wait."""

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message, retry_after)
        self.message = message
        self.retry_after = retry_after

    def __str__(self) -> str:
        return self.message

"""Why a harvest stops, or pauses."""


class HarvestError(Exception):
    """The harvest cannot go on. The message names the cause."""


class OAIError(HarvestError):
    """The server answered with an error of the protocol, whose name is ``code``."""

    def __init__(self, code: str, message: str = "") -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"The server answered {self.code}" + (f": {self.message}" if self.message else ".")


class StatusError(HarvestError):
    """The server answered with an HTTP error and no word of the protocol."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class TransientError(StatusError):
    """The same request may succeed later: after ``wait`` seconds, if the server said so."""

    def __init__(self, message: str, status: int = 0, wait: float | None = None) -> None:
        super().__init__(message, status)
        self.wait = wait

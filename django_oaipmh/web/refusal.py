from collections.abc import Mapping

from django.http import HttpResponse


class Refusal(Exception):
    """A request that HTTP answers, and not the protocol."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.message = message
        self.headers = dict(headers or {})

    @classmethod
    def unavailable(cls, message: str, retry_after: int) -> "Refusal":
        return cls(503, message, {"Retry-After": str(max(1, retry_after))})

    def response(self) -> HttpResponse:
        return HttpResponse(
            f"{self.message}\n",
            status=self.status,
            content_type="text/plain; charset=utf-8",
            headers=self.headers,
        )

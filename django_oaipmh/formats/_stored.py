"""Stored documents that are not XML, in whichever container a field gives them."""

from django.core.files import File

from django_oaipmh.formats._xml import MAX_BYTES, TooLarge


def content(value: object) -> object:
    """Return a file or buffer as bytes and anything else as it is, unless it is too large."""
    if isinstance(value, File):
        with value.open("rb") as file:
            value = file.read(MAX_BYTES + 1)
    if isinstance(value, bytearray | memoryview):
        value = bytes(value)
    if isinstance(value, str | bytes) and len(value) > MAX_BYTES:
        raise TooLarge
    return value

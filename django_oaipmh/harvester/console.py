"""Printing what other servers say."""

from django.core.management.base import OutputWrapper


def escape_unprintable(stream: OutputWrapper) -> None:
    """Keep a name in a script that the terminal's encoding lacks from ending the command."""
    if reconfigure := getattr(stream, "reconfigure", None):
        reconfigure(errors="backslashreplace")

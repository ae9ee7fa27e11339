"""Forms that are shown again, with what saving them would do, before they are saved."""

from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.formats import number_format
from django.utils.translation import ngettext

from django_oaipmh.conf import Config
from django_oaipmh.models.base import hash64

_BUTTON = "_confirm"


class HeldForm(forms.ModelForm):  # type: ignore[type-arg]
    """While it is held, the admin shows it again as it was filled in, though it has no error."""

    is_held = False

    def is_valid(self) -> bool:
        return super().is_valid() and not self.is_held


def _digest(request: HttpRequest) -> str:
    names = sorted(name for name in request.POST if not name.startswith(("_", "csrf")))
    return str(hash64([(name, sorted(request.POST.getlist(name))) for name in names]))


def is_confirmed(request: HttpRequest) -> bool:
    """Tell whether the warnings were accepted for these very values."""
    return request.POST.get(_BUTTON) == _digest(request)


def confirmation(request: HttpRequest, warnings: list[str]) -> dict[str, Any]:
    """Give the context of the template ``confirmation.html``."""
    return {"warnings": warnings, "button": _BUTTON, "digest": _digest(request)}


def figure(count: int) -> str:
    return number_format(count, force_grouping=True)


def leaving(config: Config, count: int, *, is_exact: bool) -> str:
    """Say what becomes of records that are no longer served."""
    if config.DELETED_RECORDS == "no":
        text = ngettext(
            "Up to %(count)s record will vanish. No tombstone will tell harvesters.",
            "Up to %(count)s records will vanish. No tombstones will tell harvesters.",
            count,
        )
    elif is_exact:
        text = ngettext(
            "%(count)s record will become a tombstone, and harvesters will delete it.",
            "%(count)s records will become tombstones, and harvesters will delete them.",
            count,
        )
    else:
        text = ngettext(
            "Up to %(count)s record will become a tombstone, and harvesters will delete it.",
            "Up to %(count)s records will become tombstones, and harvesters will delete them.",
            count,
        )
    return text % {"count": figure(count)}

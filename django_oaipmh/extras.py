"""Imports of the libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType

from django.core.exceptions import ImproperlyConfigured


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which command installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImproperlyConfigured(
            f'{purpose} needs {module}. Install it with: pip install "django-oaipmh[{extra}]"'
        ) from error

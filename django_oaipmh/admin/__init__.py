"""The provider in the Django admin. Importing this package registers its pages."""

from . import keys, overview, records, sets, settings  # noqa: F401
from .actions import add_to_set
from .monitoring import oai_status
from .sites import add_to_site

__all__ = ["add_to_set", "add_to_site", "oai_status"]

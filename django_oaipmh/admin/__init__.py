"""The provider in the Django admin. Importing this package registers its pages."""

from . import overview  # noqa: F401
from .monitoring import oai_status

__all__ = ["oai_status"]

"""The provider in the Django admin. Importing this package registers its pages."""

__all__: list[str] = []

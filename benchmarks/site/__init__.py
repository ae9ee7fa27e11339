"""The Django project that is measured, with rival providers over the same models."""

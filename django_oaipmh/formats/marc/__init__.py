"""MARC 21: reading it, editing it, and turning it into other formats. All of it is private."""

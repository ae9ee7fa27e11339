import os

from tests.support.outside import SHARED

# libxml2 reads this once, before it first resolves a URL.
if (SHARED / "schemas/catalog.xml").exists():
    os.environ.setdefault("XML_CATALOG_FILES", str(SHARED / "schemas/catalog.xml"))

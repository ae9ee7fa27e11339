"""The checks of ``oai_validate``. They see an endpoint only as a harvester does. Not public."""

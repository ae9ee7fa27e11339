"""OAI-PMH 2.0 for an existing Django catalogue."""

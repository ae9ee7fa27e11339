"""Linked data: JSON-LD, and RDF/XML made from it. All of it is private."""

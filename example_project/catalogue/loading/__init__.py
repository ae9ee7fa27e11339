"""Reading Tate and MARC files into the catalogue."""

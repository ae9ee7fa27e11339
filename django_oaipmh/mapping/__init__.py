"""Sources: how values are read from objects, and which relations that takes."""

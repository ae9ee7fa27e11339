"""Database triggers that queue the notes which signals would, for every write."""

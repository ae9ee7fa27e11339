"""Records that are harvested from other endpoints, and served again."""

"""A small host project, run in processes of its own."""

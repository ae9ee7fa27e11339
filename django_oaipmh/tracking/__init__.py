"""Noticing that a host's row has changed, and saying so in the queue."""

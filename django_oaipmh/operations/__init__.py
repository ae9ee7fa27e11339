"""Running an endpoint: its health, its statistics and its housekeeping."""

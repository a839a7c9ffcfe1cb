"""The durable facts of a run, as plain data."""

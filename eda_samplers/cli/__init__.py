"""The `eda-samplers` command."""

"""A run's space and settings: from flags, from a TOML file, or inferred from a sheet."""

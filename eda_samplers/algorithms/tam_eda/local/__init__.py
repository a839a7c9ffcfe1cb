"""Local search: trust-region steps on surrogates, and descents with finite differences."""

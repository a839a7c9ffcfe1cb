"""What every algorithm implements, and how a search is built from a record."""

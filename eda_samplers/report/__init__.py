"""The findings of a study as text and as a page."""

"""The uncertainty of a fit's parameters."""

from .error_bars import ErrorBars

__all__ = ["ErrorBars"]

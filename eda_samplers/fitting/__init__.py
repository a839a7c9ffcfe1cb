"""The uncertainty of a fit's parameters."""

from .data import FitData
from .error_bars import ErrorBars
from .profiles import Profiles
from .uncertainty import NOT_CONVERGED

__all__ = ["NOT_CONVERGED", "ErrorBars", "FitData", "Profiles"]

"""Tells the user why a run begins with nothing but failures."""

import inspect
import warnings

import numpy as np

from .objective import Outcome

EARLY_FAILURES = 5  # if so many evaluations begin a run and all fail, there is a warning


class EarlyFailures:
    """The causes of a run's first failures. `is_fit` says that the objective returns residuals."""

    def __init__(self, *, is_fit: bool) -> None:
        self.is_fit = is_fit
        self.causes: list[str] = []

    @property
    def summary(self) -> str:
        """The causes that differ, in one line."""
        return "; ".join(dict.fromkeys(self.causes))

    def add(self, outcome: Outcome) -> None:
        if len(self.causes) == EARLY_FAILURES:
            return
        self.causes.append(self._cause(outcome))
        if len(self.causes) == EARLY_FAILURES:
            warn_user(f"the first {EARLY_FAILURES} evaluations all failed: {self.summary}")

    def _cause(self, outcome: Outcome) -> str:
        if outcome.error is not None:
            return f"{type(outcome.error).__name__}: {outcome.error}"
        if outcome.constraints is not None and np.isnan(outcome.constraints).any():
            return "a constraint is NaN"
        if self.is_fit and isinstance(outcome.output, np.ndarray) and np.issubdtype(outcome.output.dtype, np.inexact):
            places = np.flatnonzero(~np.isfinite(outcome.output)).tolist()
            return f"the residuals are NaN or infinite at {places!r:.60}; is there a gap in the data?"
        return f"fun returned {outcome.output!r:.80}"


def warn_user(message: str) -> None:
    """Issue a RuntimeWarning that points to the first caller outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)

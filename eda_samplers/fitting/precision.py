"""How finely a simulator's output is rounded, judged by the changes of the residuals between evaluations."""

import math

import numpy as np

from ..common.arrays import Array

LEAST_CHANGES = 3  # fewer would too often end in zeros by chance
MOST_DIGITS = 9  # of a residual's smallest change


def rounding_error(changes: Array) -> float:
    """Return the norm of the error in a change, from changes (n, residuals) that are multiples of a last digit.

    If they are not, the result is an upper bound. It is zero if nothing has changed.
    """
    changes = changes[np.isfinite(changes).all(1)]
    digit = decimal_digit(changes) or _common_step(changes)
    # A rounded number has the variance digit^2 / 12, and a change is the difference of two.
    return digit * math.sqrt(changes.shape[1] / 6)


def decimal_digit(changes: Array) -> float:
    """Return the root mean square of each residual's last decimal place, or zero unless each has one."""
    changes = np.abs(changes[:, changes.any(0)])
    if len(changes) < LEAST_CHANGES or not changes.size:
        return 0.0
    smallest = np.where(changes > 0, changes, np.inf).min(0)
    leading_places = np.floor(np.log10(1.001 * smallest))
    digits = np.full(len(smallest), np.nan)
    for shift in reversed(range(MOST_DIGITS)):
        digit = 10.0 ** (leading_places - shift)
        multiples = changes / digit
        divides = (np.abs(multiples - np.rint(multiples)) < 1e-3).all(0)
        digits[divides] = digit[divides]
    return 0.0 if np.isnan(digits).any() else float(np.sqrt(np.mean(digits**2)))


def _common_step(changes: Array) -> float:
    """Return the step that all changes are multiples of, as scaled decimals are, or else one of the smaller gaps."""
    levels = np.sort(np.vstack([changes, np.zeros(changes.shape[1])]), axis=0)
    gaps = np.diff(levels, axis=0)
    smallest = np.where(gaps > 0, gaps, np.inf).min(0, initial=np.inf)
    smallest = np.sort(smallest[smallest < np.inf])
    if not len(smallest):
        return 0.0
    steps = np.diff(smallest, prepend=0)
    step = steps[steps >= 1e-6 * smallest[0]].min()
    multiples = smallest / step
    if np.abs(multiples - np.round(multiples)).max() > 0.01:
        return float(np.quantile(smallest, 0.1))
    return float(step)

"""Slopes by finite differences, with steps that suit the precision of a simulator (Gill et al. 1983).

A central difference is best at a step of about the cube root of the relative precision. Its two one-sided slopes
disagree by the curvature, which cancels in their mean, and by the simulator's rounding or jitter, which does not.
"""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

SHARES = (
    3e-4,
    0.05,
)  # of a parameter's size: the shortest first step, and the longest that is not needed for a clear change
CURVATURE = 10  # times that share: a disagreement that curvature can explain
CLEAR_CHANGES = (10, 50)  # over the precision: a step with less is too short, and its successor aims at more
NEIGHBOURS = 6  # results per parameter that show its scale


class Slope(NamedTuple):
    values: Array  # (residuals,)
    error: float  # relative


def slope(steps: Array, changes: Array, size: float, precision: float) -> Slope:
    """From a parameter's two steps (2,) and the changes of the residuals (2, residuals), of which one may have failed.

    Args:
        size: The distance over which the slope may change wholly.
        precision: The norm of the error in a change.
    """
    with np.errstate(all="ignore"):
        first, second = changes / steps[:, None]
        values = (first * steps[1] - second * steps[0]) / (steps[1] - steps[0])
    step = abs(float(steps[1]))
    is_central = np.isfinite(values).all() and step <= 2 * abs(steps[0])
    if not is_central:
        values, step = (second, step) if np.isfinite(second).all() else (first, abs(float(steps[0])))
    if not (norm := float(np.linalg.norm(values))) > 0:
        return Slope(values, math.inf if changes.any() else 0.0)
    jitter = precision / (norm * step)
    if not is_central:
        return Slope(values, jitter + step / size / 3)
    disagreement = float(np.linalg.norm(first - second)) / norm
    if (ratio := step / abs(steps[0])) < 0.4:
        return Slope(values, min(jitter, disagreement) + ratio * disagreement * min(disagreement, 1))
    is_curvature = disagreement < CURVATURE * step / size
    return Slope(values, min(disagreement / 3, jitter if is_curvature else math.inf) + disagreement**2)


def first_steps(sizes: Array, sensitivities: Array, precision: float) -> Array:
    """For parameters of these sizes (d,), which change the residuals by so much for each unit (d,)."""
    precisions = precision / (sizes * sensitivities + 1e-300)
    return sizes * np.maximum((np.cbrt(precisions) / 3).clip(*SHARES), np.minimum(CLEAR_CHANGES[1] * precisions, 0.2))


def second_step(first: float, change: float, precision: float, blind_step: float) -> float:
    """The first one mirrored, or a longer one if its `change` was lost in the precision. `blind_step` follows none."""
    if change == 0:
        return -math.copysign(max(100 * abs(first), blind_step), first)
    return -first * (CLEAR_CHANGES[1] * precision / change if change < CLEAR_CHANGES[0] * precision else 1)


def rounding(changes: Array) -> float:
    """The precision that changes (n, residuals) show, if they are multiples of a last digit; else an upper bound."""
    changes = changes[np.isfinite(changes).all(1)]
    if (digits := _decimal_places(changes)) is not None:
        return float(np.sqrt(np.mean(digits**2) * changes.shape[1] / 6))
    gaps = np.diff(np.sort(np.vstack([changes, np.zeros(changes.shape[1])]), axis=0), axis=0)
    least = np.where(gaps > 0, gaps, np.inf).min(0, initial=np.inf)
    if not len(least := np.sort(least[least < np.inf])):
        return 0.0
    digit = np.diff(least, prepend=0)
    digit = digit[digit >= 1e-6 * least[0]].min()
    if np.abs(least / digit - np.round(least / digit)).max() > 0.01:  # each residual has its own last digit
        digit = np.quantile(least, 0.1)
    return float(digit) * math.sqrt(changes.shape[1] / 6)


def _decimal_places(changes: Array) -> Array | None:
    """Return the last digit of each residual that changed, if all changes (n, residuals) are short decimals."""
    changes = np.abs(changes[:, changes.any(0)])
    if len(changes) < 3 or not changes.size:
        return None
    least = np.where(changes > 0, changes, np.inf).min(0)
    digits = np.full(len(least), np.nan)
    for shift in range(8, -1, -1):
        digit = 10.0 ** (np.floor(np.log10(1.001 * least)) - shift)
        multiples = changes / digit
        divides = (np.abs(multiples - np.rint(multiples)) < 1e-3).all(0)
        digits[divides] = digit[divides]
    return None if np.isnan(digits).any() else digits


def sensitivities(moves: Array, rises: Array) -> Array:
    """A rough norm of each parameter's slopes (d,), from moves (n, d) away from the minimum. NaN if it never moved.

    Near a minimum the sum of squares `rises` (n,) by |J move|^2, so the results that rose least are taken.
    """
    found = np.full(moves.shape[1], np.nan)
    order = rises.argsort()
    for column, distances in enumerate(np.abs(moves[order]).T):
        if len(moved := np.flatnonzero(distances > 0)[: NEIGHBOURS * len(found)]) >= NEIGHBOURS:
            found[column] = np.median(np.sqrt(rises[order[moved]]) / distances[moved])
    return found

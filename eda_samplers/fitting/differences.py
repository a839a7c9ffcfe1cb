"""Slopes by finite differences, with steps that suit the precision of a simulator (Gill et al. 1983).

A central difference is best at a step of about the cube root of the relative precision. Its two one-sided slopes
disagree by the curvature, which cancels in their mean, and by the simulator's rounding or jitter, which does not.

Throughout, the precision is the norm of the error in a change of the residuals. A parameter's size is the distance
over which its slope may change wholly, and its sensitivity is the norm of that slope.
"""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

# Steps, as shares of a parameter's size.
SHORTEST_SHARE = 3e-4
LONGEST_SHARE = 0.05
LONGEST_NEEDED_SHARE = 0.2  # if no shorter step gives a clear change

# Changes, as multiples of the precision.
CLEAR_CHANGE = 10  # a step with less is too short
WANTED_CHANGE = 50

CURVATURE = 10  # times a step's share: the disagreement that curvature can explain
MIRRORED = 2  # two steps are about as long if they differ by at most this factor
TOO_LONG = 3  # times the step that is best
NEIGHBOURS = 6  # results per parameter that show its scale


class Slope(NamedTuple):
    values: Array  # (residuals,)
    error: float  # relative


class Difference(NamedTuple):
    """A step of one parameter, and the change of the residuals, which is NaN if the evaluation failed."""

    step: float
    change: Array

    @property
    def slope(self) -> Array:
        with np.errstate(all="ignore"):
            return self.change / self.step


def slope(first: Difference, second: Difference, size: float, precision: float) -> Slope:
    """Combine a parameter's two differences into the slope of the parabola through them, and estimate its error."""
    with np.errstate(all="ignore"):
        values = (first.slope * second.step - second.slope * first.step) / (second.step - first.step)
    ratio = abs(second.step / first.step)
    uses_both = bool(np.isfinite(values).all()) and ratio <= MIRRORED
    main = second if np.isfinite(second.slope).all() else first
    if not uses_both:
        values = main.slope
    norm = float(np.linalg.norm(values))
    if not norm > 0:
        has_changed = first.change.any() or second.change.any()
        return Slope(values, math.inf if has_changed else 0.0)

    share = abs(main.step) / size
    jitter = precision / (norm * abs(main.step))
    if not uses_both:
        return Slope(values, jitter + share / 3)
    disagreement = float(np.linalg.norm(first.slope - second.slope)) / norm
    if ratio < 1 / TOO_LONG:  # the error of the parabola is in proportion to the product of its steps
        return Slope(values, min(jitter, disagreement) + ratio * disagreement * min(disagreement, 1))
    roughness = disagreement / 3
    if disagreement < CURVATURE * share:
        roughness = min(roughness, jitter)
    return Slope(values, roughness + disagreement**2)


def best_steps(sizes: Array, sensitivities: Array, precision: float) -> Array:
    """Return the length of a central difference's steps, for parameters of these sizes and sensitivities. (d,)"""
    relative_precisions = precision / (sizes * sensitivities + 1e-300)
    balanced = (np.cbrt(relative_precisions) / 3).clip(SHORTEST_SHARE, LONGEST_SHARE)
    needed = np.minimum(WANTED_CHANGE * relative_precisions, LONGEST_NEEDED_SHARE)
    return sizes * np.maximum(balanced, needed)


def second_step(first: Difference, precision: float, best_step: float, blind_step: float) -> float:
    """Return a step to the other side: the first one mirrored, unless that proved too short or too long.

    Args:
        best_step: The length that suits the sensitivity that the first step showed.
        blind_step: The least length to try if the first step changed nothing.
    """
    change = float(np.linalg.norm(first.change))
    length = abs(first.step)
    if change == 0:
        length = max(100 * length, blind_step)
    elif length > TOO_LONG * best_step:
        length = best_step
    elif change < CLEAR_CHANGE * precision:
        length *= WANTED_CHANGE * precision / change
    return -math.copysign(length, first.step)


def sensitivities(moves: Array, rises: Array) -> Array:
    """Estimate each parameter's sensitivity (d,) from earlier results. It is NaN for one that has hardly been moved.

    Near a minimum the sum of squares rises by |J move|^2, so the results that rose least are taken.

    Args:
        moves: Their points less the minimum. (n, d)
        rises: Their sums of squares less the least. (n,)
    """
    found = np.full(moves.shape[1], np.nan)
    order = rises.argsort()
    for column, distances in enumerate(np.abs(moves[order]).T):
        moved = np.flatnonzero(distances > 0)[: NEIGHBOURS * len(found)]
        if len(moved) >= NEIGHBOURS:
            found[column] = np.median(np.sqrt(rises[order[moved]]) / distances[moved])
    return found

"""Turns measured slopes into the covariance of the parameters, and says why a parameter has no error."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .covariance import CLEAR, FINE, Linearization
from .differences import Slope
from .neighbourhood import Neighbourhood

TOUCHING = 1e-3  # a parameter that is nearer to a bound than this share of its error is on it
SETTLED = 1e-6  # of its size: a parameter that has less to go has converged, however small its error
INERT = 0.1  # of the noise: the most that a parameter may change the residuals over its range, to be left out
PRESSED = 3  # standard errors by which a free optimum must be beyond a bound, for chance not to explain it
Z_95 = 1.96

NOT_CONVERGED = "not converged"
ON_A_BOUND = "on a bound"
IMPRECISE = "not determined at the simulator's precision"
UNDETERMINED = "not determined by the data"


@dataclass(frozen=True)
class LinearFit:
    """A fit as a linear least-squares problem around its best point.

    Attributes:
        residuals: The residuals there.
        slopes: Their slopes by column, for each parameter that could be measured.
        count: The number of measurements.
        scatter: The sum of squares from which the noise is to be estimated, or None if its variance is one.
    """

    residuals: Array
    slopes: dict[int, Slope]
    count: int
    scatter: float | None

    def variance(self, parameters: int) -> float:
        """Return the variance of one residual, if so many parameters are fitted."""
        if self.scatter is None:
            return 1.0
        return self.scatter / max(self.count - parameters, 1)

    def linearization(self, columns: list[int]) -> Linearization:
        jacobian = np.reshape([self.slopes[column].values for column in columns], (-1, len(self.residuals))).T
        return Linearization(jacobian, np.array([self.slopes[column].error for column in columns]))


class Uncertainty(NamedTuple):
    covariance: Array  # (width, width), with NaN for a flagged parameter
    flags: dict[str, str]  # by name
    free: list[int]  # the columns that are not held
    free_covariance: Array  # of those, within the directions that the data determine
    held_on_bounds: list[int]


def uncertainty(around: Neighbourhood, fit: LinearFit, sizes: Array) -> Uncertainty:
    """Estimate the covariance as `scipy.optimize.curve_fit` does. `sizes` has the size of each parameter."""
    flags = _flags_of_held(around, fit.slopes)
    noise = math.sqrt(fit.variance(0))
    inward = {column: _inward(around, column, slope, noise) for column, slope in fit.slopes.items()}
    inert = [column for column, slope in fit.slopes.items() if _is_inert(slope, around.ranges[column], noise)]
    flags[inert] = UNDETERMINED
    flags[[column for column in fit.slopes if inward[column] is not None]] = ON_A_BOUND
    effective = [column for column in fit.slopes if column not in inert]
    inner = [column for column in effective if inward[column] is None]
    held = [column for column in effective if _is_pressed(fit, inner, column, inward[column])]
    free = [column for column in effective if column not in held]
    has_freedom = fit.scatter is None or fit.count > len(free)

    linearization = fit.linearization(free)
    covariance = linearization.covariance(fit.variance(len(free)))
    errors = np.sqrt(covariance.diagonal())

    is_unresolved = linearization.unresolved_parameters()
    remaining = np.zeros(len(sizes))
    remaining[inner] = np.abs(fit.linearization(inner).gauss_newton_step(fit.residuals))
    is_moving = (remaining[free] > np.maximum(errors, SETTLED * sizes[free])) & ~is_unresolved
    doubts = {
        NOT_CONVERGED: np.full(len(free), has_freedom and is_moving.any()),
        IMPRECISE: is_unresolved & (linearization.errors > FINE),
        UNDETERMINED: is_unresolved | (errors > around.ranges[free]) | (not has_freedom),
    }

    # A parameter that an equality determines moves with the free ones, and shares their doubts.
    moves = [(around.moved(column, sizes[column]) - around.moved(column, 0.0)) / sizes[column] for column in free]
    links = np.reshape(moves, (-1, around.space.width))
    for flag, applies in doubts.items():
        flags[links[applies].any(0) & (flags == "")] = flag
    flags[~links.any(0) & (flags == "")] = ON_A_BOUND

    whole = links.T @ covariance @ links
    whole[flags != ""] = np.nan
    whole[:, flags != ""] = np.nan
    by_name = {name: flag for name, flag in zip(around.space.names, flags, strict=True) if flag}
    return Uncertainty(whole, by_name, free=free, free_covariance=covariance, held_on_bounds=held)


def _flags_of_held(around: Neighbourhood, slopes: dict[int, Slope]) -> Array:
    """Return why a parameter has no slope, or an empty string if it has one. (width,)"""
    space = around.space
    flags = np.full(space.width, "", dtype=object)
    flags[space.step > 0] = "discrete"
    flags[space.low == space.high] = "fixed"
    flags[~around.is_active] = "inactive"
    flags[[column for column in around.columns if column not in slopes]] = "not measured"
    return flags


def _is_inert(slope: Slope, span: float, noise: float) -> bool:
    """Return whether a slope is imprecise because it is too small to matter. It would only blur the others."""
    return bool(slope.error > FINE and np.linalg.norm(slope.values) * span < INERT * noise)


def _inward(around: Neighbourhood, column: int, slope: Slope, noise: float) -> int | None:
    """Return the sign of a step away from the bound that a parameter is on, 0 if it has no room, or None."""
    if not slope.values.any():
        return None
    span = around.ranges[column]
    error = min(noise / (np.linalg.norm(slope.values) + 1e-300), span)
    reach = max(TOUCHING * error, 1e-14 * span)
    open_sides = [sign for sign in (1, -1) if around.is_valid(around.moved(column, sign * reach))]
    return None if len(open_sides) == 2 else sum(open_sides)


def _is_pressed(fit: LinearFit, inner: list[int], column: int, inward: int | None) -> bool:
    """Return whether the data press a parameter so hard against its bound that the others' errors may take it as held.

    If they allow it values well inside, holding it would make the errors of its partners too small.
    """
    if inward is None:
        return False
    if inward == 0:
        return True
    others = fit.linearization(inner)
    slope = inward * fit.slopes[column].values
    # The others follow a step of this parameter, and what they cannot make up for is its own effect.
    followers = others.gauss_newton_step(slope)
    own_effect = slope + sum(step * fit.slopes[other].values for other, step in zip(inner, followers, strict=True))
    variance = fit.variance(len(inner))
    own_norm = float(np.linalg.norm(own_effect))
    if not variance > 0 or not own_norm > CLEAR * fit.slopes[column].error * np.linalg.norm(slope):
        return False
    error = math.sqrt(variance) / own_norm
    excess = float(fit.residuals @ own_effect) / own_norm**2 / error  # of its free optimum over the bound, in errors
    room = error * (math.hypot(excess, Z_95) - excess)  # the length of its 95% interval
    moves_others = np.abs(followers) * room > Z_95 * np.sqrt(others.covariance(variance).diagonal())
    return excess > PRESSED and not moves_others.any()

"""Turns measured slopes into the covariance of the parameters, and says why a parameter has no error."""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .covariance import FINE, Linearization
from .differences import Slope
from .neighbourhood import Neighbourhood

TOUCHING = 1e-3  # a parameter that is nearer to a bound than this share of its error is on it
SETTLED = 1e-6  # of its size: a parameter that has less to go has converged, however small its error

NOT_CONVERGED = "not converged"
ON_A_BOUND = "on a bound"
IMPRECISE = "not determined at the simulator's precision"
UNDETERMINED = "not determined by the data"


class Uncertainty(NamedTuple):
    covariance: Array  # (width, width), with NaN for a flagged parameter
    flags: dict[str, str]  # by name


def uncertainty(around: Neighbourhood, residuals: Array, slopes: dict[int, Slope], sizes: Array) -> Uncertainty:
    """Estimate the covariance as `scipy.optimize.curve_fit` does.

    Args:
        around: The best point.
        residuals: The residuals there.
        slopes: Their slopes by column, for each parameter that could be measured.
        sizes: The size of each parameter. (width,)
    """
    # A masked residual is zero throughout, and does not count.
    count = int(np.any([residuals, *(slope.values for slope in slopes.values())], axis=0).sum())
    flags = _flags_of_held(around, slopes, noise=float(np.linalg.norm(residuals)) / math.sqrt(max(count, 1)))
    free = [column for column in slopes if not flags[column]]
    degrees_of_freedom = count - len(free)

    jacobian = np.reshape([slopes[column].values for column in free], (-1, len(residuals))).T
    linearization = Linearization(jacobian, np.array([slopes[column].error for column in free]))
    covariance = linearization.covariance(residuals @ residuals / max(degrees_of_freedom, 1))
    errors = np.sqrt(covariance.diagonal())

    is_unresolved = linearization.unresolved_parameters()
    remaining = np.abs(linearization.gauss_newton_step(residuals))
    is_moving = (remaining > np.maximum(errors, SETTLED * sizes[free])) & ~is_unresolved
    doubts = {
        NOT_CONVERGED: np.full(len(free), degrees_of_freedom > 0 and is_moving.any()),
        IMPRECISE: is_unresolved & (linearization.errors > FINE),
        UNDETERMINED: is_unresolved | (errors > around.ranges[free]) | (degrees_of_freedom <= 0),
    }

    # A parameter that an equality determines moves with the free ones, and shares their doubts.
    moves = [(around.moved(column, sizes[column]) - around.moved(column, 0.0)) / sizes[column] for column in free]
    links = np.reshape(moves, (-1, around.space.width))
    for flag, applies in doubts.items():
        flags[links[applies].any(0) & (flags == "")] = flag
    flags[~links.any(0) & (flags == "")] = ON_A_BOUND

    covariance = links.T @ covariance @ links
    covariance[flags != ""] = np.nan
    covariance[:, flags != ""] = np.nan
    return Uncertainty(covariance, {name: flag for name, flag in zip(around.space.names, flags, strict=True) if flag})


def _flags_of_held(around: Neighbourhood, slopes: dict[int, Slope], noise: float) -> Array:
    """Return why each parameter is held at its value, or an empty string if it is not. (width,)"""
    space = around.space
    flags = np.full(space.width, "", dtype=object)
    flags[space.step > 0] = "discrete"
    flags[space.low == space.high] = "fixed"
    flags[~around.is_active] = "inactive"
    for column in around.columns:
        if column not in slopes:
            flags[column] = "not measured"
        elif _is_on_a_bound(around, column, slopes[column], noise):
            flags[column] = ON_A_BOUND
    return flags


def _is_on_a_bound(around: Neighbourhood, column: int, slope: Slope, noise: float) -> bool:
    if not slope.values.any():
        return False
    span = around.ranges[column]
    error = min(noise / (np.linalg.norm(slope.values) + 1e-300), span)
    reach = max(TOUCHING * error, 1e-14 * span)
    return not all(around.is_valid(around.moved(column, step)) for step in (reach, -reach))

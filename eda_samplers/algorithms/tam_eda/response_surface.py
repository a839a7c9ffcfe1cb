"""Where the minimum lies when there are more noisy results than a Gaussian process can hold."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, squared_norms
from ...models.frame import symmetric_roots
from ...search.observations import Observations
from .local.trust_region import newton_step
from .precision import SAFE_TO_MULTIPLY

OUTLIER = 8  # median absolute residuals: over five deviations of normal noise
TRIMMINGS = 3
MOST_TERMS = 231  # of the quadratic, which are those of 20 dimensions; beyond, it has no mixed terms
POINTS_PER_TERM = 4
MISFIT = 1.25  # times the least misfit so far: the quadratic no longer holds
CLEAR_CURVATURE = 6  # times D standard errors


class _Quadratic(NamedTuple):
    gradient: Array
    hessian: Array
    misfit: float  # the deviation of the residuals that are no outliers


def regression_minimum(results: Observations, guess: Array, discrete: Array) -> Array:
    """Return the minimum of a quadratic response surface (Box and Wilson 1951), or `guess` if none fits.

    It is fitted to as many points near `guess` as it explains to within their noise, which are far more than a
    generation has. The coordinates that are `discrete` stay as in `guess`.
    """
    results = results[np.isfinite(results.values) & (results.points == guess)[:, discrete].all(1)]
    d = int(np.count_nonzero(~discrete))
    least_count = POINTS_PER_TERM * (6 + d + len(_products(d)[0]))
    if not d or len(results) < least_count or np.abs(results.values).max() > SAFE_TO_MULTIPLY:
        return guess
    offsets = (results.points - guess)[:, ~discrete]
    good = offsets[results.values.argsort()[: max(len(results) // 3, least_count)]]
    root, whiten = symmetric_roots(good.T @ good / len(good))
    nearest_first = squared_norms(offsets @ whiten).argsort()
    step = _step_of_widest_fit(offsets[nearest_first] @ whiten, results.values[nearest_first], least_count)
    point = guess.copy()
    point[~discrete] += step @ root
    return point


def _step_of_widest_fit(z: Array, values: Array, count: int) -> Array:
    """Fit the first `count` points, then ever more of them while the fit holds, and return the last minimum."""
    d = z.shape[1]
    step = np.zeros(d)
    least_misfit = np.inf
    while count <= len(z):
        radius = np.sqrt(squared_norms(z[:count]).mean()) + 1e-100
        fit = _fit_quadratic(z[:count] / radius, values[:count])
        if fit.misfit > MISFIT * least_misfit:
            break
        least_misfit = min(least_misfit, fit.misfit)
        curvatures, axes = np.linalg.eigh(fit.hessian)
        # A direction counts only if its curvature stands out from the noise.
        is_clear = curvatures > CLEAR_CURVATURE * d * fit.misfit / np.sqrt(count)
        if is_clear.any():
            slopes = fit.gradient @ axes[:, is_clear]
            along_axes = newton_step(slopes, curvatures[is_clear], np.eye(is_clear.sum()), radius=1.0)
            step = radius * axes[:, is_clear] @ along_axes
        count = count * 5 // 4
    return step


def _products(d: int) -> tuple[Array, ...]:
    """Return the two coordinates of each second-order term."""
    if (d + 1) * (d + 2) // 2 <= MOST_TERMS:
        return np.triu_indices(d)
    return np.diag_indices(d)


def _fit_quadratic(z: Array, values: Array) -> _Quadratic:
    """Fit by least squares, and again without the outliers."""
    count, d = z.shape
    first, second = _products(d)
    terms = np.column_stack([np.ones(count), z, z[:, first] * z[:, second]])
    is_kept = np.ones(count, bool)
    for _ in range(1 + TRIMMINGS):
        was_kept = is_kept
        coefficients = np.linalg.lstsq(terms[is_kept], values[is_kept], rcond=None)[0]
        residuals = np.abs(terms @ coefficients - values)
        is_kept = residuals <= OUTLIER * np.median(residuals)
        if (is_kept == was_kept).all():
            break
    triangle = np.zeros((d, d))
    triangle[first, second] = coefficients[1 + d :]
    misfit = float(np.linalg.norm(residuals[is_kept]) / np.sqrt(is_kept.sum() - len(coefficients)))
    return _Quadratic(gradient=coefficients[1 : 1 + d], hessian=triangle + triangle.T, misfit=misfit)

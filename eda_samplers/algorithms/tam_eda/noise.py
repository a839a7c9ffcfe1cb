"""Where the minimum lies when single values cannot be trusted."""

import numpy as np

from ...arrays import Array, squared_norms
from ...results import Results
from .run import symmetric_roots
from .trust_region import newton_step

MAX_DIMENSION = 20


def regression_minimum(results: Results, guess: Array, discrete: Array) -> Array:
    """The minimum of a least-squares quadratic on as many points near `guess` as it fits to within their noise.

    That averages over far more results than a generation has. Returns `guess` if there is no such fit.
    """
    results = results[np.isfinite(results.values) & (results.points == guess)[:, discrete].all(1)]
    d = int(np.count_nonzero(~discrete))
    upper = np.triu_indices(d)
    count = 4 * (1 + d + len(upper[0])) + 20
    if d > MAX_DIMENSION or len(results) < count or np.abs(results.values).max() > 1e100:
        return guess
    offsets = (results.points - guess)[:, ~discrete]
    good = offsets[results.values.argsort()[: max(len(results) // 3, count)]]
    root, whiten = symmetric_roots(good.T @ good / len(good))
    order = squared_norms(offsets @ whiten).argsort()
    z, values = offsets[order] @ whiten, results.values[order]

    step, noise = np.zeros(d), np.inf
    while count <= len(z):
        radius = np.sqrt(squared_norms(z[:count]).mean()) + 1e-100
        near = z[:count] / radius
        terms = np.column_stack([np.ones(count), near, near[:, upper[0]] * near[:, upper[1]]])
        fitted = np.linalg.lstsq(terms, values[:count], rcond=None)[0]
        misfit = np.linalg.norm(terms @ fitted - values[:count]) / np.sqrt(count - len(fitted))
        if misfit > 1.25 * noise:
            break
        hessian, noise = np.zeros((d, d)), min(noise, float(misfit))
        hessian[upper] = fitted[1 + d :]
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        # A direction counts only if its curvature stands out from the noise.
        clear = curvatures > 6 * d * misfit / np.sqrt(count)
        if clear.any():
            step = (
                radius
                * axes[:, clear]
                @ newton_step(fitted[1 : 1 + d] @ axes[:, clear], curvatures[clear], np.eye(clear.sum()), 1.0)
            )
        count = count * 5 // 4
    point = guess.copy()
    point[~discrete] += step @ root
    return point

"""Where the minimum lies when there are more noisy results than a Gaussian process can hold."""

import numpy as np

from ...common.arrays import Array, quartiles, squared_norms
from ...models.frame import symmetric_roots
from ...record.origin import Kind
from ...search.observations import Observations
from ...search.recommendation import Estimate, best_predicted, seems_noisy
from .bayesian.optimization import DESIGN_SIZE, HORIZON
from .local.trust_region import newton_step
from .state import SearchState

NEIGHBOURS = 5  # the nearest results, whose median a low value must agree with
LUCK = 3  # a result that is so many noise levels below an estimate is no luck
RECENT = 50  # results whose interquartile range counts as a noise level too

OUTLIER = 8  # median absolute residuals: over five deviations of normal noise
TRIMMINGS = 3
MOST_TERMS = 231  # of the quadratic, which are those of 20 dimensions; beyond, it has no mixed terms
POINTS_PER_TERM = 4
MISFIT = 1.25  # times the least misfit so far: the quadratic no longer holds
CLEAR_CURVATURE = 6  # times D standard errors


def recommendation(state: SearchState, of_runs: Estimate | None, population_results: int) -> Array | None:
    """A unit point, or None for the incumbent.

    The model's estimate competes with that of the runs. The one that rests on more results wins, unless the results
    near the other are clearly better.
    """
    model = state.context.model
    if state.is_flat or state.successes < DESIGN_SIZE or (state.has_residuals and not state.is_noisy):
        return None
    has_noisy_limits = any(seems_noisy(model, 1 + index) for index in model.binding_constraints())
    if not (has_noisy_limits or state.noise_dominates or (np.isnan(state.noise) and seems_noisy(model, 0))):
        return None
    of_model = best_predicted(model, anywhere=state.noise_dominates)
    if of_runs is None or state.has_constraints or not state.noise_dominates:
        return of_model.point
    known = state.recent.peek()
    known = known[np.isfinite(known.values)]
    margin = state.noise if population_results > HORIZON / 2 else -state.noise
    if corroborated(of_model, known).value + margin < of_runs.value:
        return of_model.point

    best = Estimate(state.best[1], state.incumbent.points[0])
    if state.incumbent.kinds[0] != Kind.UNKNOWN:  # a result from elsewhere has no neighbours to bear it out
        best = corroborated(best, known)
    low, high = quartiles(known.values[-RECENT:])
    if best.value + LUCK * max(state.noise, high - low) < of_runs.value:
        return None
    return regression_minimum(known, state.space.snap(of_runs.point[None])[0], state.space.discrete)


def corroborated(estimate: Estimate, known: Observations) -> Estimate:
    """No lower than the median of the nearest results, which one lucky outlier cannot pull down."""
    nearest = np.sort(known.values[squared_norms(known.points - estimate.point).argsort()[:NEIGHBOURS]])
    return Estimate(max(estimate.value, float(nearest[len(nearest) // 2])), estimate.point)


def _trimmed_fit(terms: Array, values: Array) -> tuple[Array, float]:
    """Least squares without the outliers: the coefficients, and the deviation of the residuals that are kept."""
    kept = np.ones(len(values), bool)
    for _ in range(1 + TRIMMINGS):
        before = kept
        fitted = np.linalg.lstsq(terms[kept], values[kept], rcond=None)[0]
        residuals = np.abs(terms @ fitted - values)
        kept = residuals <= OUTLIER * np.median(residuals)
        if (kept == before).all():
            break
    return fitted, float(np.linalg.norm(residuals[kept]) / np.sqrt(kept.sum() - len(fitted)))


def regression_minimum(results: Observations, guess: Array, discrete: Array) -> Array:
    """The minimum of a quadratic response surface (Box and Wilson 1951), or `guess` if none fits.

    It is fitted to as many points near `guess` as it explains to within their noise, which are far more than a
    generation has.
    """
    results = results[np.isfinite(results.values) & (results.points == guess)[:, discrete].all(1)]
    d = int(np.count_nonzero(~discrete))
    upper = np.triu_indices(d) if (d + 1) * (d + 2) // 2 <= MOST_TERMS else np.diag_indices(d)
    count = POINTS_PER_TERM * (6 + d + len(upper[0]))
    if not d or len(results) < count or np.abs(results.values).max() > 1e100:
        return guess
    offsets = (results.points - guess)[:, ~discrete]
    good = offsets[results.values.argsort()[: max(len(results) // 3, count)]]
    root, whiten = symmetric_roots(good.T @ good / len(good))
    order = squared_norms(offsets @ whiten).argsort()
    z = offsets[order] @ whiten
    values = results.values[order]
    step = np.zeros(d)
    noise = np.inf
    while count <= len(z):
        radius = np.sqrt(squared_norms(z[:count]).mean()) + 1e-100
        near = z[:count] / radius
        terms = np.column_stack([np.ones(count), near, near[:, upper[0]] * near[:, upper[1]]])
        fitted, misfit = _trimmed_fit(terms, values[:count])
        if misfit > MISFIT * noise:
            break
        noise = min(noise, misfit)
        hessian = np.zeros((d, d))
        hessian[upper] = fitted[1 + d :]
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        # A direction counts only if its curvature stands out from the noise.
        clear = curvatures > CLEAR_CURVATURE * d * misfit / np.sqrt(count)
        if clear.any():
            slopes = fitted[1 : 1 + d] @ axes[:, clear]
            step = radius * axes[:, clear] @ newton_step(slopes, curvatures[clear], np.eye(clear.sum()), 1.0)
        count = count * 5 // 4
    point = guess.copy()
    point[~discrete] += step @ root
    return point

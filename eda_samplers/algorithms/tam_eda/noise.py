"""Finds out whether values are noisy, and where the minimum lies when single values cannot be trusted."""

import math

import numpy as np

from ...common.arrays import Array, reflect, squared_norms
from ...common.state import Stateful
from ...record.origin import Kind
from ...search.results import Results
from ...search.search import Search
from .archive import Archive
from .run import Estimate, symmetric_roots
from .settings import NOISE
from .trust_region import newton_step


class Noise(Stateful):
    """After a run stalls, the best point is evaluated again, a hair away. A different value means noise."""

    def __init__(self, search: Search) -> None:
        self.space, d = search.space, search.dimension
        self.level = 0.0  # the difference that the repeat made
        self.scale = 0.0  # the spread of the values that the first model was fitted to
        self.repeat_is_due, self.repeated = False, math.nan
        self.latest = Archive(d, NOISE.results if d <= NOISE.regression_dimension else 1, 0)  # of all runs

    def set_scale(self, ordered_values: Array) -> None:
        if not self.scale and len(ordered_values):
            self.scale = float(ordered_values[-1]) - float(ordered_values[0])

    def suspect(self, has_reason: bool) -> None:
        self.repeat_is_due = has_reason and not self.level and self.space.size == math.inf

    def propose(self, best: Results) -> list[Array]:
        if not self.repeat_is_due:
            return []
        self.repeat_is_due, self.repeated = False, float(best.values[0])
        return [reflect(best.points[0] + NOISE.hair * ~self.space.discrete)]

    def learn(self, results: Results) -> bool:
        """Whether these results reveal noise."""
        self.latest.add(results, None)
        revealed = False
        for index in np.flatnonzero(results.origins["kind"] == Kind.REPEAT).tolist():
            difference = abs(results.feasible_value(index) - self.repeated)
            if math.inf > difference > NOISE.relative * abs(self.repeated) + NOISE.of_spread * self.scale:
                self.level, revealed = difference, True
        return revealed

    def recommend(self, estimate: Estimate | None, best_value: float) -> Array | None:
        if estimate is None or best_value + NOISE.luck * self.level < estimate[0]:
            return None
        return regression_minimum(self.latest.peek(), self.space.snap(estimate[1][None])[0], self.space.discrete)


def regression_minimum(results: Results, guess: Array, discrete: Array) -> Array:
    """The minimum of a least-squares quadratic on as many points near `guess` as it fits to within their noise.

    That averages over far more results than a generation has. Returns `guess` if there is no such fit.
    """
    results = results[np.isfinite(results.values) & (results.points == guess)[:, discrete].all(1)]
    d = int(np.count_nonzero(~discrete))
    upper = np.triu_indices(d)
    count = NOISE.points_per_term * (1 + d + len(upper[0])) + NOISE.spare_points
    if d > NOISE.regression_dimension or len(results) < count or np.abs(results.values).max() > 1e100:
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
        if misfit > NOISE.misfit * noise:
            break
        hessian, noise = np.zeros((d, d)), min(noise, float(misfit))
        hessian[upper] = fitted[1 + d :]
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        # A direction counts only if its curvature stands out from the noise.
        clear = curvatures > NOISE.clear_curvature * d * misfit / np.sqrt(count)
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

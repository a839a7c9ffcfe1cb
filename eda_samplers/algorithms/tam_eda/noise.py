"""Finds out whether values are noisy, and where the minimum lies when single values cannot be trusted."""

import math

import numpy as np

from ...common.arrays import Array, quartiles, reflect, squared_norms
from ...common.state import Stateful
from ...record.origin import Kind
from ...search.results import Results
from ...search.search import Search
from .archive import Archive
from .run import Estimate, symmetric_roots
from .settings import NOISE
from .trust_region import newton_step


class Noise(Stateful):
    """Compares results at the same point: the user's replicates, and repeats of the best point a hair away.

    Noise is `found` once two of them differ, and `rules` once they differ as much as the best results do.
    """

    def __init__(self, search: Search) -> None:
        self.space, d = search.space, search.dimension
        self.level = 0.0  # the latest difference
        self.rules, self.repeats = False, 0
        self.repeat_is_due = self.is_decisive = False
        self.watched_spread = math.inf
        self.leaders = search.options["archive"]
        self.latest = Archive(d, NOISE.results if d <= NOISE.regression_dimension else NOISE.few_results, 1)

    @property
    def found(self) -> bool:
        return self.level > 0

    def _spread(self, results: Results) -> float:
        values = results.best(max(self.leaders, NOISE.leaders)).values
        return float(values[-1]) - float(values[0]) if len(values) else math.inf

    def watch(self, results: Results) -> None:
        """One repeat after the opening, and another whenever the best results have come close enough to need it."""
        if not self.rules and (self.found or self.watched_spread == math.inf):
            spread = self._spread(results)
            if spread < NOISE.closer * self.watched_spread and (self.found or not self.repeats):
                self.watched_spread, self.repeat_is_due = spread, self.space.size == math.inf

    def suspect(self) -> None:
        """A run has stalled, so any noise is too much."""
        self.is_decisive = True
        self.repeat_is_due = not self.rules and self.space.size == math.inf

    def propose(self, best: Results) -> list[Array]:
        is_due, self.repeat_is_due = self.repeat_is_due and len(best) > 0, False
        return [reflect(best.points[0] + NOISE.hair * ~self.space.discrete)] if is_due else []

    def learn(self, results: Results) -> bool:
        """Whether noise rules from these results on."""
        kinds, ruled = results.origins["kind"], self.rules
        candidates = (kinds == Kind.REPEAT) | (kinds == Kind.UNKNOWN)
        if not ruled and candidates.any():
            known = Results.join([self.latest.peek(), results])
            known = known[np.isfinite(known.values)]
            for twins in _replicates(results.points[candidates], known):
                self._compare(float(twins.min()), float(twins.max()), known)
        self.latest.add(results, None)
        return self.rules and not ruled

    def _compare(self, low: float, high: float, known: Results) -> None:
        self.repeats += 1
        scale = self._spread(known[np.arange(min(len(known), 2 * self.leaders))])  # of the earliest that are kept
        if high - low > NOISE.relative * abs(low) + NOISE.of_spread * scale:
            self.level = high - low
            self.rules |= self.is_decisive or self.level > NOISE.ruling * self._spread(known)

    def recommend(self, estimate: Estimate | None, best: Results) -> Array | None:
        """None for the best result itself. Only one from outside the search needs no others to bear it out."""
        known, best_value = self.latest.peek(), float(best.values[0]) if len(best) else math.inf
        if len(best) and best.origins["kind"][0] != Kind.UNKNOWN:
            best_value = witnessed((best_value, best.points[0]), known)[0]
        recent = known.values[np.isfinite(known.values)][-NOISE.recent :]
        low, high = quartiles(recent) if len(recent) else (0, 0)
        if estimate is None or best_value + NOISE.luck * max(self.level, high - low) < estimate[0]:
            return None
        return regression_minimum(known, self.space.snap(estimate[1][None])[0], self.space.discrete)


def witnessed(estimate: Estimate, known: Results) -> Estimate:
    """No lower than the median of the nearest results, which one lucky outlier cannot pull down."""
    value, point = estimate
    known = known[np.isfinite(known.values)]
    nearest = np.sort(known.values[squared_norms(known.points - point).argsort()[: NOISE.witnesses]])
    return max(value, float(nearest[len(nearest) // 2])) if len(nearest) else value, point


def _replicates(points: Array, known: Results) -> list[Array]:
    """The values known at each of the points, where there are several. One projection makes this a sorted search."""
    direction = np.sqrt(np.arange(2, 2 + points.shape[1]))
    places, slack = np.sort(known.points @ direction), 2 * NOISE.hair * direction.sum()
    counts = places.searchsorted(points @ direction + slack) - places.searchsorted(points @ direction - slack)
    groups = (np.abs(known.points - point).max(1) <= 2 * NOISE.hair for point in points[counts > 1][-NOISE.compared :])
    return [known.values[group] for group in groups if np.count_nonzero(group) > 1]


def _trimmed_fit(terms: Array, values: Array) -> tuple[Array, float]:
    """Least squares without the outliers: the coefficients, and the deviation of the residuals that are kept."""
    kept = np.ones(len(values), bool)
    for _ in range(1 + NOISE.trimmings):
        fitted, before = np.linalg.lstsq(terms[kept], values[kept], rcond=None)[0], kept
        residuals = np.abs(terms @ fitted - values)
        kept = residuals <= NOISE.outlier * np.median(residuals)
        if (kept == before).all():
            break
    return fitted, float(np.linalg.norm(residuals[kept]) / np.sqrt(kept.sum() - len(fitted)))


def regression_minimum(results: Results, guess: Array, discrete: Array) -> Array:
    """The minimum of a least-squares quadratic on as many points near `guess` as it fits to within their noise.

    That averages over far more results than a generation has. Returns `guess` if there is no such fit.
    """
    results = results[np.isfinite(results.values) & (results.points == guess)[:, discrete].all(1)]
    d = int(np.count_nonzero(~discrete))
    upper = np.triu_indices(d)
    count = NOISE.points_per_term * (1 + d + len(upper[0])) + NOISE.spare_points
    if not 0 < d <= NOISE.regression_dimension or len(results) < count or np.abs(results.values).max() > 1e100:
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
        fitted, misfit = _trimmed_fit(terms, values[:count])
        if misfit > NOISE.misfit * noise:
            break
        hessian, noise = np.zeros((d, d)), min(noise, misfit)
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

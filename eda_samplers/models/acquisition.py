"""Acquisition functions: what a point promises, by the study's Gaussian processes.

The search, the recommendation and the stopping rule all take theirs from here. Each is larger at a better point.
Inputs x are those of `StudyModel.encode`, with shape (n, D), and z is a loss after its output transform.
An objective with a target has a process of the outcome itself, so its distance from the target is a folded normal
variable (Uhrenholt and Jensen 2019).

Pending points count as having returned their prediction, which is the kriging believer of Ginsbourger, Le Riche and
Carraro (2010).
"""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from ..common.arrays import Array
from ..common.pareto import crowding, free_boxes, undominated
from .regression import Regression

EXPLORATION_FACTOR = 2.0  # times the model's deviation; while results may be noisy, plain improvement settles too early
FRONT_EXPLORATION_FACTOR = 1.5
FRONT_POINTS = {2: 100, 3: 40, 4: 16, 5: 10, 6: 8}  # the most that are cut into boxes, by the number of objectives
REFERENCE_MARGIN = 0.1  # of the reference point beyond the front, so that its ends count
CERTAIN = 5  # deviations, from which on an improvement is as good as certain
NARROW = 1e-3  # a distance over a deviation, below which the density is as good as constant within that distance
LEAST_DISTANCE = 1e-12  # to improve on, so that points are still ranked once one has hit the target
LEAST_RELATIVE_MASS = 1e-12  # so that an interval of no width still ranks points by their distance from it


def expected_improvement(mean: Array, deviation: Array, best: Array | float) -> Array:
    """Return E[max(best - f, 0)] for a normal f."""
    z = (best - mean) / deviation
    return deviation * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def log_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    """Return the logarithm of the `expected_improvement`, in a form that does not underflow (Ament et al. 2023)."""
    z = np.clip((best - mean) / deviation, -1e3, 1e6)
    tail = np.minimum(z, CERTAIN)
    scaled = 1 / math.sqrt(2 * math.pi) + tail * erfcx(-tail / math.sqrt(2)) / 2
    if_uncertain = np.log(scaled) - tail * tail / 2
    if_certain = np.log(np.maximum(z, CERTAIN))
    return np.log(deviation) + np.where(z > CERTAIN, if_certain, if_uncertain)


def expected_approach(offset: Array, deviation: Array, best: Array | float) -> Array:
    """Return E[max(best - |f|, 0)] for a normal f with the mean `offset`. That tent is a sum of three ramps."""
    offset = np.abs(offset)
    best = np.maximum(best, 0)
    outer = expected_improvement(offset, deviation, best) + expected_improvement(offset, deviation, -best)
    return np.maximum(outer - 2 * expected_improvement(offset, deviation, 0.0), 0)


def log_expected_approach(offset: Array, deviation: Array, best: float) -> Array:
    """Return the logarithm of the `expected_approach`, in a form that neither underflows nor cancels."""
    offset = np.abs(offset)
    best = max(best, LEAST_DISTANCE)
    near, middle, far = (log_expected_improvement(offset, deviation, end) for end in (best, 0.0, -best))
    share = 1 - 2 * np.exp(middle - near) + np.exp(far - near)
    if_wide = near + np.log(np.maximum(share, LEAST_RELATIVE_MASS))
    log_density = -(np.minimum(offset / deviation, 1e3) ** 2) / 2 - np.log(deviation * math.sqrt(2 * math.pi))
    return np.where(best < NARROW * deviation, 2 * math.log(best) + log_density, if_wide)


def expected_distance(offset: Array, deviation: Array) -> Array:
    """Return E|f| for a normal f with the mean `offset`."""
    return np.abs(offset) + 2 * expected_improvement(np.abs(offset), deviation, 0.0)


def update_deviation(deviation: Array, noise_variance: float) -> Array:
    """Return how far one more result moves a prediction, as in the knowledge gradient (Frazier et al. 2009)."""
    return deviation**2 / np.sqrt(deviation**2 + noise_variance)


def log_probability_between(mean: Array, deviation: Array, low: float, high: float) -> Array:
    """Return the logarithm of P(low <= f <= high) for a normal f. One end may be infinite."""
    lower = (low - mean) / deviation
    upper = (high - mean) / deviation
    # The distribution function is precise in its lower tail only, so an interval in the upper tail is mirrored.
    is_mirrored = lower > 0
    log_larger = log_ndtr(np.where(is_mirrored, -lower, upper))
    log_smaller = log_ndtr(np.where(is_mirrored, -upper, lower))
    return log_larger + np.log(np.maximum(-np.expm1(log_smaller - log_larger), LEAST_RELATIVE_MASS))


def cautious_merit(regression: Regression, x: Array, caution: float) -> Array:
    """Return the negative of the expected shortfall, less `caution` deviations. (n,)"""
    means, deviations = regression.posterior.predict(x)
    expected = means[:, 0]
    if regression.target_z is not None:
        expected = expected_distance(expected - regression.target_z, deviations)
    return -expected - caution * deviations


def reference_point(front: Array, typical: Array, thresholds: Array, least_margin: float = 0.0) -> Array:
    """Return the corner that bounds a hypervolume. All arguments are losses.

    Args:
        front: The undominated results. (k, objectives)
        typical: A typical result, which should count too. (objectives,)
        thresholds: The user's own choice, with NaN where there is none. (objectives,)
        least_margin: Is added to the margin beyond the worst of the front and the typical result.
    """
    worst = np.maximum(front.max(0), typical)
    beyond = worst + REFERENCE_MARGIN * (worst - front.min(0)) + least_margin
    return np.where(np.isnan(thresholds), beyond, thresholds)


class LogExpectedImprovement:
    """The improvement over the least prediction at the `feasible` inputs. Without any, it is the same everywhere.

    If results are exact, what the model fits as noise is ruggedness. A lucky result then counts, so that variance is
    part of what a point promises, and the best result is what it must beat. Plain improvement then suffices, unless
    there are categories: no local search finds one that is better only at other numbers.

    Args:
        regression: The objective's process.
        feasible: The inputs of the feasible results. (k, D)
        exact_best: The least loss, if results are exact.
        exploration: The factor on how far a result would move the prediction. With 1, the improvement is what the
            model really expects.

    Attributes:
        best: The z to improve on, or the distance from the target's z.
        leaders: The places of the feasible inputs, with the least prediction first.
    """

    def __init__(
        self,
        regression: Regression,
        feasible: Array,
        exact_best: float | None = None,
        exploration: float = EXPLORATION_FACTOR,
    ) -> None:
        self.posterior = regression.posterior
        self.target = regression.target_z
        self.noise_variance = regression.noise_variance
        self.has_categories = regression.sample.has_categories
        self.exploration = exploration
        self.is_exact = exact_best is not None
        means = regression.shortfalls(self.posterior.mean(feasible)[:, 0])
        self.leaders = means.argsort(kind="stable")
        if exact_best is None:
            self.best = float(means.min(initial=math.inf))
        else:
            self.best = regression.to_shortfall(exact_best)

    def __call__(self, x: Array) -> Array:
        if self.best == math.inf:
            return np.zeros(len(x))
        means, deviations = self.posterior.predict(x)
        if not self.is_exact or self.has_categories:
            deviations = self.exploration * update_deviation(deviations, self.noise_variance)
        if self.is_exact:
            deviations = np.sqrt(deviations**2 + self.noise_variance)
        if self.target is not None:
            return log_expected_approach(means[:, 0] - self.target, deviations, self.best)
        return log_expected_improvement(means[:, 0], deviations, self.best)

    def condition_on(self, x: Array, variances: Array, succeed: bool = True) -> None:
        """Add points to the model, as if each had returned its prediction, but nothing better than the best.

        Args:
            x: Their inputs. (k, D)
            variances: How much more noise than a result each has, since it may never come back. (k,)
            succeed: Whether they are expected to succeed. That matters only to a front.
        """
        if len(x) and self.best < math.inf:
            believed = self._no_better_than_best(self.posterior.mean(x))
            self.posterior = self.posterior.condition_on(x, believed, self.noise_variance + variances)

    def _no_better_than_best(self, z: Array) -> Array:
        if self.target is None:
            return np.maximum(z, self.best)
        offsets = z - self.target
        return self.target + np.copysign(np.maximum(np.abs(offsets), self.best), offsets)


def _relative_threshold(regression: Regression, threshold: float) -> Array:
    """Return a threshold on the transform's relative scale. That of a target is a distance, so it is only scaled."""
    transform = regression.transform
    if regression.sample.target is None:
        return transform.to_relative(threshold)
    return np.asarray(threshold / 2 / transform.unit)


class LogExpectedHypervolumeImprovement:
    """The volume that a point adds to the predicted front, box by box (Emmerich, Deutz and Klinkenberg 2011).

    Args:
        regressions: The process of each objective.
        feasible: The inputs of the feasible results. Without any, the improvement is the same everywhere. (k, D)
        thresholds: The worst loss that is of use, with NaN where there is none. (objectives,)

    Attributes:
        leaders: The places of the feasible inputs that are on the predicted front.
    """

    def __init__(self, regressions: list[Regression], feasible: Array, thresholds: Array) -> None:
        self.regressions = regressions
        self.posteriors = [each.posterior for each in regressions]
        self.has_target = np.array([each.sample.target is not None for each in regressions])
        losses = self._predicted_losses(feasible)
        self.leaders = undominated(losses)
        self.front = losses[self.leaders]
        if len(losses):
            relative_thresholds = [
                _relative_threshold(regression, threshold)
                for regression, threshold in zip(regressions, thresholds, strict=True)
            ]
            typical = np.median(losses, axis=0)
            self.reference = reference_point(self.front, typical, np.array(relative_thresholds), least_margin=1e-9)
            self._cut_boxes()

    def _cut_boxes(self) -> None:
        """Cut what the front leaves open into boxes. They share few distinct levels, which are evaluated once."""
        useful = self.front[(self.front < self.reference).all(1)]
        most = FRONT_POINTS[len(self.posteriors)]
        if len(useful) > most:
            useful = useful[(-crowding(useful)).argsort(kind="stable")[:most]]
        corners = np.array(free_boxes(useful, self.reference)).clip(-1e9)
        self.corners = [np.unique(corners[:, :, column], return_inverse=True) for column in range(corners.shape[2])]

    def _predicted_losses(self, x: Array) -> Array:
        means, _ = self._predict(x)
        return np.where(self.has_target, np.abs(means), means)

    def _predict(self, x: Array) -> tuple[Array, Array]:
        """Return means and deviations (n, objectives) that are linear in the outcomes, as a volume must be.

        The mean of an outcome with a target is its offset from that.
        """
        means = []
        deviations = []
        for regression, posterior in zip(self.regressions, self.posteriors, strict=True):
            z, deviation = posterior.predict(x)
            shift = FRONT_EXPLORATION_FACTOR * update_deviation(deviation, regression.noise_variance)
            mean = regression.transform.relative(z[:, 0])
            deviations.append(mean - regression.transform.relative(z[:, 0] - shift))
            if regression.sample.target is not None:
                mean = mean - regression.transform.to_relative(regression.sample.target)
            means.append(mean)
        return np.transpose(means), np.maximum(np.transpose(deviations), 1e-12)

    def __call__(self, x: Array) -> Array:
        if not len(self.front):
            return np.zeros(len(x))
        means, deviations = self._predict(x)
        volumes = np.ones(1)
        for column, (levels, places) in enumerate(self.corners):
            improvement = expected_approach if self.has_target[column] else expected_improvement
            below = improvement(means[:, [column]], deviations[:, [column]], levels)
            lowers, uppers = places.reshape(2, -1)
            volumes = volumes * (below[:, uppers] - below[:, lowers])
        return np.log(volumes.sum(1).clip(1e-300))

    def condition_on(self, x: Array, variances: Array, succeed: bool = True) -> None:
        """Add points to the model, as if each had returned its prediction.

        Args:
            x: Their inputs. (k, D)
            variances: How much more noise than a result each has: the odds that it never comes back. (k,)
            succeed: Whether they are expected to succeed. If so, those that are likely to come back join the front.
        """
        if not len(x):
            return
        if len(self.front) and succeed:
            self.front = np.vstack([self.front, self._predicted_losses(x[variances < 1])])
            self._cut_boxes()
        self.posteriors = [
            posterior.condition_on(x, posterior.mean(x), regression.noise_variance + variances)
            for regression, posterior in zip(self.regressions, self.posteriors, strict=True)
        ]

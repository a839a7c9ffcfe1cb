"""Acquisition functions: what a point promises, by the study's Gaussian processes.

The search, the recommendation and the stopping rule all take theirs from here. Each is larger at a better point.
Inputs x are those of `StudyModel.encode`, with shape (n, D), and z is a loss after its output transform.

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
    """Return the negative of the upper confidence bound of z, which lies `caution` deviations above the mean. (n,)"""
    means, deviations = regression.posterior.predict(x)
    return -means[:, 0] - caution * deviations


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
        best: The z to improve on.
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
        self.noise_variance = regression.noise_variance
        self.has_categories = regression.sample.has_categories
        self.exploration = exploration
        self.is_exact = exact_best is not None
        means = self.posterior.mean(feasible)[:, 0]
        self.leaders = means.argsort(kind="stable")
        if exact_best is None:
            self.best = float(means.min(initial=math.inf))
        else:
            self.best = float(regression.transform.forward(np.array([exact_best]))[0])

    def __call__(self, x: Array) -> Array:
        if self.best == math.inf:
            return np.zeros(len(x))
        means, deviations = self.posterior.predict(x)
        if not self.is_exact or self.has_categories:
            deviations = self.exploration * update_deviation(deviations, self.noise_variance)
        if self.is_exact:
            deviations = np.sqrt(deviations**2 + self.noise_variance)
        return log_expected_improvement(means[:, 0], deviations, self.best)

    def condition_on(self, x: Array, variances: Array, succeed: bool = True) -> None:
        """Add points to the model, as if each had returned its prediction, but nothing better than the best.

        Args:
            x: Their inputs. (k, D)
            variances: How much more noise than a result each has, since it may never come back. (k,)
            succeed: Whether they are expected to succeed. That matters only to a front.
        """
        if len(x) and self.best < math.inf:
            believed = np.maximum(self.posterior.mean(x), self.best)
            self.posterior = self.posterior.condition_on(x, believed, self.noise_variance + variances)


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
        losses, _ = self._predict(feasible)
        self.leaders = undominated(losses)
        self.front = losses[self.leaders]
        if len(losses):
            relative_thresholds = [
                regression.transform.to_relative(threshold)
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

    def _predict(self, x: Array) -> tuple[Array, Array]:
        """Return means and deviations (n, objectives) that are linear in the losses, as a volume must be."""
        means = []
        deviations = []
        for regression, posterior in zip(self.regressions, self.posteriors, strict=True):
            z, deviation = posterior.predict(x)
            shift = FRONT_EXPLORATION_FACTOR * update_deviation(deviation, regression.noise_variance)
            mean = regression.transform.relative(z[:, 0])
            means.append(mean)
            deviations.append(mean - regression.transform.relative(z[:, 0] - shift))
        return np.transpose(means), np.maximum(np.transpose(deviations), 1e-12)

    def __call__(self, x: Array) -> Array:
        if not len(self.front):
            return np.zeros(len(x))
        means, deviations = self._predict(x)
        volumes = np.ones(1)
        for mean, deviation, (levels, places) in zip(means.T, deviations.T, self.corners, strict=True):
            below = expected_improvement(mean[:, None], deviation[:, None], levels)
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
            expected, _ = self._predict(x[variances < 1])
            self.front = np.vstack([self.front, expected])
            self._cut_boxes()
        self.posteriors = [
            posterior.condition_on(x, posterior.mean(x), regression.noise_variance + variances)
            for regression, posterior in zip(self.regressions, self.posteriors, strict=True)
        ]

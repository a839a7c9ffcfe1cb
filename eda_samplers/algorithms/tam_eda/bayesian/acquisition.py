"""Acquisition functions: what one more evaluation promises, by the study's Gaussian processes.

Pending points count as having returned their prediction, which is the kriging believer of Ginsbourger, Le Riche and
Carraro (2010). Inputs x are those of `StudyModel.encode`, with shape (n, D).
"""

import math

import numpy as np
from scipy.special import erfcx, ndtr

from ....common.arrays import Array
from ....common.pareto import crowding, free_boxes, undominated
from ....models.regression import Regression

EXPLORATION_FACTOR = 2.0  # times the model's deviation; while results may be noisy, plain improvement settles too early
FRONT_EXPLORATION_FACTOR = 1.5
FRONT_POINTS = (100, 40, 16, 10, 8)  # that are cut into boxes, for 2 to 6 objectives
REFERENCE_MARGIN = 0.1  # of the reference point beyond the front, so that its ends count


def log_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    """The logarithm of E[max(best - f, 0)], in a form that does not underflow (Ament et al. 2023)."""
    z = np.clip((best - mean) / deviation, -1e3, 1e6)
    tail = np.minimum(z, 5)
    scaled = 1 / math.sqrt(2 * math.pi) + tail * erfcx(-tail / math.sqrt(2)) / 2
    return np.log(deviation) + np.where(z > 5, np.log(np.maximum(z, 5)), np.log(scaled) - tail * tail / 2)


def update_deviation(deviation: Array, noise_variance: float) -> Array:
    """How far one more result moves the prediction, as in the knowledge gradient (Frazier, Powell and Dayanik 2009)."""
    return deviation**2 / np.sqrt(deviation**2 + noise_variance)


class LogExpectedImprovement:
    """Over the least prediction at the `feasible` inputs. Without any, it is the same everywhere.

    If results are exact, what the model fits as noise is ruggedness. A lucky result then counts, so that variance is
    part of what a point promises, and the best result is what it must beat. Plain improvement then suffices, unless
    there are categories: no local search finds one that is better only at other numbers.
    """

    def __init__(self, regression: Regression, feasible: Array, exact_best: float | None) -> None:
        self.posterior = regression.posterior
        self.noise_variance = regression.noise_variance
        means = self.posterior.mean(feasible)[:, 0]
        self.best = float(means.min(initial=math.inf))
        self.is_exact = exact_best is not None
        self.has_categories = bool(regression.process.levels.any())
        if exact_best is not None:
            self.best = float(regression.transform.forward(np.array([exact_best]))[0])
        self.leaders = means.argsort(kind="stable")  # places among the feasible inputs

    def __call__(self, x: Array) -> Array:
        if self.best == math.inf:
            return np.zeros(len(x))
        means, deviations = self.posterior.predict(x)
        if not self.is_exact or self.has_categories:
            deviations = EXPLORATION_FACTOR * update_deviation(deviations, self.noise_variance)
        if self.is_exact:
            deviations = np.sqrt(deviations**2 + self.noise_variance)
        return log_expected_improvement(means[:, 0], deviations, self.best)

    def condition_on(self, x: Array, variances: Array, succeed: bool = True) -> None:
        """With so much more noise than a result. None is believed to be better than the best."""
        if len(x) and self.best < math.inf:
            believed = np.maximum(self.posterior.mean(x), self.best)
            self.posterior = self.posterior.condition_on(x, believed, self.noise_variance + variances)


class LogExpectedHypervolumeImprovement:
    """Over the predicted front of the `feasible` inputs, box by box (Emmerich, Deutz and Klinkenberg 2011)."""

    def __init__(self, regressions: list[Regression], feasible: Array, thresholds: Array) -> None:
        self.regressions = regressions
        self.posteriors = [each.posterior for each in regressions]
        losses = self._predict(feasible)[0]
        self.leaders = undominated(losses)
        self.front = losses[self.leaders]
        if len(losses):
            worst = np.maximum(self.front.max(0), np.median(losses, axis=0))
            given = np.array([each.transform.to_relative(t) for each, t in zip(regressions, thresholds, strict=True)])
            beyond = worst + REFERENCE_MARGIN * (worst - self.front.min(0)) + 1e-9
            self.reference = np.where(np.isnan(given), beyond, given)
            self._cut_boxes()

    def _cut_boxes(self) -> None:
        useful = self.front[(self.front < self.reference).all(1)]
        if len(useful) > (most := FRONT_POINTS[len(self.posteriors) - 2]):
            useful = useful[(-crowding(useful)).argsort(kind="stable")[:most]]
        corners = np.array(free_boxes(useful, self.reference)).clip(-1e9)
        self.corners = [np.unique(corners[:, :, column], return_inverse=True) for column in range(corners.shape[2])]

    def _predict(self, x: Array) -> tuple[Array, Array]:
        """In units that are linear in the values, so that an output transform does not distort the volume."""
        means = []
        deviations = []
        for regression, posterior in zip(self.regressions, self.posteriors, strict=True):
            z, deviation = posterior.predict(x)
            shift = FRONT_EXPLORATION_FACTOR * update_deviation(deviation, regression.noise_variance)
            means.append(regression.transform.relative(z[:, 0]))
            deviations.append(means[-1] - regression.transform.relative(z[:, 0] - shift))
        return np.transpose(means), np.maximum(np.transpose(deviations), 1e-12)

    def __call__(self, x: Array) -> Array:
        if not len(self.front):
            return np.zeros(len(x))
        means, deviations = self._predict(x)
        volumes = np.ones(1)
        for mean, deviation, (levels, places) in zip(means.T, deviations.T, self.corners, strict=True):
            z = (levels - mean[:, None]) / deviation[:, None]
            below = deviation[:, None] * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
            lowers, uppers = places.reshape(2, -1)
            volumes = volumes * (below[:, uppers] - below[:, lowers])
        return np.log(volumes.sum(1).clip(1e-300))

    def condition_on(self, x: Array, variances: Array, succeed: bool = True) -> None:
        """With so much more noise than a result. Those that will probably `succeed` join the front."""
        if not len(x):
            return
        if len(self.front) and succeed:
            self.front = np.vstack([self.front, self._predict(x[variances < 1])[0]])
            self._cut_boxes()
        self.posteriors = [
            posterior.condition_on(x, posterior.mean(x), regression.noise_variance + variances)
            for regression, posterior in zip(self.regressions, self.posteriors, strict=True)
        ]

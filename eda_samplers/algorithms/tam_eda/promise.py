"""How much a point promises, by the survey's models."""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr

from ...common.arrays import Array
from ...models.process import Posterior
from .settings import SURVEY


def log_improvement(mean: Array, deviation: Array, best: float) -> Array:
    """The logarithm of E[max(best - f, 0)], in a form that does not underflow (Ament et al. 2023)."""
    z = np.clip((best - mean) / deviation, -1e3, 1e6)
    tail = np.minimum(z, 5)
    scaled = 1 / math.sqrt(2 * math.pi) + tail * erfcx(-tail / math.sqrt(2)) / 2
    return np.log(deviation) + np.where(z > 5, np.log(np.maximum(z, 5)), np.log(scaled) - tail * tail / 2)


def reach(deviation: Array, noise: float) -> Array:
    """How far one more result can move the prediction: hardly at all, where the deviation is below the noise."""
    return SURVEY.boldness * deviation * (deviation**2 / (deviation**2 + noise)) ** SURVEY.damping


class Limits:
    """The chance that a point is feasible and does not fail. Each output of the posterior is bad above its `zero`."""

    def __init__(self, posterior: Posterior, zeros: Array) -> None:
        self.posterior, self.zeros = posterior, zeros

    def log_chance(self, points: Array) -> Array:
        means, deviation = self.posterior.predict(points)
        return log_ndtr((self.zeros - means) / deviation[:, None]).sum(1)


class Promise:
    """The expected improvement over the best predicted feasible result."""

    def __init__(self, posterior: Posterior, feasible: Array) -> None:
        self.posterior = posterior
        means = posterior.mean(posterior.x)[:, 0]
        self.best = float(means[feasible].min()) if feasible.any() else math.inf
        self.parents = np.lexsort((means, ~feasible))[: SURVEY.parents]  # places among the modelled results

    def log_gain(self, points: Array) -> Array:
        if self.best == math.inf:
            return np.zeros(len(points))
        means, deviation = self.posterior.predict(points)
        return log_improvement(means[:, 0], reach(deviation, self.posterior.process.noise), self.best)

    def suppose(self, point: Array) -> None:
        """A point that is out counts as having returned its prediction, but no better than the best."""
        mean = self.posterior.mean(point[None])[0]
        noise = SURVEY.pending_noise * self.posterior.process.noise
        self.posterior.suppose(point, np.maximum(mean, self.best) if self.best < math.inf else mean, noise)

"""How much a point promises, by the survey's models."""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from ...common.arrays import Array
from ...common.pareto import crowding, free_boxes, undominated
from ...models.process import Posterior
from ...models.regression import Warp
from .settings import FRONT, SURVEY


def log_improvement(mean: Array, deviation: Array, best: float) -> Array:
    """The logarithm of E[max(best - f, 0)], in a form that does not underflow (Ament et al. 2023)."""
    z = np.clip((best - mean) / deviation, -1e3, 1e6)
    tail = np.minimum(z, 5)
    scaled = 1 / math.sqrt(2 * math.pi) + tail * erfcx(-tail / math.sqrt(2)) / 2
    return np.log(deviation) + np.where(z > 5, np.log(np.maximum(z, 5)), np.log(scaled) - tail * tail / 2)


def reach(deviation: Array, noise: float, boldness: float) -> Array:
    """How far one more result can move the prediction: hardly at all, where the deviation is below the noise."""
    return boldness * deviation**2 / np.sqrt(deviation**2 + noise)


class Limits:
    """The chance that a point is feasible and does not fail. Each output of the posterior is bad above its `zero`."""

    def __init__(self, posterior: Posterior, zeros: Array) -> None:
        self.posterior, self.zeros = posterior, zeros

    def log_chance(self, points: Array) -> Array:
        means, deviation = self.posterior.predict(points)
        return log_ndtr((self.zeros - means) / deviation[:, None]).sum(1)


class Promise:
    """The expected improvement over the best predicted feasible result."""

    def __init__(self, posterior: Posterior, feasible: Array | None, boldness: float) -> None:
        """`feasible` is None if all results lie outside the space. Anything typical of them is then an improvement."""
        self.posterior, self.boldness = posterior, boldness
        means = posterior.mean(posterior.x)[:, 0]
        feasible = means >= np.median(means) if feasible is None else feasible
        self.best = float(means[feasible].min()) if feasible.any() else math.inf
        self.parents = np.lexsort((means, ~feasible))[: SURVEY.parents]  # places among the modelled results

    def log_gain(self, points: Array) -> Array:
        if self.best == math.inf:
            return np.zeros(len(points))
        means, deviation = self.posterior.predict(points)
        return log_improvement(means[:, 0], reach(deviation, self.posterior.process.noise, self.boldness), self.best)

    def suppose(self, point: Array, succeeds: bool = True) -> None:
        """A point that is out or has failed counts as having returned its prediction, but no better than the best."""
        mean = self.posterior.mean(point[None])[0]
        noise = self.posterior.process.noise
        self.posterior.suppose(point, np.maximum(mean, self.best) if self.best < math.inf else mean, noise)


class FrontPromise:
    """The expected gain of hypervolume over the predicted front (Emmerich et al. 2011), box by box."""

    def __init__(self, models: list[tuple[Posterior, Warp]], feasible: Array, thresholds: Array) -> None:
        self.models = models
        losses = self._predict(feasible)[0]
        self.parents = undominated(losses)
        self.front = losses[self.parents]
        if len(losses):
            worst = np.maximum(self.front.max(0), np.quantile(losses, FRONT.reference_quantile, axis=0))
            self.reference = worst + FRONT.margin * (worst - self.front.min(0)) + 1e-9
            given = np.array([warp.excess(each) for (_, warp), each in zip(models, thresholds, strict=True)])
            self.reference = np.where(np.isnan(given), self.reference, given)
            self._cut_boxes()

    def _cut_boxes(self) -> None:
        useful = self.front[(self.front < self.reference).all(1)]
        if len(useful) > (most := FRONT.surveyed[len(self.models) - 2]):
            useful = useful[(-crowding(useful)).argsort(kind="stable")[:most]]
        corners = np.array(free_boxes(useful, self.reference)).clip(-1e9)
        self.corners = [np.unique(corners[:, :, column], return_inverse=True) for column in range(len(self.models))]

    def _predict(self, points: Array) -> tuple[Array, Array]:
        """In units that are linear in the values, so that a warp does not distort the volume."""
        means, deviations = [], []
        for posterior, warp in self.models:
            z, deviation = posterior.predict(points)
            means.append(warp.relative(z[:, 0]))
            deviations.append(
                means[-1] - warp.relative(z[:, 0] - reach(deviation, posterior.process.noise, FRONT.boldness))
            )
        return np.transpose(means), np.maximum(np.transpose(deviations), 1e-12)

    def log_gain(self, points: Array) -> Array:
        if not len(self.front):
            return np.zeros(len(points))
        (means, deviations), volumes = self._predict(points), np.ones(1)
        for mean, deviation, (levels, places) in zip(means.T, deviations.T, self.corners, strict=True):
            z = (levels - mean[:, None]) / deviation[:, None]
            below = deviation[:, None] * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
            lowers, uppers = places.reshape(2, -1)
            volumes = volumes * (below[:, uppers] - below[:, lowers])
        return np.log(volumes.sum(1).clip(1e-300))

    def suppose(self, point: Array, succeeds: bool = True) -> None:
        if len(self.front) and succeeds:
            self.front = np.vstack([self.front, self._predict(point[None])[0]])
            self._cut_boxes()
        for posterior, _ in self.models:
            posterior.suppose(point, posterior.mean(point[None])[0], posterior.process.noise)

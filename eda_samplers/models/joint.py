"""A joint distribution made of a copula and margins (Sklar's theorem)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..common.arrays import Array
from ..common.state import Stateful
from .copulas import Copula


@dataclass
class Joint(Stateful):
    """A copula, and margins with this mean and deviation: normal, or shaped like the standard scores `quantiles`."""

    copula: Copula
    mean: Array
    deviation: Array
    quantiles: Array | None
    is_stepped: bool = False  # only the scores themselves occur (Wang and Zeng, equation 24)

    @classmethod
    def fit(cls, points: Array, copula: Copula, deviation: Array, margins: str) -> "Joint":
        mean = points.mean(0)
        if margins == "normal":
            return cls(copula, mean, deviation, quantiles=None)
        quantiles = (np.sort(points, axis=0) - mean) / (points.std(0, ddof=1) + 1e-300)
        return cls(copula, mean, deviation, quantiles, is_stepped=margins == "step")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        uniform = self.copula.sample(count, rng).clip(1e-16, 1 - 1e-16)
        if self.quantiles is None:
            return self.mean + self.deviation * ndtri(uniform)
        if self.is_stepped:
            ranks = (uniform * len(self.quantiles)).astype(int).clip(0, len(self.quantiles) - 1)
            return self.mean + self.deviation * np.take_along_axis(self.quantiles, ranks, 0)
        # Between order statistics, so that new values appear and not only new combinations.
        levels = np.linspace(0, 1, len(self.quantiles))
        scores = [np.interp(column, levels, known) for column, known in zip(uniform.T, self.quantiles.T, strict=True)]
        return self.mean + self.deviation * np.column_stack(scores)


def normal_scores(points: Array, deviation: Array, margins: str) -> Array:
    """Return the scores of Wang and Zeng's equation 11. Ranks are divided by n + 1, so that all are finite."""
    if margins == "normal":
        return (points - points.mean(0)) / (deviation + 1e-300)
    from scipy.stats import rankdata  # slow to import

    return ndtri(rankdata(points, axis=0) / (len(points) + 1))

"""A joint distribution made of a copula and margins (Sklar's theorem)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..common.arrays import Array
from ..common.state import Stateful
from .copulas import Copula


@dataclass
class Joint(Stateful):
    """Margins have this mean and deviation. They are normal, or shaped like the sorted standard scores `quantiles`."""

    copula: Copula
    mean: Array
    deviation: Array
    quantiles: Array | None

    @classmethod
    def fit(cls, points: Array, copula: Copula, deviation: Array, empirical: bool) -> "Joint":
        mean = points.mean(0)
        quantiles = (np.sort(points, axis=0) - mean) / (points.std(0, ddof=1) + 1e-300) if empirical else None
        return cls(copula, mean, deviation, quantiles)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        uniform = self.copula.sample(count, rng).clip(1e-16, 1 - 1e-16)
        if self.quantiles is None:
            return self.mean + self.deviation * ndtri(uniform)
        # Between order statistics, so that new values appear and not only new combinations.
        levels = np.linspace(0, 1, len(self.quantiles))
        scores = [np.interp(column, levels, known) for column, known in zip(uniform.T, self.quantiles.T, strict=True)]
        return self.mean + self.deviation * np.column_stack(scores)

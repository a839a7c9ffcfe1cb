"""Independent distributions over the categories of each categorical coordinate."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful


@dataclass
class Categories(Stateful):
    """The probabilities of each coordinate's categories. Category k of K is the cell from k / K to (k + 1) / K."""

    probabilities: list[Array]

    @classmethod
    def fit(cls, points: Array, levels: Array, weights: Array | None, floor: float) -> "Categories":
        """Take weighted frequencies, mixed with a share `floor` of uniform ones so that no category dies out."""
        probabilities = []
        for column, size in zip(points.T, levels.astype(int), strict=True):
            choices = (column * size).astype(int).clip(0, size - 1)
            counts = np.bincount(choices, weights=weights, minlength=size)
            probabilities.append((1 - floor) * counts / counts.sum() + floor / size)
        return cls(probabilities)

    def mode(self) -> Array:
        """Return the middle of each coordinate's likeliest cell."""
        return np.array([(chances.argmax() + 0.5) / len(chances) for chances in self.probabilities])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        points = rng.random((count, len(self.probabilities)))
        for column, chances in zip(points.T, self.probabilities, strict=True):
            column[:] = (chances.cumsum()[:-1].searchsorted(column) + 0.5) / len(chances)
        return points

"""Coordinates in which a search distribution is round."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful


@dataclass
class Frame(Stateful):
    """x[columns] = centre[columns] + z root, and z = (x - centre)[columns] whiten.

    Each of the `categories` (column, number of levels) adds one indicator per level after z.
    """

    centre: Array
    columns: Array
    root: Array
    whiten: Array
    categories: list[tuple[int, int]]

    def to_round(self, points: Array) -> Array:
        z = (points - self.centre)[:, self.columns] @ self.whiten
        if not self.categories:
            return z
        indicators = [(points[:, [column]] * size).astype(int) == np.arange(size) for column, size in self.categories]
        return np.hstack([z, *indicators])

    def from_round(self, z: Array) -> Array:
        points = np.repeat(self.centre[None], len(z), axis=0)
        points[:, self.columns] += z @ self.root
        return points

    def widened(self, matrix: Array) -> Array:
        """A matrix over z, with rows and columns of zeros for the indicators."""
        return np.pad(matrix, (0, sum(size for _, size in self.categories))) if self.categories else matrix

    def parameter_axes(self) -> Array:
        """Unit columns a with z . a in proportion to each parameter."""
        return self.widened(self.root / (np.linalg.norm(self.root, axis=0) + 1e-300))

"""Whitened coordinates, in which a search distribution has the identity as its scale matrix."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful

MAX_CONDITION = 1e14  # what double precision can still invert
MOST_INDICATORS = 200  # categories that a surrogate can tell apart


@dataclass
class Frame(Stateful):
    """A map between unit points x and whitened coordinates z.

    It is x[columns] = centre[columns] + z root, and z = (x - centre)[columns] inverse_root.
    Each of the `categories` (column, number of levels) adds one indicator per level after z.
    """

    centre: Array
    columns: Array
    root: Array
    inverse_root: Array
    categories: list[tuple[int, int]]

    def whiten(self, points: Array) -> Array:
        z = (points - self.centre)[:, self.columns] @ self.inverse_root
        if not self.categories:
            return z
        indicators = [(points[:, [column]] * size).astype(int) == np.arange(size) for column, size in self.categories]
        return np.hstack([z, *indicators])

    def unwhiten(self, z: Array) -> Array:
        points = np.repeat(self.centre[None], len(z), axis=0)
        points[:, self.columns] += z @ self.root
        return points

    def padded(self, matrix: Array) -> Array:
        """Extend a matrix over z by rows and columns of zeros for the indicators."""
        if not self.categories:
            return matrix
        return np.pad(matrix, (0, sum(size for _, size in self.categories)))

    def parameter_axes(self) -> Array:
        """Return a unit column a for each parameter, such that z . a is in proportion to that parameter."""
        return self.padded(self.root / (np.linalg.norm(self.root, axis=0) + 1e-300))


def distinct_categories(levels: Array, is_wanted: Array) -> list[tuple[int, int]]:
    """Return the `categories` of a frame: as many of the wanted columns as it can afford, each with its levels."""
    columns = np.flatnonzero(is_wanted)
    columns = columns[levels[columns].cumsum() <= MOST_INDICATORS]
    return [(column, int(levels[column])) for column in columns.tolist()]


def symmetric_roots(matrix: Array, unit_determinant: bool = False) -> tuple[Array, Array]:
    """Return the square root of a covariance matrix and its inverse, with the condition number limited."""
    values, vectors = np.linalg.eigh(matrix)
    logs = np.log(np.maximum(values, max(values[-1] / MAX_CONDITION, 1e-200))) / 2
    if unit_determinant:
        logs -= logs.mean()
    deviations = np.exp(logs)
    return (vectors * deviations) @ vectors.T, (vectors / deviations) @ vectors.T

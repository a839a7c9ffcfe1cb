"""The inputs of a study's Gaussian processes: one column for each parameter that varies."""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..common.arrays import Array
from ..space import Space
from ..space.parameters import Ordinal
from .embedding import embeddings
from .spacing import Spacing

FARTHEST = 1e3  # the largest size of an input, in ranges
CATEGORY_ANGLE = 2.4  # in radians; this is about the golden angle, whose multiples never come close to repeating
RANKED = 5000  # candidates that show how all of them are spaced

_SPACINGS: WeakKeyDictionary[Space, dict[int, Spacing]] = WeakKeyDictionary()


class Inputs:
    """Encodes rows as inputs: numbers in about [0, 1], and categories as their indices.

    Levels and candidates that crowd into a small part of their range are spread out.

    A result outside the space is an input like any other. So is a pinned parameter: one that has a single value in
    the space, but others among the results.

    Args:
        space: The space that is searched.
        told: The rows of all results. (n, width)
        latest: The rows that inputs are centred on, if they are scaled. (k, width)
        scales: For each unit coordinate of the space's box, the share of its range that counts as one unit.

    Attributes:
        columns: The parameter that each input stands for. (D,)
        is_category: Whether each input is a category. (D,)
    """

    def __init__(self, space: Space, told: Array, latest: Array, scales: Array) -> None:
        self.space = space
        self._latest = latest
        self._scales = scales
        self._is_scaled = scales.min(initial=1) < 1
        self._spacings = _spacings(space)
        fixed = np.flatnonzero(space.low == space.high)
        extents = np.abs(told[:, fixed] - space.low[fixed]).max(0, initial=0)
        self._pinned = fixed[extents > 0]
        self._extents = extents[extents > 0]
        self.columns = np.concatenate([space.box.free, self._pinned])
        self.is_category = space.box.is_category[self.columns]
        self.has_categories = bool(self.is_category.any())

    @property
    def signature(self) -> bytes:
        """What further results can change about the encoding, before the next refit."""
        return self._pinned.tobytes() + self._extents.tobytes()

    @property
    def embeddings(self) -> dict[int, Array]:
        """The coordinates (choices, k) of each category that has descriptors, by its place among the inputs."""
        by_column = embeddings(self.space)
        return {place: by_column[column] for place, column in enumerate(self.columns.tolist()) if column in by_column}

    @property
    def typical_dimension(self) -> float:
        """The number of inputs that a typical point has. Conditions leave some out."""
        box = self.space.box
        inactive = box.dimension - box.branches.sum(1).mean()
        return float(len(self.columns) - inactive)

    @cached_property
    def _origin(self) -> Array:
        """The lowest corner of the part of the box that becomes [0, 1], which lies around the latest results."""
        centre = np.median(self._spread_out(self._latest), axis=0)
        return np.clip(centre - self._scales / 2, 0, 1 - self._scales)

    def _spread_out(self, rows: Array) -> Array:
        unit = self.space.box.to_unit(rows)
        for coordinate, spacing in self._spacings.items():
            unit[:, coordinate] = spacing(unit[:, coordinate])
        return unit

    def encode(self, rows: Array) -> Array:
        """Return rows as inputs. (n, D)"""
        rows = self.space.box.canonical(rows)
        x = self._spread_out(rows)
        if self._is_scaled:
            x = (x - self._origin) / self._scales
        if len(self._pinned):
            x = np.hstack([x, self._pinned_inputs(rows)])
        x = x.clip(-FARTHEST, FARTHEST)
        if self.has_categories:
            x = np.where(self.is_category, rows[:, self.columns], x)
        return x

    def _pinned_inputs(self, rows: Array) -> Array:
        return (rows[:, self._pinned] - self.space.low[self._pinned]) / self._extents

    def unit_points(self, rows: Array) -> Array:
        """Return the unit coordinates of the box, and then the pinned parameters. Only replicates agree in all."""
        return np.hstack([self.space.box.to_unit(rows), self._pinned_inputs(rows)])

    def positions(self, rows: Array) -> Array:
        """Return rows as points (n, D) for plain distances, at which any two categories are about as far apart."""
        x = self.encode(rows)
        return np.where(self.is_category, np.cos(CATEGORY_ANGLE * x), x)


def _spacings(space: Space) -> dict[int, Spacing]:
    """Return the spacing of each unit coordinate whose values are crowded. It is computed once for a space."""
    if space not in _SPACINGS:
        spacings = {coordinate: Spacing.of(values) for coordinate, values in _listed_values(space).items()}
        _SPACINGS[space] = {coordinate: each for coordinate, each in spacings.items() if each.weight}
    return _SPACINGS[space]


def _listed_values(space: Space) -> dict[int, Array]:
    """Return the values of each numeric unit coordinate that has only those of some candidates or levels."""
    box = space.box
    if space.table is not None:
        stride = math.ceil(len(space.table.rows) / RANKED)
        points = box.to_unit(space.table.rows[::stride])
        return {coordinate: points[:, coordinate] for coordinate in np.flatnonzero(~box.categorical).tolist()}
    return {
        coordinate: box.coordinates(column, box.grid(column))
        for coordinate, column in enumerate(box.free.tolist())
        if isinstance(box.parameters[column], Ordinal)
    }

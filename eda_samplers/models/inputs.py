"""The inputs of a study's Gaussian processes: one column for each parameter that varies."""

from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..space import Space
from ..space.parameters import Categorical

FARTHEST = 1e3  # the largest size of an input, in ranges
CATEGORY_ANGLE = 2.4  # in radians; this is about the golden angle, whose multiples never come close to repeating


class Inputs:
    """Encodes rows as inputs: numbers of about unit range, and categories as their indices.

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
    def choices(self) -> Array:
        """The number of choices of each category, and 0 for each number. (D,)"""
        counts = np.zeros(len(self.columns), int)
        for place in np.flatnonzero(self.is_category):
            parameter = self.space.labellers[self.columns[place]]
            if isinstance(parameter, Categorical):
                counts[place] = len(parameter.choices)
        return counts

    @property
    def typical_dimension(self) -> float:
        """The number of inputs that a typical point has. Conditions leave some out."""
        box = self.space.box
        inactive = box.dimension - box.branches.sum(1).mean()
        return float(len(self.columns) - inactive)

    @cached_property
    def _origin(self) -> Array:
        return np.median(self.space.box.to_unit(self._latest), axis=0)

    def encode(self, rows: Array) -> Array:
        """Return rows as inputs. (n, D)"""
        box = self.space.box
        rows = box.canonical(rows)
        x = box.to_unit(rows)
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

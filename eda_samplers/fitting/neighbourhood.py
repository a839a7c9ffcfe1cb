"""Small moves around a fit's best point, within the space."""

import math

import numpy as np

from ..common.arrays import Array
from ..space import Space

LOG_RANGE = math.log(10)  # a log-scaled parameter is not determined if its error exceeds a decade
LEAST_STEP = 8  # units in the last place


class Neighbourhood:
    """The points that differ from a centre in one parameter, and in those that an equality ties to it.

    Attributes:
        centre: The best point, as a row. (width,)
        is_active: Which parameters it has. (width,)
        columns: The continuous parameters that can be moved on their own.
        ranges: Each parameter's range. On a log scale, it is that of the logarithm, in the parameter's units at the
            centre. (width,)
    """

    def __init__(self, space: Space, centre: Array) -> None:
        self.space = space
        self.centre = centre
        self.is_active = space.active(centre[None])[0]
        self.columns: list[int] = space.free[~space.discrete & self.is_active[space.free]].tolist()
        log_ranges = np.log(np.where(space.log, space.high, 1)) - np.log(np.where(space.log, space.low, 1))
        self.ranges = np.where(space.log, centre * np.minimum(log_ranges, LOG_RANGE), space.high - space.low)

    def moved(self, column: int, step: float) -> Array:
        """Return the centre after this step, which may leave the space. (1, width)"""
        row = self.centre[None].copy()
        row[0, column] += step
        if self.space.region is None:
            return row
        return self.space.region.polytope.derive(row)

    def is_valid(self, row: Array) -> bool:
        return bool(self.space.inside(row)[0] and self.space.obeys(row)[0])

    def first_valid(self, column: int, steps: list[float]) -> Array | None:
        """Return the centre after the first of these steps that stays in the space, or None if none does."""
        least = LEAST_STEP * np.spacing(abs(self.centre[column]))
        for step in steps:
            row = self.moved(column, math.copysign(max(abs(step), least), step))
            if self.is_valid(row):
                return row
        return None

    def moved_in_all(self, steps: Array) -> Array:
        """Return the centre after each parameter has taken its step (width,), either way, if it can. (1, width)"""
        row = self.centre[None].copy()
        for column in self.columns:
            moved = self.first_valid(column, [steps[column], -steps[column]])
            if moved is not None and self.is_valid(row + (moved - self.centre)):
                row += moved - self.centre
        return row

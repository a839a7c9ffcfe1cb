"""What descents with finite differences share: they plan a few points, and go on when all those results are in."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ....common.arrays import Array, keys_of
from ....common.state import Stateful
from ....search.observations import Observations, stacked_where_told
from ....space import Space
from ..ending import Ending
from ..precision import SAFE_TO_MULTIPLY
from .trust_region import least_squares_step

SAME_POINT = 1e-14
SHORTEST_PROBE = 1e-13  # leaves a difference three digits
LARGEST_RADIUS = 0.5  # of a step, over the scales
HOPELESS = 1e-2  # the gain of the last few iterations, as a share of the distance from the incumbent
FEW = 5  # iterations


class FiniteDifferenceDescent(Stateful, ABC):
    """A descent in some of the unit coordinates. It knows nothing of the search that it may be a part of.

    Args:
        space: The space whose bounds and rules it keeps to.
        start: One result, to begin from.
        columns: The d coordinates that move.
        scales: The unit in which each column's steps are limited. (d,)

    Attributes:
        factor: The matrix R of the Hessian R'R. (m, d)
    """

    factor: Array

    def __init__(self, space: Space, start: Observations, columns: Array, scales: Array) -> None:
        self.space = space
        self.best = start
        self.columns = columns
        self.scales = scales
        self.radius = LARGEST_RADIUS
        self.iterations = 0
        self.values = [self.value]  # after each of the last few iterations
        self.ending: Ending | None = None

    @property
    def x(self) -> Array:
        return self.best.points[0, self.columns]

    @property
    def value(self) -> float:
        return float(self.best.values[0])

    @abstractmethod
    def advance(self, told: Observations) -> None:
        """Plan the next points, from the results of the last ones in their order. A failure has an infinite value."""

    def plan(self, steps: Array, are_probes: bool) -> None:
        """Plan steps (n, d) from the best point. A rule may shorten a step, but would falsify a probe."""
        points = self.best.points.repeat(len(steps), 0)
        points[:, self.columns] += steps
        self.are_probes = are_probes
        self.planned = self.space.snap(points)
        self.told: list[Observations | None] = [None] * len(steps)
        self.handed_out = 0
        self.waited = 0  # points that were asked for since the last of these was handed out
        if not np.isfinite(points).all() or (are_probes and np.abs(self.planned - points).max() > SAME_POINT):
            self.ending = Ending.BLOCKED
            return
        goes_nowhere = np.abs(self.planned - self.best.points).max(1).min() < SAME_POINT
        has_repeat = len(set(keys_of(self.planned))) < len(steps)  # a singular Hessian can make two probes equal
        if goes_nowhere or has_repeat:
            self.ending = Ending.COLLAPSED

    def bounded_step(self, offset: Array) -> Array:
        """Return the minimum of |factor step + offset| within the bounds and the trust region."""
        low = -self.x / self.scales
        high = (1 - self.x) / self.scales
        return self.scales * least_squares_step(self.factor * self.scales, offset, low, high, self.radius)

    def propose(self, count: int) -> Array:
        """Hand out up to `count` of the planned points."""
        points = self.planned[self.handed_out : self.handed_out + count]
        self.handed_out += len(points)
        self.waited += count - len(points)
        return points

    def observe(self, new: Observations, to_beat: float = math.inf) -> None:
        """Take in results of planned points, and go on once all are in. Give up if `to_beat` is far out of reach."""
        for index, point in enumerate(new.points):
            distances = np.abs(self.planned - point).max(1)
            if distances.min() > SAME_POINT:  # rounded, or another optimizer's
                self.ending = Ending.LOST
            self.told[distances.argmin()] = new[[index]]
        parts = [part for part in self.told if part is not None]
        if self.ending is not None or len(parts) < len(self.told):
            return
        told = Observations.join(parts)
        is_usable = (told.violations == 0) & (np.abs(told.values) < SAFE_TO_MULTIPLY)
        told.values = np.where(is_usable, told.values, np.inf)
        told.residuals = stacked_where_told([part.residuals for part in parts], [len(part) for part in parts])
        self.advance(told)
        is_slow = len(self.values) > FEW and self.values[0] - self.value < HOPELESS * (self.value - to_beat)
        if is_slow and self.ending is None:
            self.ending = Ending.HOPELESS

    def move(self, best: Observations) -> None:
        """End an iteration at this result."""
        self.best = best
        self.iterations += 1
        self.values = [*self.values[-FEW:], self.value]

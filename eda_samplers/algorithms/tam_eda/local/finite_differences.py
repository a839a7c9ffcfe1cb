"""What descents with finite differences share: they plan a few points, and go on when all those results are in."""

from abc import ABC, abstractmethod

import numpy as np

from ....common.arrays import Array
from ....common.state import Stateful
from ....search.observations import Observations
from ..state import SearchState
from ..strategy import Ending
from .trust_region import least_squares_step

SAME_POINT = 1e-14
SHORTEST_PROBE = 1e-13  # leaves a difference three digits
LARGEST_RADIUS = 0.5  # of a step, over the scales
HOPELESS = 1e-2  # the gain of the last few iterations, as a share of the distance from the incumbent
FEW = 5  # iterations


class FiniteDifferenceDescent(Stateful, ABC):
    """It moves d of the coordinates, the `columns`. `factor` (m, d) is R of the Hessian R'R.

    Args:
        scales: The unit in which each column's steps are limited. (d,)
    """

    factor: Array

    def __init__(self, state: SearchState, start: Observations, columns: Array, scales: Array) -> None:
        self.space = state.space
        self.best = start
        self.columns = columns
        self.scales = scales
        self.radius = LARGEST_RADIUS
        self.iterations = 0
        self.values = [self.value]  # after each iteration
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
        """Steps (n, d) from the best point. A rule may shorten a step, but would falsify a probe."""
        points = self.best.points.repeat(len(steps), 0)
        points[:, self.columns] += steps
        self.are_probes = are_probes
        self.planned = self.space.snap(points)
        self.told: list[Observations | None] = [None] * len(steps)
        self.handed_out = 0
        self.waited = 0
        if not np.isfinite(points).all() or (are_probes and np.abs(self.planned - points).max() > SAME_POINT):
            self.ending = Ending.BLOCKED
        elif np.abs(self.planned - self.best.points).max(1).min() < SAME_POINT:
            self.ending = Ending.COLLAPSED

    def bounded_step(self, offset: Array) -> Array:
        """The minimum of |factor step + offset| within the bounds and the trust region."""
        low = -self.x / self.scales
        high = (1 - self.x) / self.scales
        return self.scales * least_squares_step(self.factor * self.scales, offset, low, high, self.radius)

    def propose(self, state: SearchState, count: int) -> Array:
        points = self.planned[self.handed_out : self.handed_out + count]
        self.handed_out += len(points)
        self.waited += count - len(points)
        if self.waited > 2 * len(self.columns) + 10 * state.parallelism:
            self.ending = Ending.LOST
        return points

    def observe(self, state: SearchState, new: Observations) -> None:
        for index, point in enumerate(new.points):
            distances = np.abs(self.planned - point).max(1)
            if distances.min() > SAME_POINT:  # rounded, or another optimizer's
                self.ending = Ending.LOST
            self.told[distances.argmin()] = new[[index]]
        if self.ending or any(each is None for each in self.told):
            return
        parts = [each for each in self.told if each is not None]
        told = Observations.join(parts)
        told.values = np.where((told.violations == 0) & (np.abs(told.values) < 1e100), told.values, np.inf)
        if width := max(0 if part.residuals is None else part.residuals.shape[1] for part in parts):
            told.residuals = np.vstack([np.full(width, np.nan) if p.residuals is None else p.residuals for p in parts])
        self.advance(told)
        if len(self.values) > FEW and self.values[0] - self.value < HOPELESS * (self.value - state.best[1]):
            self.ending = self.ending or Ending.HOPELESS

    def move(self, best: Observations) -> None:
        self.best = best
        self.iterations += 1
        self.values = [*self.values[-FEW:], self.value]

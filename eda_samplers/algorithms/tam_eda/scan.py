"""The coordinate scan: a mutation that solves a sum of one-dimensional functions, one coordinate at a time."""

import math

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...space import Space
from .settings import SCAN, scaled


class CoordinateScan(Stateful):
    """Finds out whether the coordinates' effects add up, and if so searches each one's whole range.

    The test mutates two groups of coordinates apart and together. The search treats f as a sum of functions g_j(x_j),
    samples of which it keeps, and always mutates the best combination so far.
    """

    def __init__(self, space: Space, base: Array, value: float, strict: bool) -> None:
        self.space, self.base, self.value, self.strict = space, base.copy(), value, strict
        self.needed, self.tolerance = SCAN.strict_test if strict else SCAN.test
        self.columns = np.flatnonzero(~space.discrete)
        self.samples = [np.array([[base[column]], [0.0]]) for column in self.columns]  # positions, then g_j
        self.gain = 0.0  # the sum of each g_j's minimum
        self.tests: list[Array] = []  # the change of value from the first mutation, the second, and both
        self.planned: list[tuple[Array, int, float]] = []  # the point, the coordinate or -1 - test slot, the baseline
        self.outstanding: list[tuple[Array, int, float]] = []
        self.additive: bool | None = True if len(self.columns) == 1 else None
        self.proposed = self.last_success = 0

    @property
    def active(self) -> bool:
        patience = (
            SCAN.test_patience * self.needed if self.additive is None else scaled(SCAN.patience, len(self.columns))
        )
        return self.additive is not False and self.proposed - self.last_success < patience

    def propose(self, rng: np.random.Generator) -> Array:
        if self.additive is None and not self.planned:
            self._plan_test(rng)
        entry = self.planned.pop() if self.additive is None else self._next_sample(rng)
        self.outstanding = [*self.outstanding[-SCAN.outstanding :], entry]
        self.proposed += 1
        return entry[0]

    def _plan_test(self, rng: np.random.Generator) -> None:
        """A strict test moves two halves of the coordinates: random pairs would miss a chain like Rosenbrock's."""
        columns = rng.permutation(self.columns)[: None if self.strict else 2]
        moved, half = (self.base[columns] + rng.uniform(*SCAN.test_moves, len(columns))) % 1, len(columns) // 2
        for slot, which in enumerate((slice(half), slice(half, None), slice(None))):
            point = self.base.copy()
            point[columns[which]] = moved[which]
            self.planned.append((point, -1 - 3 * len(self.tests) - slot, self.value))
        self.tests.append(np.full(3, np.nan))

    def _next_sample(self, rng: np.random.Generator) -> tuple[Array, int, float]:
        turn, index = divmod(self.proposed, len(self.columns))
        point, column, (positions, heights) = self.base.copy(), self.columns[index], self.samples[index]
        point[column] = next_position(positions, heights, polish=turn % SCAN.polish_every == 0)
        if any(other == index and out[column] == point[column] for out, other, _ in self.outstanding):
            point[column] = rng.random()
        return point, index, self.value + self.gain - heights.min()

    def learn(self, point: Array, value: float) -> None:
        distances = [np.abs(entry[0] - point).max() for entry in self.outstanding]
        if not distances or min(distances) > SCAN.match:
            return
        _, index, baseline = self.outstanding.pop(int(np.argmin(distances)))
        if index < 0:
            self._record_test(*divmod(-1 - index, 3), value - baseline)
        else:
            self._record_sample(index, point[self.columns[index]], value - baseline)

    def _record_test(self, test: int, slot: int, change: float) -> None:
        self.tests[test][slot] = change if math.isfinite(change) else math.nan
        complete = [changes.tolist() for changes in self.tests if not np.isnan(changes).any()]
        if any(
            abs(both - first - second) > self.tolerance * (abs(first) + abs(second)) for first, second, both in complete
        ):
            self.additive = False
        elif len(complete) >= self.needed:
            self.additive = True

    def _record_sample(self, index: int, position: float, height: float) -> None:
        positions, heights = samples = self.samples[index]
        if position in positions or len(positions) >= SCAN.samples:
            return
        height = height if abs(height) < 1e100 else 2 * np.abs(heights).max() + 1e-100
        if (gain := heights.min() - height) > 0:
            self.base[self.columns[index]], self.gain = position, self.gain - gain
            if gain > SCAN.least_gain * np.median(heights - height):
                self.last_success = self.proposed
        self.samples[index] = np.insert(samples, positions.searchsorted(position), (position, height), axis=1)


def next_position(positions: Array, heights: Array, polish: bool) -> float:
    """Brent-STEP (Baudis and Posik 2015): a parabola's minimum if it promises a new best, else the easiest interval."""
    if positions[0] > 0 or positions[-1] < 1:
        return 0.0 if positions[0] > 0 else 1.0
    widths, excess = np.diff(positions), heights - heights.min()
    slopes, scale = np.diff(heights) / np.maximum(widths, 1e-30), np.median(excess)
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    if len(valleys):
        left, right = slopes[valleys], slopes[valleys + 1]
        curvatures = (right - left) / (widths[valleys] + widths[valleys + 1])
        middle_slopes = left + curvatures * widths[valleys]
        shifts = -middle_slopes / (2 * curvatures)
        promised = excess[valleys + 1] + middle_slopes * shifts / 2
        promised[np.abs(shifts) < SCAN.precision] = np.inf
        best = promised.argmin()
        if promised[best] < -SCAN.precision * scale or (polish and promised[best] < np.inf):
            # Parabolas close in on a lopsided valley from one side only, so cut the far side too.
            before, after = widths[valleys[best] : valleys[best] + 2]
            if max(before, after) > SCAN.lopsided * min(before, after):
                shifts[best] = math.copysign(math.sqrt(before * after), after - before)
            return float(positions[valleys[best] + 1] + shifts[best])
    # The easiest interval needs the least curvature for a parabola through its ends to beat the best.
    roots = np.sqrt(excess + SCAN.ambition * scale + 1e-200)
    easiest = (widths / (roots[:-1] + roots[1:])).argmax()
    return float(positions[easiest] + widths[easiest] / 2)

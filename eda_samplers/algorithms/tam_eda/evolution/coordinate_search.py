"""Coordinate search, for a separable function: f(x) is a sum of functions g_j(x_j).

A few evaluations test for that, as in differential grouping (Omidvar et al. 2014). Then Brent-STEP (Baudis and Posik
2015) searches the whole range of every g_j, with the other coordinates at the best values found so far.
"""

import math

import numpy as np

from ....common.arrays import Array
from ....common.state import Stateful
from ....record.origin import Kind
from ....search.observations import Observations
from ....space import Space
from ..shares import SuccessShare
from ..state import SearchState
from ..strategy import Proposals

LARGEST_SHARE = 0.8
PATIENCE = 25  # misses per dimension
EARLY_DIMENSION = 4  # in fewer, a descent is as quick as a test before it
EARLY_AGE = 4  # results per dimension

# The tests to pass and the interaction allowed: before a basin is known, and in one.
STRICT_TEST = (6, 1e-6)
TEST = (3, 0.02)
TEST_PATIENCE = 9  # proposals for each test, which takes three if none is lost
LEAST_GAIN = 1e-4  # of a coordinate's median height
POLISH_EVERY = 8  # rounds
SAMPLES = 300  # for each coordinate
OUTSTANDING = 255
MATCH = 1e-4  # a result this near to a proposal is that proposal's
PRECISION = 1e-11
LOPSIDED = 30  # the ratio of a valley's two sides
EPSILON = 1e-3  # STEP's, as a share of the median height


class CoordinateSearch(Stateful):
    """Begins once early on, and then from each new best basin."""

    def __init__(self) -> None:
        self.sweep: Sweep | None = None
        self.tried_early = False
        self.tried_basin = -1

    @property
    def is_on(self) -> bool:
        return self.sweep is not None and self.sweep.is_on

    def share(self, state: SearchState) -> float:
        if state.noise_dominates:
            return 0.0
        if self.sweep is not None and self.sweep.is_on:
            return self.sweep.success.value
        space = state.space
        # Under a rule, one coordinate cannot move alone.
        is_free = space.region is None and space.discreteness < 1
        if not (state.options["mutation"] and is_free and state.best[0] == 0 and math.isfinite(state.best[1])):
            return 0.0
        return LARGEST_SHARE * (state.basin > self.tried_basin or self._is_worth_an_early_test(state))

    def _is_worth_an_early_test(self, state: SearchState) -> bool:
        """Three evaluations rule out an exactly separable function, which would be solved quickly."""
        is_plain = not (self.tried_early or state.has_residuals or state.has_constraints or state.space.discrete.any())
        return is_plain and state.dimension >= EARLY_DIMENSION and state.age >= EARLY_AGE * state.dimension

    def propose(self, state: SearchState, count: int) -> Proposals:
        if self.sweep is None or not self.sweep.is_on:
            is_strict = state.basin <= self.tried_basin
            self.sweep = Sweep(state.space, state.incumbent.points[0], state.best[1], is_strict)
            self._note_try(state)
        return Proposals.of(np.array([self.sweep.propose(state.rng) for _ in range(count)]), Kind.COORDINATE)

    def _note_try(self, state: SearchState) -> None:
        self.tried_early = True
        self.tried_basin = max(self.tried_basin, state.basin)

    def observe(self, state: SearchState, new: Observations) -> None:
        for index in np.flatnonzero(new.kinds == Kind.COORDINATE).tolist():
            if self.sweep is None:  # an earlier process made the test
                self.tried_early = True
                self.tried_basin = max(self.tried_basin, int(new.origins["run"][index]))
            elif self.sweep.is_separable is None and 0 < new.violations[index] < math.inf:
                self.sweep.is_separable = False  # constraints tie the coordinates together
            else:
                self.sweep.observe(new.points[index], new.feasible_value(index))


class Sweep(Stateful):
    """One test, and the search that follows if it is passed. The test moves two groups apart and together."""

    def __init__(self, space: Space, base: Array, value: float, is_strict: bool) -> None:
        self.base = base.copy()
        self.value = value
        self.is_strict = is_strict
        self.needed, self.tolerance = STRICT_TEST if is_strict else TEST
        self.columns = np.flatnonzero(~space.discrete)
        self.samples = [np.array([[base[column]], [0.0]]) for column in self.columns]  # positions, then g_j
        self.gain = 0.0  # the sum of each g_j's minimum
        self.tests: list[Array] = []  # the change of value from the first move, the second, and both
        self.planned: list[tuple[Array, int, float]] = []  # the point, the coordinate or -1 - test slot, the baseline
        self.outstanding: list[tuple[Array, int, float]] = []
        self.is_separable: bool | None = True if len(self.columns) == 1 else None
        self.proposed = 0
        self.success = SuccessShare(LARGEST_SHARE, PATIENCE * len(self.columns))

    @property
    def is_on(self) -> bool:
        if self.is_separable is None:
            return self.proposed < TEST_PATIENCE * self.needed
        return self.is_separable and self.success.misses < 2 * self.success.patience

    def propose(self, rng: np.random.Generator) -> Array:
        if self.is_separable is None and not self.planned:
            self._plan_test(rng)
        entry = self.planned.pop() if self.is_separable is None else self._next_sample(rng)
        self.outstanding = [*self.outstanding[-OUTSTANDING:], entry]
        self.proposed += 1
        self.success.misses += bool(self.is_separable)  # counted here, so that lost points count too
        return entry[0]

    def _plan_test(self, rng: np.random.Generator) -> None:
        """A strict test moves two halves of the coordinates: random pairs would miss a chain like Rosenbrock's."""
        columns = rng.permutation(self.columns)[: None if self.is_strict else 2]
        moved = (self.base[columns] + rng.uniform(0.1, 0.9, len(columns))) % 1
        half = len(columns) // 2
        for slot, which in enumerate((slice(half), slice(half, None), slice(None))):
            point = self.base.copy()
            point[columns[which]] = moved[which]
            self.planned.append((point, -1 - 3 * len(self.tests) - slot, self.value))
        self.tests.append(np.full(3, np.nan))

    def _next_sample(self, rng: np.random.Generator) -> tuple[Array, int, float]:
        turn, index = divmod(self.proposed, len(self.columns))
        positions, heights = self.samples[index]
        column = self.columns[index]
        point = self.base.copy()
        point[column] = next_position(positions, heights, polish=turn % POLISH_EVERY == 0)
        if any(other == index and out[column] == point[column] for out, other, _ in self.outstanding):
            point[column] = rng.random()
        return point, index, self.value + self.gain - heights.min()

    def observe(self, point: Array, value: float) -> None:
        distances = [np.abs(entry[0] - point).max() for entry in self.outstanding]
        if not distances or min(distances) > MATCH:
            return
        _, index, baseline = self.outstanding.pop(int(np.argmin(distances)))
        if index < 0:
            self._record_test(*divmod(-1 - index, 3), value - baseline)
        else:
            self._record_sample(index, point[self.columns[index]], value - baseline)

    def _record_test(self, test: int, slot: int, change: float) -> None:
        """A move that has next to no effect passes with any other, and so proves nothing."""
        self.tests[test][slot] = change if abs(change) < 1e300 else math.nan
        first, second, both = np.transpose(self.tests)
        allowed = self.tolerance * (np.abs(first) + np.abs(second))
        interactions = np.abs(both - first - second)
        if (interactions > allowed).any():
            self.is_separable = False
        elif (
            np.count_nonzero(interactions < 10 * self.tolerance * np.minimum(np.abs(first), np.abs(second)))
            >= self.needed
        ):
            self.is_separable = True

    def _record_sample(self, index: int, position: float, height: float) -> None:
        positions, heights = samples = self.samples[index]
        if position in positions or len(positions) >= SAMPLES:
            return
        height = height if abs(height) < 1e100 else 2 * np.abs(heights).max() + 1e-100
        if (gain := heights.min() - height) > 0:
            self.base[self.columns[index]] = position
            self.gain -= gain
            if gain > LEAST_GAIN * np.median(heights - height):
                self.success.misses = 0
        self.samples[index] = np.insert(samples, positions.searchsorted(position), (position, height), axis=1)


def next_position(positions: Array, heights: Array, polish: bool) -> float:
    """A parabola's minimum if it promises a new best, else the easiest interval."""
    if positions[0] > 0 or positions[-1] < 1:
        return 0.0 if positions[0] > 0 else 1.0
    widths = np.diff(positions)
    excess = heights - heights.min()
    slopes = np.diff(heights) / np.maximum(widths, 1e-30)
    scale = np.median(excess)
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    if len(valleys):
        left = slopes[valleys]
        right = slopes[valleys + 1]
        curvatures = (right - left) / (widths[valleys] + widths[valleys + 1])
        middle_slopes = left + curvatures * widths[valleys]
        shifts = -middle_slopes / (2 * curvatures)
        promised = excess[valleys + 1] + middle_slopes * shifts / 2
        promised[np.abs(shifts) < PRECISION] = np.inf
        best = promised.argmin()
        if promised[best] < -PRECISION * scale or (polish and promised[best] < np.inf):
            # Parabolas close in on a lopsided valley from one side only, so cut the far side too.
            before, after = widths[valleys[best] : valleys[best] + 2]
            if max(before, after) > LOPSIDED * min(before, after):
                shifts[best] = math.copysign(math.sqrt(before * after), after - before)
            return float(positions[valleys[best] + 1] + shifts[best])
    # The easiest interval needs the least curvature for a parabola through its ends to beat the best.
    roots = np.sqrt(excess + EPSILON * scale + 1e-200)
    easiest = (widths / (roots[:-1] + roots[1:])).argmax()
    return float(positions[easiest] + widths[easiest] / 2)

"""Coordinate search, for a separable function: f(x) is a sum of functions g_j(x_j).

A few evaluations test for that, as in differential grouping (Omidvar et al. 2014). Then Brent-STEP (Baudis and Posik
2015) searches the whole range of every g_j, with the other coordinates at the best values found so far.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.state import Stateful
from ....record.origin import Kind
from ....search.observations import Observations
from ....space import Space
from ..precision import SAFE_TO_ADD, SAFE_TO_MULTIPLY
from ..shares import SuccessShare
from ..state import SearchState
from ..strategy import Proposals, Strategy

LARGEST_SHARE = 0.8
PATIENCE = 25  # misses per dimension
EARLY_DIMENSION = 4  # in fewer, a descent is as quick as a test before it
EARLY_AGE = 4  # results per dimension

# The tests to pass, and the interaction that is allowed in each. They are strict before a basin is known.
TESTS = 3
INTERACTION = 0.02
STRICT_TESTS = 6
STRICT_INTERACTION = 1e-6
TEST_PATIENCE = 9  # proposals for each test, which takes three if none is lost
LEAST_GAIN = 1e-4  # of a coordinate's median height
POLISH_EVERY = 8  # rounds
SAMPLES = 300  # for each coordinate
OUTSTANDING = 255
MATCH = 1e-4  # a result this near to a proposal is that proposal's
PRECISION = 1e-11
LOPSIDED = 30  # the ratio of a valley's two sides
EPSILON = 1e-3  # STEP's, as a share of the median height


class CoordinateSearch(Strategy[SearchState]):
    """Tests for separability once early on, and then in each new best basin."""

    def __init__(self) -> None:
        self.sweep: Sweep | None = None
        self.has_tried = False
        self.untried_run = 0  # the basins of this run and of later ones have not been tested

    def share(self, state: SearchState) -> float:
        if state.noise.dominates:
            return 0.0
        if self.sweep is not None and self.sweep.is_on:
            return self.sweep.success.value
        space = state.space
        # Under a rule, one coordinate cannot move alone.
        is_free = space.region is None and space.discreteness < 1
        has_base = state.best.is_feasible and math.isfinite(state.best.value)
        if not (state.options["mutation"] and is_free and has_base):
            return 0.0
        return LARGEST_SHARE if self._has_new_basin(state) or self._is_worth_an_early_test(state) else 0.0

    def _has_new_basin(self, state: SearchState) -> bool:
        return state.runs.basin is not None and state.runs.basin >= self.untried_run

    def _is_worth_an_early_test(self, state: SearchState) -> bool:
        """Three evaluations rule out an exactly separable function, which would be solved quickly."""
        if self.has_tried or state.has_residuals or state.has_constraints or state.space.discrete.any():
            return False
        return state.dimension >= EARLY_DIMENSION and state.age >= EARLY_AGE * state.dimension

    def propose(self, state: SearchState, count: int) -> Proposals:
        if self.sweep is None or not self.sweep.is_on:
            is_strict = not self._has_new_basin(state)
            self.sweep = Sweep(state.space, state.incumbent.points[0], state.best.value, is_strict)
            self._note_try(state.runs.basin)
        return Proposals.of(np.array([self.sweep.propose(state.rng) for _ in range(count)]), Kind.COORDINATE)

    def _note_try(self, run: int | None) -> None:
        self.has_tried = True
        if run is not None:
            self.untried_run = max(self.untried_run, run + 1)

    def observe(self, state: SearchState, new: Observations) -> None:
        for index in np.flatnonzero(new.kinds == Kind.COORDINATE).tolist():
            if self.sweep is None:  # an earlier process made the test
                self._note_try(int(new.origins["run"][index]))
            elif self.sweep.is_separable is None and 0 < new.violations[index] < math.inf:
                self.sweep.is_separable = False  # constraints tie the coordinates together
            else:
                self.sweep.observe(new.points[index], new.feasible_value(index))

    def publish(self, state: SearchState) -> None:
        state.is_separable = self.sweep is not None and self.sweep.is_on


@dataclass
class _TestPoint(Stateful):
    """One of the three points of a test. Its `move` is 0 for the first group, 1 for the second and 2 for both."""

    point: Array
    test: int
    move: int


@dataclass
class _Sample(Stateful):
    """A point on the line of one coordinate. Its value less the `baseline` is that coordinate's g_j."""

    point: Array
    line: int
    baseline: float


class Sweep(Stateful):
    """One test, and the search that follows if it is passed. The test moves two groups apart and together."""

    def __init__(self, space: Space, base: Array, value: float, is_strict: bool) -> None:
        self.base = base.copy()
        self.value = value
        self.is_strict = is_strict
        self.needed = STRICT_TESTS if is_strict else TESTS
        self.tolerance = STRICT_INTERACTION if is_strict else INTERACTION
        self.columns = np.flatnonzero(~space.discrete)
        self.lines = [np.array([[base[column]], [0.0]]) for column in self.columns]  # positions, then g_j
        self.gain = 0.0  # the sum of each g_j's minimum
        self.tests: list[Array] = []  # the change of value from the first move, the second, and both
        self.planned: list[_TestPoint] = []
        self.outstanding: list[_TestPoint | _Sample] = []
        self.is_separable: bool | None = True if len(self.columns) == 1 else None  # None while it is being tested
        self.proposed = 0
        self.success = SuccessShare(largest=LARGEST_SHARE, patience=PATIENCE * len(self.columns))

    @property
    def is_on(self) -> bool:
        if self.is_separable is None:
            return self.proposed < TEST_PATIENCE * self.needed
        return self.is_separable and self.success.misses < 2 * self.success.patience

    def propose(self, rng: np.random.Generator) -> Array:
        entry: _TestPoint | _Sample
        if self.is_separable is None:
            if not self.planned:
                self._plan_test(rng)
            entry = self.planned.pop()
        else:
            entry = self._next_sample(rng)
        self.outstanding = [*self.outstanding[-OUTSTANDING:], entry]
        self.proposed += 1
        if self.is_separable:
            self.success.misses += 1  # counted here, so that lost points count too
        return entry.point

    def _plan_test(self, rng: np.random.Generator) -> None:
        """Plan three points. A strict test moves two halves: random pairs would miss a chain like Rosenbrock's."""
        columns = rng.permutation(self.columns)
        if not self.is_strict:
            columns = columns[:2]
        moved = (self.base[columns] + rng.uniform(0.1, 0.9, len(columns))) % 1
        half = len(columns) // 2
        for move, group in enumerate((slice(half), slice(half, None), slice(None))):
            point = self.base.copy()
            point[columns[group]] = moved[group]
            self.planned.append(_TestPoint(point, test=len(self.tests), move=move))
        self.tests.append(np.full(3, np.nan))

    def _next_sample(self, rng: np.random.Generator) -> _Sample:
        turn, line = divmod(self.proposed, len(self.columns))
        positions, heights = self.lines[line]
        column = self.columns[line]
        point = self.base.copy()
        point[column] = next_position(positions, heights, polish=turn % POLISH_EVERY == 0)
        on_line = (entry for entry in self.outstanding if isinstance(entry, _Sample) and entry.line == line)
        if any(entry.point[column] == point[column] for entry in on_line):
            point[column] = rng.random()
        return _Sample(point, line=line, baseline=self.value + self.gain - heights.min())

    def observe(self, point: Array, value: float) -> None:
        distances = [np.abs(entry.point - point).max() for entry in self.outstanding]
        if not distances or min(distances) > MATCH:
            return
        entry = self.outstanding.pop(int(np.argmin(distances)))
        if isinstance(entry, _TestPoint):
            self._record_test(entry, change=value - self.value)
        else:
            self._record_sample(entry.line, position=point[self.columns[entry.line]], height=value - entry.baseline)

    def _record_test(self, entry: _TestPoint, change: float) -> None:
        self.tests[entry.test][entry.move] = change if abs(change) < SAFE_TO_ADD else math.nan
        first, second, both = np.transpose(self.tests)
        interactions = np.abs(both - first - second)
        is_refuted = interactions > self.tolerance * (np.abs(first) + np.abs(second))
        # A move that has next to no effect passes with any other, and so proves nothing.
        is_passed = interactions < 10 * self.tolerance * np.minimum(np.abs(first), np.abs(second))
        if is_refuted.any():
            self.is_separable = False
        elif np.count_nonzero(is_passed) >= self.needed:
            self.is_separable = True

    def _record_sample(self, line: int, position: float, height: float) -> None:
        positions, heights = self.lines[line]
        if position in positions or len(positions) >= SAMPLES:
            return
        if not abs(height) < SAFE_TO_MULTIPLY:  # a failure or a huge value stands in as a high one
            height = 2 * np.abs(heights).max() + 1e-100
        gain = heights.min() - height
        if gain > 0:
            self.base[self.columns[line]] = position
            self.gain -= gain
            if gain > LEAST_GAIN * np.median(heights - height):
                self.success.misses = 0
        self.lines[line] = np.insert(self.lines[line], positions.searchsorted(position), (position, height), axis=1)


def next_position(positions: Array, heights: Array, polish: bool) -> float:
    """Return the next position on a line: an end, a parabola's minimum, or else the middle of the easiest interval.

    Args:
        positions: The positions so far, in rising order.
        heights: The value at each.
        polish: Whether to take a parabola's minimum even if it promises no new best.
    """
    if positions[0] > 0:
        return 0.0
    if positions[-1] < 1:
        return 1.0
    vertex = _best_vertex(positions, heights, polish)
    if vertex is not None:
        return vertex
    # The easiest interval needs the least curvature for a parabola through its ends to beat the best.
    widths = np.diff(positions)
    excess = heights - heights.min()
    roots = np.sqrt(excess + EPSILON * np.median(excess) + 1e-200)
    easiest = (widths / (roots[:-1] + roots[1:])).argmax()
    return float(positions[easiest] + widths[easiest] / 2)


def _best_vertex(positions: Array, heights: Array, polish: bool) -> float | None:
    """Return the lowest minimum of the parabolas through each valley's three points, if that is worth a try."""
    widths = np.diff(positions)
    slopes = np.diff(heights) / np.maximum(widths, 1e-30)
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    if not len(valleys):
        return None
    curvatures = (slopes[valleys + 1] - slopes[valleys]) / (widths[valleys] + widths[valleys + 1])
    middle_slopes = slopes[valleys] + curvatures * widths[valleys]
    shifts = -middle_slopes / (2 * curvatures)
    excess = heights - heights.min()
    promised = excess[valleys + 1] + middle_slopes * shifts / 2
    promised[np.abs(shifts) < PRECISION] = np.inf
    best = promised.argmin()
    needed = np.inf if polish else -PRECISION * np.median(excess)
    if not promised[best] < needed:
        return None
    shift = shifts[best]
    before, after = widths[valleys[best] : valleys[best] + 2]
    if max(before, after) > LOPSIDED * min(before, after):
        # Parabolas close in on a lopsided valley from one side only, so cut the far side too.
        shift = math.copysign(math.sqrt(before * after), after - before)
    return float(positions[valleys[best] + 1] + shift)

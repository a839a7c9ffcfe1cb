"""Measures the Jacobian of a fit's residuals in three rounds of evaluations, with steps that suit the simulator."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, within
from ..record.record import Record
from . import differences
from .differences import Difference, Slope
from .neighbourhood import Neighbourhood
from .precision import rounding_error

PROBE = 1e-10  # of each parameter's size: a step that shows the simulator's jitter, or has no effect if it rounds
SIGNAL = 100  # over the residuals: how much a parameter is taken to explain, if the results do not show it
LEAST_CHANGE = 5  # over the residuals: a parameter's size is at least the step that changes them so much
LEAST_SIZE = 1e-12  # of a linear range
LONGEST_STEP = 0.1  # of the range


class Round(IntEnum):
    PROBE = 0  # one point, for the simulator's precision
    FIRST_STEPS = 1
    SECOND_STEPS = 2
    DONE = 3


class Probe(NamedTuple):
    move: Array  # (width,)
    change: Array  # of the residuals


class JacobianMeasurement:
    """Plans each round's points from the results of those before it.

    Args:
        residuals: The residuals at the centre. Without them, the probe is the centre itself.
        sizes: A guess at the size of each parameter. (width,)
        sensitivities: A guess at the norm of its slope. (width,)

    Attributes:
        rows: The points of the current round. There are none once it is done.
        slopes: The slopes by column, for the parameters that could be measured.
    """

    def __init__(self, around: Neighbourhood, residuals: Array | None, sizes: Array, sensitivities: Array) -> None:
        self.round = Round.PROBE
        self.residuals = residuals
        self.sizes = sizes.copy()
        self.sensitivities = sensitivities.copy()
        self.precision = 0.0
        self.probe: Probe | None = None  # unless the output is rounded
        self.first: dict[int, Difference] = {}
        self.slopes: dict[int, Slope] = {}
        self.stepped: list[int] = []  # the column that each of the rows moves
        self.rows = around.centre[None]
        if self.residuals is not None:
            self.rows = around.moved_in_all(PROBE * self.sizes)
            if (self.rows == around.centre).all():
                self.rows = self.rows[:0]
                self.advance(around, np.empty((0, len(self.residuals))), earlier=[])

    def advance(self, around: Neighbourhood, vectors: Array, earlier: list[Array]) -> None:
        """Take in the residuals at `rows` (n, residuals), and go on to the next round that has any points.

        Args:
            earlier: The residuals at other points, which may show how the simulator rounds.
        """
        if self.round == Round.PROBE:
            self._read_probe(around, vectors, earlier)
            steps = self._first_steps(around)
        elif self.round == Round.FIRST_STEPS:
            self.first = self._differences(around, vectors)
            self._rescale(around)
            steps = self._second_steps(around)
        else:
            self._find_slopes(around, self._differences(around, vectors))
            steps = {}
        self.round = Round(self.round + 1)
        tried = {column: around.first_valid(column, choices) for column, choices in steps.items()}
        rows = {column: row for column, row in tried.items() if row is not None}
        self.stepped = list(rows)
        self.rows = np.vstack([self.rows[:0], *rows.values()])
        if not rows and self.round < Round.DONE:
            self.advance(around, vectors[:0], earlier)

    @property
    def _misfit(self) -> float:
        """The norm of the residuals at the centre."""
        return float(np.linalg.norm(np.array(self.residuals)))

    def _read_probe(self, around: Neighbourhood, vectors: Array, earlier: list[Array]) -> None:
        if self.residuals is None:
            self.residuals = vectors[0]
            return
        if not len(vectors) or not np.isfinite(vectors).all():
            return
        change = vectors[0] - self.residuals
        is_rounded = np.count_nonzero(change) <= len(change) / 3
        if is_rounded:
            changes = np.array([vectors[0], *earlier]) - self.residuals
            self.precision = rounding_error(changes) or self._misfit / SIGNAL
            return
        self.probe = Probe(self.rows[0] - around.centre, change)
        expected = np.abs(self.probe.move) @ self.sensitivities
        if np.linalg.norm(change) > differences.CLEAR_CHANGE * expected:
            self.precision = float(np.linalg.norm(change))

    def _first_steps(self, around: Neighbourhood) -> dict[int, list[float]]:
        steps = differences.best_steps(self.sizes, self.sensitivities, self.precision)
        return {column: [steps[column], -steps[column]] for column in around.columns}

    def _differences(self, around: Neighbourhood, vectors: Array) -> dict[int, Difference]:
        return {
            column: Difference(float(row[column] - around.centre[column]), vector - self.residuals)
            for column, row, vector in zip(self.stepped, self.rows, vectors, strict=True)
        }

    def _rescale(self, around: Neighbourhood) -> None:
        """Replace what the earlier results suggested of each scale by what the first steps have shown."""
        if self.probe is not None:
            slopes = {column: np.nan_to_num(first.slope) for column, first in self.first.items()}
            self.precision = min(self.precision, _unexplained(self.probe, slopes))
        elif self.first:
            changes = np.array([first.change for first in self.first.values()])
            self.precision = min(self.precision, rounding_error(changes) or math.inf)
        for column, first in self.first.items():
            if np.linalg.norm(first.change) > differences.CLEAR_CHANGE * self.precision:
                self.sensitivities[column] = np.linalg.norm(first.slope)
                size = max(abs(around.centre[column]), LEAST_CHANGE * self._misfit / self.sensitivities[column])
                self.sizes[column] = min(self.sizes[column], size or math.inf)

    def _second_steps(self, around: Neighbourhood) -> dict[int, list[float]]:
        """Return each parameter's next step, and one to the same side as the first in case a bound is in the way."""
        best = differences.best_steps(self.sizes, self.sensitivities, self.precision)
        blind_share = differences.best_steps(np.ones(1), np.array([SIGNAL * self._misfit]), self.precision)[0]
        steps = {}
        for column, first in self.first.items():
            span = around.ranges[column]
            step = differences.second_step(first, self.precision, best[column], blind_step=blind_share * span)
            step = within(step, -LONGEST_STEP * span, LONGEST_STEP * span)
            is_mirrored = 1 / differences.MIRRORED < abs(step / first.step) <= differences.MIRRORED
            steps[column] = [step, first.step / 2 if is_mirrored else -step]
        return steps

    def _find_slopes(self, around: Neighbourhood, seconds: dict[int, Difference]) -> None:
        self.slopes = self._combined(around, seconds)
        if self.probe is None:
            return
        # What the slopes leave of the probe's change is jitter.
        self.precision = _unexplained(self.probe, {column: slope.values for column, slope in self.slopes.items()})
        self.slopes = self._combined(around, seconds)
        # A slope that predicts that change is accurate, however much its one-sided slopes disagree.
        for column, slope in self.slopes.items():
            own_change = abs(self.probe.move[column]) * float(np.linalg.norm(slope.values))
            if own_change > 0 and self.precision < slope.error * own_change:
                self.slopes[column] = slope._replace(error=self.precision / own_change)

    def _combined(self, around: Neighbourhood, seconds: dict[int, Difference]) -> dict[int, Slope]:
        slopes = {}
        for column, first in self.first.items():
            second = seconds.get(column, Difference(-first.step, np.full(len(first.change), np.nan)))
            size = self.sizes[column] if first.change.any() else around.ranges[column]
            slope = differences.slope(first, second, size, self.precision)
            if np.isfinite(slope.values).all():
                slopes[column] = slope
        return slopes


def _unexplained(probe: Probe, slopes: dict[int, Array]) -> float:
    """Return the norm of the part of the probe's change that these slopes do not explain."""
    explained = sum(probe.move[column] * values for column, values in slopes.items())
    return float(np.linalg.norm(probe.change - explained))


def scales_from_results(record: Record, around: Neighbourhood) -> tuple[Array, Array]:
    """Estimate each parameter's size and sensitivity (width,). A size that is mostly an offset is cut down."""
    sizes = np.clip(np.abs(around.centre), LEAST_SIZE * around.ranges, around.ranges)
    least = float(record.best.values[0, 0])
    misfit = math.sqrt(least)
    rises = record.told.values[:, 0] - least
    is_used = (rises > least / 3) & (rises < np.inf)
    found = differences.sensitivities(record.told.rows[is_used] - around.centre, rises[is_used])
    if is_used.any():
        typical_change = max(math.sqrt(np.quantile(rises[is_used], 0.75)), SIGNAL * misfit)
        sizes = np.fmax(sizes, LEAST_CHANGE * misfit / found)
        sizes = np.fmin(sizes, typical_change / found).clip(max=around.ranges)
    return sizes, np.where(np.isnan(found), SIGNAL * misfit / (sizes + 1e-100), found)

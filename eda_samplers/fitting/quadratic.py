"""A quadratic model of a fit's value around one point, from finite differences.

The probes follow the principal axes of the last model, and each changes the value by about as much (Stewart 1967). So
strong correlations do not magnify a simulator's rounding. Residuals give Gauss-Newton's model from d evaluations. A
likelihood has only values, and gives Newton's from d (d + 3) / 2.
"""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from ..common.arrays import Array
from .constrained import constrained_least_squares
from .criterion import Evaluation
from .slices import Slice, Walls

ResultT = TypeVar("ResultT")
# A computation that needs evaluations. It yields their rows, is sent their results, and returns its own.
Steps: TypeAlias = Generator[list[Array], list[Evaluation], ResultT]

NEAR_ZERO = 10  # conditional standard errors: the size that is assumed of a parameter that has less
LONGEST_PROBE = 0.3  # over the scales, as a multiple of `Accuracy.probe`
MISJUDGED = 10  # a probe whose change was too large or too small by more than this factor is made again
LEAST_CURVATURE = 1e-8  # along a probe, as a share of what it was meant to show
LEAST_DAMPING = 1e-6  # times the noise's variance, for a step of one scale
BISECTIONS = 7  # of the damping's logarithm


@dataclass(frozen=True)
class Accuracy:
    """How finely a fit is to be resolved.

    Attributes:
        noise: The standard deviation of a residual. A step of one standard error raises the value by its square.
        probe: The length of a probe, in standard errors.
        tolerance: A gain in the value that is not worth an evaluation.
    """

    noise: float
    probe: float
    tolerance: float


@dataclass(frozen=True)
class Quadratic:
    """The model: after the step t @ probes, the value has changed by |factor @ t + offset|^2 - |offset|^2.

    Attributes:
        base: The evaluation around which it holds.
        probes: The k steps that were tried with success. No other direction is known. (k, d)
        basis: Orthonormal columns that span the changes of the residuals, if there are residuals.
        scales: The unit in which each column's steps are limited. (d,)
    """

    base: Evaluation
    probes: Array
    factor: Array
    offset: Array
    basis: Array | None
    scales: Array
    walls: Walls
    accuracy: Accuracy

    @property
    def curvature(self) -> Array:
        """The factor for steps, instead of multiples of the probes."""
        lengths = np.linalg.norm(self.probes / self.scales, axis=1)
        directions = self.probes / self.scales / lengths[:, None]
        return self.factor / lengths @ np.linalg.pinv(directions.T) / self.scales

    @property
    def had_fitting_probes(self) -> bool:
        """Whether each probe was about as long as this model would now choose."""
        wanted = _probe_lengths(
            np.linalg.norm(self.factor, axis=0), self._lengths(np.eye(len(self.probes))), self.accuracy
        )
        order = 2 if self.basis is None else 1  # of the change that a probe is to show
        return bool((order * np.abs(np.log(wanted)) < math.log(MISJUDGED)).all())

    def _lengths(self, multiples: Array) -> Array:
        return np.linalg.norm(multiples @ self.probes / self.scales, axis=-1)

    def length(self, multiples: Array) -> float:
        return float(self._lengths(multiples))

    def gain(self, multiples: Array) -> float:
        change = self.factor @ multiples
        return -float(change @ (2 * self.offset + change))

    def bend(self, multiples: Array, result: Evaluation) -> Array | None:
        """Return what the model left out of the offset at the end of a step, if the residuals show that."""
        if self.basis is None or result.residuals is None or not result.value < np.inf:
            return None
        return (result.residuals - self.base.residuals) @ self.basis - self.factor @ multiples

    def best_step(self, radius: float, bend: Array | None = None) -> Array:
        """Return the multiples of the probes that gain most within the walls, and within about `radius` scales."""
        offset = self.offset if bend is None else self.offset + bend
        least = LEAST_DAMPING * self.accuracy.noise**2
        step = self._damped_step(offset, least)
        if self.length(step) <= radius:
            return step
        enough = max(offset @ offset / radius**2, least)  # no longer step could gain as much as it is penalized
        step = self._damped_step(offset, enough)
        for _ in range(BISECTIONS):
            middle = math.sqrt(least) * math.sqrt(enough)
            trial = self._damped_step(offset, middle)
            if self.length(trial) <= radius:
                enough = middle
                step = trial
            else:
                least = middle
        return step

    def gain_beyond_walls(self) -> float:
        """Return what a step of one scale would gain, if there were no bounds and no rules."""
        unbounded = replace(self, walls=Walls(self.walls.normals[:0], self.walls.room[:0]))
        return self.gain(unbounded.best_step(radius=1)) - self.gain(self.best_step(radius=1))

    def _damped_step(self, offset: Array, damping: float) -> Array:
        matrix = np.vstack([self.factor, math.sqrt(damping) * (self.probes / self.scales).T])
        padded = np.concatenate([offset, np.zeros(len(self.scales))])
        normals = self.walls.normals @ self.probes.T
        step = constrained_least_squares(matrix, padded, normals, self.walls.room.clip(0))
        return np.zeros(len(self.probes)) if step is None else step


def scales_at(plane: Slice, row: Array, curvature: Array, noise: float) -> Array:
    sensitivities = np.linalg.norm(curvature, axis=0)
    return plane.scales(row, least=NEAR_ZERO * noise / (sensitivities + 1e-200))


def measure(plane: Slice, base: Evaluation, curvature: Array, accuracy: Accuracy) -> Steps[Quadratic | None]:
    """Measure a model around `base`, or return None if no probe succeeds. `curvature` is that of the last model."""
    scales = scales_at(plane, base.row, curvature, accuracy.noise)
    planned = _planned_probes(plane, base.row, curvature * scales, scales, accuracy)
    results = yield from _probe(plane, base, planned)
    if not results:
        return None
    probes = np.array([plane.step_between(base.row, result.row) for result in results])
    basis = None
    if base.residuals is None:
        factor, offset = yield from _newton_terms(plane, base, probes, results, accuracy)
    else:
        changes = np.array([result.residuals for result in results]) - base.residuals
        basis, factor = np.linalg.qr(changes.T)
        offset = base.residuals @ basis
    return Quadratic(base, probes, factor, offset, basis, scales, plane.walls(base.row), accuracy)


def _probe_lengths(changes: Array, lengths: Array, accuracy: Accuracy) -> Array:
    """Return the multiple to take of each step, given its change in standard errors and its length in scales."""
    return accuracy.probe * np.minimum(accuracy.noise / (changes + 1e-200), LONGEST_PROBE / lengths)


def _planned_probes(plane: Slice, row: Array, scaled_curvature: Array, scales: Array, accuracy: Accuracy) -> Array:
    """Return d steps. A parameter that is near a bound is probed alone, so that one of the two signs is valid."""
    down, up = plane.room(row)
    is_inner = (down < 0) & (up > 0)
    while True:
        directions = np.eye(len(scales))
        if is_inner.any():
            directions[np.ix_(is_inner, is_inner)] = np.linalg.svd(scaled_curvature[:, is_inner])[2]
        changes = np.linalg.norm(scaled_curvature @ directions.T, axis=0)
        probes = directions * scales * _probe_lengths(changes, np.ones(len(scales)), accuracy)[:, None]
        is_near = is_inner & (np.abs(probes).max(0) > np.minimum(-down, up))
        if not is_near.any():
            return probes
        is_inner &= ~is_near


def _evaluate(rows: list[Array | None]) -> Steps[list[Evaluation | None]]:
    """Evaluate the rows that exist. The result is None for any other, and for one that fails."""
    results = iter((yield [row for row in rows if row is not None]))
    found = [None if row is None else next(results) for row in rows]
    return [result if result is not None and result.value < np.inf else None for result in found]


def _probe(plane: Slice, base: Evaluation, probes: Array) -> Steps[list[Evaluation]]:
    """Evaluate each probe, or its opposite if it is not valid or fails. One that works neither way is left out."""
    choices = []
    for probe in probes:
        rows = [plane.exactly_after(base.row, sign * probe) for sign in (1, -1)]
        valid = [row for row in rows if row is not None and plane.step_between(base.row, row).any()]
        choices.append([*valid, None, None])
    first = yield from _evaluate([rows[0] for rows in choices])
    second = yield from _evaluate(
        [rows[1] if result is None else None for rows, result in zip(choices, first, strict=True)]
    )
    return [result for result in [*first, *second] if result is not None]


def _newton_terms(
    plane: Slice, base: Evaluation, probes: Array, results: list[Evaluation], accuracy: Accuracy
) -> Steps[tuple[Array, Array]]:
    """Measure the gradient and the Hessian along the probes, and return the model's factor and offset."""
    count = len(probes)
    opposites = [plane.exactly_after(base.row, -probe) for probe in probes]
    multiples = np.array([0.5 if row is None else -1.0 for row in opposites])
    pairs = list(itertools.combinations(range(count), 2))
    steps = [*(multiples[:, None] * probes), *((probes[first] + probes[second]) / 2 for first, second in pairs)]
    more = yield from _evaluate([plane.exactly_after(base.row, step) for step in steps])
    changes = np.array([np.nan if result is None else result.value - base.value for result in [*results, *more]])

    # The change after multiples t is gradient @ t + t @ hessian @ t. What a failure hides is taken to be as planned.
    planned = (accuracy.probe * accuracy.noise) ** 2
    forward = changes[:count]
    diagonal = (changes[count : 2 * count] - multiples * forward) / (multiples**2 - multiples)
    diagonal = np.where(np.isnan(diagonal), planned, diagonal)
    gradient = forward - diagonal
    hessian = np.diag(diagonal)
    halfway = gradient / 2 + diagonal / 4
    for (first, second), change in zip(pairs, changes[2 * count :], strict=True):
        hessian[first, second] = np.nan_to_num(2 * (change - halfway[first] - halfway[second]))
        hessian[second, first] = hessian[first, second]

    curvatures, axes = np.linalg.eigh(hessian)
    roots = np.sqrt(np.maximum(np.abs(curvatures), LEAST_CURVATURE * planned))  # downhill, also on a saddle
    return roots[:, None] * axes.T, gradient @ axes / (2 * roots)

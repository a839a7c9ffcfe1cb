"""Random walks that cover a polytope evenly: hit-and-run (Smith 1984), and Gibbs sampling for log scales."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array

WALKERS = 512
# The walkers spread from the centre by hit-and-run steps, and then on log scales by Gibbs sweeps.
LEAST_STEPS = 20
STEPS_PER_DIMENSION = 8
MOST_DIMENSIONS = 50  # that add steps
DIKIN_PERIOD = 4  # one step in so many follows Dikin's ellipsoid
MOST_SWEEPS = 150
MOST_UPDATES = 2000  # of single coordinates, in those sweeps
# A new draw lies so far from a walker.
FRESH_STEPS = 10
FRESH_SWEEPS = 2

NEGLIGIBLE_SLOPE = 1e-14
TINY = 1e-100  # avoids a division by zero


@dataclass(frozen=True)
class LogScales:
    """The parameters that are to be uniform on a log scale.

    Attributes:
        is_log: Which coordinates of the polytope are such parameters.
        offsets: Each coordinate plus its offset is in proportion to the parameter's value.
        constants: The others follow from equalities, as `constants` - `weights` @ point.
        weights: See `constants`.
        lows: The lower bounds of those others.
    """

    is_log: Array
    offsets: Array
    constants: Array
    weights: Array
    lows: Array

    def log_density(self, points: Array) -> Array:
        """Return the logarithm of the factor that the derived parameters contribute to the density."""
        values = np.maximum(self.constants - points @ self.weights.T, self.lows)
        return -np.log(values).sum(1)


class Walk:
    """Draws points in the part of the unit cube where `sides` @ point <= `limits`."""

    def __init__(self, sides: Array, limits: Array, centre: Array, logs: LogScales | None) -> None:
        self.sides = sides
        self.limits = limits
        self.centre = centre
        self.logs = logs

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        points = self._walkers[rng.integers(len(self._walkers), size=count)]
        if self.logs is not None:
            return self._gibbs(points, self.logs, FRESH_SWEEPS, rng)
        for _ in range(FRESH_STEPS):
            points = self._hit_and_run(points, _differences(self._walkers, count, rng), rng)
        return points

    @cached_property
    def _walkers(self) -> Array:
        """Evenly spread points. Steps follow Dikin's ellipsoid and the walkers' own shape, so thinness is no harm."""
        rng = np.random.default_rng(0)
        dimension = len(self.centre)
        slacks = self.limits - self.sides @ self.centre
        _, sizes, axes = np.linalg.svd(self.sides / slacks[:, None], full_matrices=False)
        walkers = np.tile(self.centre, (max(WALKERS, 2 * dimension), 1))
        for turn in range(LEAST_STEPS + STEPS_PER_DIMENSION * min(dimension, MOST_DIMENSIONS)):
            directions = rng.standard_normal(walkers.shape) / sizes @ axes
            if turn % DIKIN_PERIOD:
                directions = _differences(walkers, len(walkers), rng)
            walkers = self._hit_and_run(walkers, directions, rng)
        if self.logs is None:
            return walkers
        return self._gibbs(walkers, self.logs, min(MOST_UPDATES // dimension, MOST_SWEEPS), rng)

    def _hit_and_run(self, points: Array, directions: Array, rng: np.random.Generator) -> Array:
        """Move each point to a uniform place on the chord through it in its direction."""
        slacks = np.maximum(self.limits - points @ self.sides.T, TINY)
        rates = directions @ self.sides.T / slacks
        ahead = 1 / np.maximum(rates.max(1), TINY)
        behind = 1 / np.minimum(rates.min(1), -TINY)
        return points + rng.uniform(behind, ahead)[:, None] * directions

    def _gibbs(self, points: Array, logs: LogScales, sweeps: int, rng: np.random.Generator) -> Array:
        """Draw each coordinate on its own scale, given the others. A Metropolis test weighs derived log scales."""
        for column in np.tile(np.arange(len(self.centre)), sweeps):
            low, high = self._chords(points, column)
            shares = rng.random(len(points))
            moved = points.copy()
            if logs.is_log[column]:
                offset = logs.offsets[column]
                low = low.clip(0) + offset
                high = high.clip(0) + offset
                moved[:, column] = low * (high / low) ** shares - offset
            else:
                moved[:, column] = low + shares * (high - low)
            is_accepted = -rng.exponential(size=len(points)) < logs.log_density(moved) - logs.log_density(points)
            points = np.where(is_accepted[:, None], moved, points)
        return points

    def _chords(self, points: Array, column: int) -> tuple[Array, Array]:
        """Return the least and the largest value that one coordinate of each point can have, given the others."""
        is_bounding = np.abs(self.sides[:, column]) > NEGLIGIBLE_SLOPE
        slopes = self.sides[is_bounding, column]
        others = points.copy()
        others[:, column] = 0
        ends = (self.limits[is_bounding] - others @ self.sides[is_bounding].T) / slopes
        low = ends[:, slopes < 0].max(1, initial=0)
        high = ends[:, slopes > 0].min(1, initial=1)
        return np.minimum(low, points[:, column]), np.maximum(high, points[:, column])


def _differences(walkers: Array, count: int, rng: np.random.Generator) -> Array:
    """Return the differences of random pairs of distinct walkers."""
    first = rng.integers(len(walkers), size=count)
    second = first - rng.integers(1, len(walkers), size=count)
    return walkers[first] - walkers[second]

"""The points at which one parameter is held, and the steps of the others between them."""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .constrained import least_distance
from .neighbourhood import LOG_RANGE, Neighbourhood

PROJECTIONS = 6  # onto the rules, which are curved if a parameter is on a log scale
MARGIN = 1e-12  # that a projected point keeps from a rule, as a share of the ranges
ALL_THE_WAY = 1 - 1e-9  # to a bound, but for rounding
LEAST_LINK = 1e-12  # in shares of the ranges: the weight of a parameter in an equality, if it is to count


class Walls(NamedTuple):
    """The inequalities normals @ step <= room."""

    normals: Array
    room: Array


class Slice:
    """The valid points in which one parameter has a given setting, or all valid points if none is held.

    A step has an entry for each of the `columns`. It is that of the logarithm for a parameter on a log scale.

    Args:
        around: The best point, whose discrete parameters all points share.
        held: The column of the held parameter. If an equality determines it, another one gives way.

    Attributes:
        columns: The d parameters that are refitted.
        places: The place of each among `around.columns`.
    """

    def __init__(self, around: Neighbourhood, held: int | None = None) -> None:
        self.space = around.space
        self.held = held
        self._links = np.zeros(self.space.width)  # the slope of the held parameter by each free one
        self._pivot: int | None = None
        if held is not None:
            self._links[around.columns] = links_to(around, held)
            self._pivot = int(np.argmax(np.abs(self._links) * around.ranges))
        self.columns = np.array([column for column in around.columns if column != self._pivot], int)
        self.places = np.searchsorted(around.columns, self.columns)
        self._is_log = self.space.log[self.columns]
        self._low = self.space.low[self.columns]
        self._high = self.space.high[self.columns]

    def step_between(self, start: Array, end: Array) -> Array:
        return self._steps_to(start, end[self.columns])

    def _steps_to(self, start: Array, settings: Array) -> Array:
        step = settings - start[self.columns]
        step[self._is_log] = np.log(settings[self._is_log] / start[self.columns][self._is_log])
        return step

    def room(self, row: Array) -> tuple[Array, Array]:
        """Return the steps to the lower and to the upper bounds."""
        return self._steps_to(row, self._low), self._steps_to(row, self._high)

    def is_on_bound(self, row: Array) -> Array:
        return (row[self.columns] == self._low) | (row[self.columns] == self._high)

    def scales(self, row: Array, least: Array) -> Array:
        """Return the step over which each slope may change wholly: a decade, or else the parameter's size.

        Args:
            least: A size to assume for a parameter that is near zero.
        """
        down, up = self.room(row)
        sizes = np.where(self._is_log, LOG_RANGE, np.maximum(np.abs(row[self.columns]), least))
        return np.minimum(sizes, up - down)

    def _moved(self, row: Array, step: Array, setting: float | None) -> Array:
        """Take a step, and stop at the bounds. The result may break a rule."""
        down, up = self.room(row)
        step = step.clip(down, up)
        settings = row[self.columns] + step
        settings[self._is_log] = row[self.columns][self._is_log] * np.exp(step[self._is_log])
        settings = np.select([step <= down * ALL_THE_WAY, step >= up * ALL_THE_WAY], [self._low, self._high], settings)
        moved = row.copy()
        moved[self.columns] = settings.clip(self._low, self._high)
        if self.held is not None and self._pivot is not None:
            wanted = row[self.held] if setting is None else setting
            if self._pivot == self.held:
                moved[self.held] = wanted
            else:
                moved[self._pivot] += (wanted - self._derived(moved)[self.held]) / self._links[self._pivot]
        return self._derived(moved)

    def _derived(self, row: Array) -> Array:
        if self.space.region is None:
            return row
        return self.space.region.polytope.derive(row[None])[0]

    def _is_valid(self, row: Array) -> bool:
        return bool(self.space.inside(row[None])[0] and self.space.obeys(row[None])[0])

    def exactly_after(self, row: Array, step: Array) -> Array | None:
        """Return the point after a step, or None if that is not valid."""
        down, up = self.room(row)
        if (step < down).any() or (step > up).any():
            return None
        moved = self._moved(row, step, None)
        return moved if self._is_valid(moved) else None

    def after(self, row: Array, step: Array, setting: float | None = None) -> Array | None:
        """Return the valid point that is nearest to the end of a step, or None if none is found.

        Args:
            setting: A new setting of the held parameter.
        """
        moved = self._moved(row, step, setting)
        for _ in range(PROJECTIONS):
            if self._is_valid(moved):
                return moved
            walls = self.walls(moved, margin=MARGIN)
            scales = self.scales(moved, least=np.full(len(self.columns), np.inf))
            correction = least_distance(walls.normals * scales, walls.room)
            if correction is None or not correction.any():
                break
            moved = self._moved(moved, scales * correction, setting)
        return None

    def walls(self, row: Array, margin: float = 0.0) -> Walls:
        """Return the bounds, and the tangents of the linear rules."""
        down, up = self.room(row)
        identity = np.eye(len(self.columns))
        normals = [identity, -identity]
        room = [up, -down]
        if self.space.region is not None:
            polytope = self.space.region.polytope
            moves = np.zeros((len(self.columns), self.space.width))  # of the row, for a unit step of each column
            moves[:, self.columns] = np.diag(np.where(self._is_log, row[self.columns], 1))
            if self._pivot is not None:
                moves[:, self._pivot] = -(moves @ self._links) / self._links[self._pivot]
            rule_normals = polytope.sides @ (moves[:, polytope.moving] / polytope.span[polytope.moving]).T
            rule_room = polytope.limits - polytope.sides @ polytope.scaled(row[None])[0] - margin
            normals.append(rule_normals)
            room.append(rule_room)
        return Walls(np.vstack(normals), np.concatenate(room))


def links_to(around: Neighbourhood, column: int) -> Array:
    """Return the slope of one parameter by each of `around.columns`. Only an equality links it to another."""
    ranges = around.ranges
    unmoved = around.moved(column, 0.0)[0, column]
    changes = np.array([around.moved(other, ranges[other])[0, column] - unmoved for other in around.columns])
    is_linked = np.abs(changes) > LEAST_LINK * ranges[column]
    return np.where(is_linked, changes / ranges[around.columns], 0.0)


def distance_between(start: float, end: float, *, is_log: bool) -> float:
    return abs(math.log(end / start) if is_log else end - start)

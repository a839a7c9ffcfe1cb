"""Makes linear inequalities hold in floating point, however their terms are added up.

A search finds points on a limit only to within rounding, on either side of it. Before such a point is handed out, its
continuous parameters move inward by a little more than the rounding error of the sum. Where none of them can move,
the values count as the decimal numbers that they stand for: steps of 0.1 and 0.2 meet a limit of 0.3.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .rule_table import PRECISION, RuleTable, rounding_error

MOST_ORDERED_TERMS = 6  # every order of addition is tried for so many; the cost grows exponentially
OVERSHOOT = 2  # a point moves to so many rounding errors inside a limit, since the move is rounded too
LONGEST_STEP = 1e5  # over the step that any one rule needs; rules that need a longer one contradict each other


class _Sides(NamedTuple):
    """The conditions `weights` @ row <= `limits`, each of which comes from the linear rule with that index."""

    weights: Array
    limits: Array
    rules: Array


class Inequalities:
    """The linear inequalities among some rules, for rows that obey them to within rounding."""

    def __init__(self, table: RuleTable) -> None:
        self.table = table
        self.low = table.box.low
        self.high = table.box.high
        is_equality = table.lower == table.upper
        upper = np.flatnonzero(~is_equality & (table.upper < np.inf))
        lower = np.flatnonzero(~is_equality & (table.lower > -np.inf))
        self.sides = _Sides(
            weights=np.vstack([table.matrix[upper], -table.matrix[lower]]),
            limits=np.concatenate([table.upper[upper], -table.lower[lower]]),
            rules=np.concatenate([upper, lower]),
        )
        self.equalities = table.matrix[is_equality]

    def hold(self, rows: Array) -> Array:
        """Return whether each row meets every inequality in floating point, or as nearly as it can."""
        return np.all(self.enforced(rows) == rows, axis=1)

    def enforced(self, rows: Array) -> Array:
        """Return the rows, after moving those that rounding could take past a limit."""
        if not len(self.sides.limits):
            return rows
        rows = rows.copy()
        is_near = self._shortfalls(rows, errors=1) > 0
        for index in np.flatnonzero(is_near.any(1)):
            row = rows[index]
            sides = np.flatnonzero(is_near[index])
            if any(_can_exceed(self.sides.weights[side], row, self.sides.limits[side]) for side in sides):
                rows[index] = self._moved_inward(row)
        return rows

    def _shortfalls(self, rows: Array, errors: float) -> Array:
        """Return how far each sum must fall to lie so many rounding errors below its limit. (n, sides)"""
        weights, limits, rules = self.sides
        sizes = np.abs(rows) @ np.abs(weights.T) + np.abs(limits)
        shortfalls = rows @ weights.T - limits + errors * rounding_error(weights, sizes)
        applies = self.table.applies(self.table.box.active(rows))[:, rules]
        return np.where(applies, shortfalls, -np.inf)

    def _moved_inward(self, row: Array) -> Array:
        box = self.table.box
        is_movable = box.active(row[None])[0] & box.is_continuous
        is_movable &= ~(self.table.is_counted & (row == 0))
        row, is_movable = self._with_scarce_room_used(row, is_movable)
        shortfalls = self._shortfalls(row[None], OVERSHOOT)[0]
        is_round = (row == 0) | (row == self.low) | (row == self.high)
        # Rules can contradict each other, as a <= b and b <= a do. Then as many as possible get their margin.
        wanted = np.minimum(shortfalls, 0)
        moved = row
        for side in np.flatnonzero(shortfalls > 0):
            tried = wanted.copy()
            tried[side] = shortfalls[side]
            step = self._least_step(row, is_movable & ~is_round, tried)
            if step is None:
                step = self._least_step(row, is_movable, tried)
            if step is not None:
                wanted = tried
                moved = np.where(is_movable, (row + step).clip(self.low, self.high), row)
        return moved

    def _with_scarce_room_used(self, row: Array, is_movable: Array) -> tuple[Array, Array]:
        """Put parameters on their bounds where even that leaves a sum near its limit. Those can move no more."""
        for side, weights in enumerate(self.sides.weights):
            helps = is_movable & (weights != 0)
            inmost = np.where(helps, np.where(weights > 0, self.low, self.high), row)
            is_near = self._shortfalls(np.array([row, inmost]), OVERSHOOT)[:, side] > 0
            if is_near.all() and self._keeps_other_rules(inmost):
                row = inmost
                is_movable = is_movable & ~helps
        return row, is_movable

    def _keeps_other_rules(self, row: Array) -> bool:
        return not self.table.broken(row[None]).any()

    def _least_step(self, row: Array, is_movable: Array, falls: Array) -> Array | None:
        """Return the least relative step that lowers each sum by its entry of `falls`, or None if none is short.

        It stays within the bounds, and keeps the equalities to well within their precision.
        """
        columns = np.flatnonzero(is_movable & self.table.involved)
        if not len(columns):
            return None
        scales = np.where(row == 0, self.high - self.low, np.abs(row))[columns]
        leeway = PRECISION / 10 * np.abs(self.equalities) @ np.abs(row)
        identity = np.eye(len(row))[columns]
        normals = np.vstack([self.sides.weights, self.equalities, -self.equalities, identity, -identity])
        room = np.concatenate([-falls, leeway, leeway, (self.high - row)[columns], (row - self.low)[columns]])
        relative = _least_distance(normals[:, columns] * scales, room)
        if relative is None:
            return None
        step = np.zeros(len(row))
        step[columns] = relative * scales
        return step


def _least_distance(normals: Array, room: Array) -> Array | None:
    """Return the shortest x with `normals` @ x <= `room`, or None if it is far longer than any one condition needs.

    This is least distance programming (Lawson and Hanson 1974, chapter 23).
    """
    from scipy.optimize import nnls

    lengths = np.abs(normals).max(1)
    if (room[lengths == 0] < 0).any():
        return None
    normals = normals[lengths > 0] / lengths[lengths > 0, None]
    with np.errstate(over="ignore"):
        room = room[lengths > 0] / lengths[lengths > 0]
    unit = -room.min()
    is_near = room < LONGEST_STEP * unit
    system = np.vstack([-normals[is_near].T, -room[is_near] / unit])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        multipliers, distance = nnls(system, target)
    except RuntimeError:  # it did not converge
        return None
    if distance * LONGEST_STEP < 1:
        return None
    residual = system @ multipliers - target
    return unit * residual[:-1] / distance**2


def _can_exceed(weights: Array, row: Array, limit: float) -> bool:
    """Return whether some way of adding up the terms passes the limit. If there are too many ways, one may."""
    is_present = (weights != 0) & (row != 0)
    pairs = zip(weights[is_present].tolist(), row[is_present].tolist(), strict=True)
    terms = [_product_rounded_up(weight, value) for weight, value in pairs]
    if math.fsum(terms) > limit:  # as a compensated sum finds, such as Python's own since 3.12
        return True
    if _add_exactly(terms):
        return False
    return len(terms) > MOST_ORDERED_TERMS or _largest_sum(terms) > limit


def _largest_sum(terms: list[float]) -> float:
    """Return the largest result of adding these numbers, in any order and with any brackets.

    Rounding is monotonic, so the largest sum of a set comes from the largest sums of two parts of it.
    """
    largest = {1 << place: term for place, term in enumerate(terms)}  # a set has a bit for each of its members
    everything = 2 ** len(terms) - 1
    for members in range(1, everything + 1):
        if members not in largest:
            parts = [part for part in range(1, members // 2 + 1) if part & members == part]
            largest[members] = max(largest[part] + largest[members - part] for part in parts)
    return largest[everything]


def _product_rounded_up(first: float, second: float) -> float:
    """Return an upper bound, since a dot product may use the exact product and not the rounded one."""
    product = first * second
    if Fraction(first) * Fraction(second) > product:
        return math.nextafter(product, math.inf)
    return product


def _add_exactly(terms: list[float]) -> bool:
    """Return whether no partial sum of these numbers is ever rounded."""
    spacing = math.ulp(math.fsum(map(abs, terms)))
    return all(term % spacing == 0 for term in terms)

"""The points of a box that obey linear rules, whatever the grid: how to reach them, and how to draw them evenly."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, squared_norms
from .walks import LogScales, Walk

FLAT = 1e-10  # a polytope that holds no larger ball has a hidden equality
SWEEPS = 8  # of projections, before the rest of the way is gone toward the centre
ON_SIDE = 1e-14  # a point that is no further outside a side is left where it is
LEAST_NORM_SHARE = 0.01  # of the size of a rule's terms
LEAST_PIVOT = 1e-6  # of an equality's largest coefficient
TINY = 1e-300  # avoids a division by zero
HUGE = 1e100


class Empty(ValueError):
    """No point obeys the rules."""


class _System(NamedTuple):
    """Inequalities, each as a row of coefficients that ends in their limit.

    Attributes:
        scaled: The inequalities for the involved columns, each scaled to [0, 1].
        unscaled: The same for all columns, in the parameters' own units.
        is_tight: Which of them hold with equality.
    """

    scaled: Array
    unscaled: Array
    is_tight: Array


class Polytope:
    """The rows x for which low <= x <= high and lower <= matrix x <= upper.

    Each equality is solved for one `derived` column, by preference the one with the finest step. What is left is
    `sides` u <= `limits` for the `moving` columns, each scaled to u in [0, 1]. Other columns are in no rule.
    """

    def __init__(
        self, *, low: Array, high: Array, step: Array, log: Array, matrix: Array, lower: Array, upper: Array
    ) -> None:
        self.low = low
        self.high = high
        self.span = high - low
        self.log = log
        involved = np.flatnonzero(matrix.any(0) & (self.span > 0))
        system = self._system(involved, matrix, lower, upper)
        while True:
            solved, kept = self._eliminate(system, involved, step[involved] / self.span[involved])
            radius, is_binding = self._find_centre()
            if radius > FLAT:
                break
            system.is_tight[kept[is_binding]] = True
        # In the parameters' own units, an equality holds relative to its terms and not to their ranges.
        equalities = system.unscaled[solved]
        solution = np.linalg.solve(equalities[:, self.derived], equalities)
        solution[:, self.derived] = 0
        self._weights = solution[:, :-1]
        self._constants = solution[:, -1]

    def _system(self, involved: Array, matrix: Array, lower: Array, upper: Array) -> _System:
        """Return the finite ones among the rules' upper and lower limits, and the upper and lower bounds."""
        scaled = (matrix * self.span)[:, involved]
        shift = matrix @ self.low
        # A rule holds relative to the size of its terms, also where they are fixed and nothing can move.
        sizes = np.abs(matrix) @ np.abs(self.low)
        norms = np.maximum(np.abs(scaled).max(1, initial=0), LEAST_NORM_SHARE * sizes) + TINY
        identity = np.eye(len(involved))
        sides = np.vstack([scaled / norms[:, None], -scaled / norms[:, None], identity, -identity])
        with np.errstate(over="ignore"):  # a rule whose terms are all zero
            rule_limits = np.concatenate([(upper - shift) / norms, (shift - lower) / norms]).clip(-HUGE)
        limits = np.concatenate([rule_limits, np.ones(len(involved)), np.zeros(len(involved))])

        axes = (involved[:, None] == np.arange(len(self.low))).astype(float)
        unscaled_sides = np.vstack([matrix, -matrix, axes, -axes])
        unscaled_limits = np.concatenate([upper, -lower, self.high[involved], -self.low[involved]])

        is_tight = np.zeros(len(limits), bool)
        is_tight[: len(lower)] = lower == upper
        is_finite = limits < np.inf
        return _System(
            scaled=np.column_stack([sides, limits])[is_finite],
            unscaled=np.column_stack([unscaled_sides, unscaled_limits])[is_finite],
            is_tight=is_tight[is_finite],
        )

    def _eliminate(self, system: _System, involved: Array, steps: Array) -> tuple[list[int], Array]:
        """Set the derived and moving columns, the sides and the limits, by Gauss-Jordan elimination of the tight rows.

        Returns:
            The rows of the system that were solved for a column, and those that became the sides.
        """
        table = system.scaled.copy()
        pivots: list[int] = []
        solved: list[int] = []
        for row in np.flatnonzero(system.is_tight).tolist():
            sizes = np.abs(table[row, :-1])
            if sizes.max(initial=0) <= FLAT:
                if abs(table[row, -1]) > FLAT:
                    raise Empty
                continue
            pivot = _pivot(sizes, steps)
            normalized = table[row] / table[row, pivot]
            table -= np.outer(table[:, pivot], normalized)
            table[row] = normalized
            pivots.append(pivot)
            solved.append(row)
        rest = np.setdiff1d(np.arange(len(involved)), pivots)
        norms = np.linalg.norm(table[:, rest], axis=1)
        is_constant = ~system.is_tight & (norms <= FLAT)
        if (table[is_constant, -1] < -FLAT).any():
            raise Empty
        kept = np.flatnonzero(~system.is_tight & (norms > FLAT))
        self.derived = involved[pivots]
        self.moving = involved[rest]
        self.sides = table[kept][:, rest] / norms[kept, None]
        self.limits = table[kept, -1] / norms[kept]
        return solved, kept

    def _find_centre(self) -> tuple[float, Array]:
        """Set the centre to that of the largest ball inside. Return its radius, and which sides limit it."""
        from scipy.optimize import linprog

        self.centre = np.empty(0)
        if not len(self.moving):
            return np.inf, np.empty(0, bool)
        # The unknowns are the centre and then the radius.
        costs = -np.eye(len(self.moving) + 1)[-1]
        rows = np.column_stack([self.sides, np.ones(len(self.sides))])
        precise = {"primal_feasibility_tolerance": FLAT, "dual_feasibility_tolerance": FLAT}
        solution = linprog(costs, rows, self.limits, bounds=(None, None), options=precise)
        if not solution.success or solution.x[-1] < -FLAT:
            raise Empty
        self.centre = solution.x[:-1]
        return float(solution.x[-1]), solution.ineqlin.marginals < -FLAT

    def scaled(self, rows: Array) -> Array:
        """Return the moving columns, each scaled to [0, 1]."""
        return (rows[:, self.moving] - self.low[self.moving]) / self.span[self.moving]

    def _placed(self, rows: Array, scaled: Array) -> Array:
        rows = rows.copy()
        rows[:, self.moving] = self.low[self.moving] + scaled * self.span[self.moving]
        return rows

    def derive(self, rows: Array) -> Array:
        """Return the rows with their derived columns set from the others."""
        if len(self.derived):
            rows = rows.copy()
            rows[:, self.derived] = self._constants - rows @ self._weights.T
        return rows

    def reach(self, rows: Array) -> Array:
        """Move rows inside: by projections onto the worst broken side, and then straight toward the centre."""
        points = self.scaled(rows)
        is_outside = (points @ self.sides.T > self.limits + ON_SIDE).any(1)
        if not is_outside.any():
            return rows
        points = points[is_outside]
        for _ in range(SWEEPS):
            points = self._onto_worst_side(points)
        offsets = points - self.centre
        overshoots = (offsets @ self.sides.T / (self.limits - self.sides @ self.centre)).max(1)
        rows = rows.copy()
        rows[is_outside] = self._placed(rows[is_outside], self.centre + offsets / overshoots.clip(1)[:, None])
        return rows

    def _onto_worst_side(self, points: Array) -> Array:
        """Project each point onto the side that it breaks most. A point on a bound slides along that."""
        excess = points @ self.sides.T - self.limits
        normals = self.sides[excess.argmax(1)]
        is_blocked = ((points <= 0) & (normals > 0)) | ((points >= 1) & (normals < 0))
        normals[is_blocked] = 0
        lengths = excess.max(1).clip(0) / (squared_norms(normals) + TINY)
        return (points - normals * lengths[:, None]).clip(0, 1)

    def sample(self, rows: Array, rng: np.random.Generator) -> Array:
        """Return the rows with their moving columns drawn anew, uniformly on their own scales."""
        if not len(self.moving):
            return rows
        return self._placed(rows, self._walk.draw(len(rows), rng))

    @cached_property
    def _walk(self) -> Walk:
        is_derived_log = self.log[self.derived]
        logs = None
        if self.log[self.moving].any() or is_derived_log.any():
            weights = self._weights[is_derived_log]
            logs = LogScales(
                is_log=self.log[self.moving],
                offsets=self.low[self.moving] / self.span[self.moving],
                constants=self._constants[is_derived_log] - weights @ self.low,
                weights=weights[:, self.moving] * self.span[self.moving],
                lows=self.low[self.derived[is_derived_log]],
            )
        return Walk(self.sides, self.limits, self.centre, logs)


def _pivot(sizes: Array, steps: Array) -> int:
    """Choose the column to solve an equality for: the one whose step changes the sum least, and then the largest."""
    is_usable = sizes > LEAST_PIVOT * sizes.max()
    fineness = -(sizes * steps).round(12)  # rounded, so that the last digits break no tie
    return int(np.lexsort((sizes.round(9), fineness, is_usable))[-1])

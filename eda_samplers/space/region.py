"""The rows of a box that obey its rules: a test, a repair and even draws."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array
from .box import Box
from .inequalities import Inequalities
from .polytope import Empty, Polytope
from .rule_table import RuleTable
from .rules import Rule

ANCHORS = 256
SEARCHES = (ANCHORS, 4 * ANCHORS, 100 * ANCHORS)  # draws in which to look for them, until there are enough
INTEGER_PROGRAMS = 8  # if that finds none
SHARES_OF_THE_WAY = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75)


class Region:
    """`held` is a row with values for the parameters that are held, and NaN for the others."""

    def __init__(self, box: Box, rules: Sequence[Rule], held: Array | None = None) -> None:
        self.box, self.held = box, np.full(box.width, np.nan) if held is None else held[0]
        self.low, self.high = (np.where(np.isnan(self.held), end, self.held) for end in (box.low, box.high))
        self.table = table = RuleTable(box, rules)
        self.inequalities = Inequalities(table, self.low, self.high)
        self.is_combinatorial = bool(table.is_combinatorial.any() or table.counted)
        # Whoever holds a conditional parameter wants points that have it.
        self.required = ~np.isnan(self.held) & [bool(each.when) for each in box.parameters]
        self.involved = table.involved | self.required
        for condition in reversed(box.conditions):
            self.involved[condition.parent] |= self.involved[condition.column]
        where = "within the bounds and steps" if held is None else "with these fixed values"
        self._refusal = f"rules: no point {where} satisfies {list(rules) or 'the conditions'!r:.600}"
        plain = ~table.is_combinatorial
        self.matrix, self.lower, self.upper = table.matrix[plain], table.lower[plain], table.upper[plain]
        try:
            self.polytope = Polytope(self.low, self.high, box.step, box.log, self.matrix, self.lower, self.upper)
        except Empty:
            raise ValueError(self._refusal) from None

    def holds(self, rows: Array, rounded: bool = False) -> Array:
        """With `rounded`, rows may be off by what rounding explains."""
        holds: Any = ~self.table.broken(rows, rounded).any(1)
        return holds & self.box.active(rows)[:, self.required].all(1) if self.required.any() else holds

    def _with_held(self, rows: Array) -> Array:
        return np.where(np.isnan(self.held), rows, self.held)

    def on_grid(self, rows: Array) -> Array:
        """On the grid and the equalities, where the two agree."""
        rows = self.box.nearest(self._with_held(rows))
        return self.box.nearest(self.polytope.derive(rows)) if len(self.polytope.derived) else rows

    def _projected(self, rows: Array, priorities: Array | None = None) -> Array:
        """Rows with the least of their counted parameters set to zero, and then moved onto the linear rules."""
        box, table, rows = self.box, self.table, rows.clip(self.low, self.high)
        movable = box.active(rows)
        if table.counted:
            zeros = box.nearest(np.zeros((1, box.width)).clip(self.low, self.high))[0]
            priorities = np.abs(rows) / (box.high - box.low + 1e-300) if priorities is None else priorities
            priorities = np.where(zeros != 0, np.inf, np.where(self.low < self.high, priorities, -1))
            movable &= table.support(np.where(movable, priorities, -1))
            rows = np.where(table.is_counted & ~movable, zeros, rows)
        rows = self.on_grid(table.project(rows, movable, self.low, self.high))
        # What rounding to the grid has broken is given to the continuous parameters, or to one discrete one.
        stepped = np.flatnonzero(table.matrix.any(0) & (box.step > 0))
        for columns in [box.step == 0, *(np.arange(box.width) == stepped[:, None])] if len(stepped) else ():
            if not len(broken := np.flatnonzero(table.excess(rows).any(1))):
                break
            rows[broken] = self.on_grid(table.project(rows[broken], movable[broken] & columns, self.low, self.high))
        return rows

    def repair(self, rows: Array) -> Array:
        """Valid rows near these. What the grid or a combination breaks is mended on the way to the nearest anchor."""
        rows = self._with_held(rows)
        if self.is_combinatorial:
            rows = self._projected(rows)
        elif (self.table.involved & self.box.log).any():  # the polytope would move a small value by decades
            rows = self.table.project(rows.clip(self.low, self.high), self.table.involved, self.low, self.high)
        rows = self.on_grid(self.polytope.reach(rows))
        if len(broken := np.flatnonzero(~self.holds(rows))) and self.box.is_continuous[self.table.involved].any():
            rows[broken] = self.on_grid(self.table.project(rows[broken], self.box.is_continuous, self.low, self.high))
            broken = broken[~self.holds(rows[broken])]
        if not len(broken):
            return rows
        starts = rows[broken]
        goals = np.where(self.involved, self.nearest(starts, self.anchors, self.involved), starts)
        rows[broken] = goals
        for share in SHARES_OF_THE_WAY:
            tried = self.between(starts, goals, share)
            mended = self.holds(tried)
            rows[broken[mended]] = tried[mended]
            if not len(broken := broken[~mended]):
                break
            starts, goals = starts[~mended], goals[~mended]
        return rows

    def between(self, starts: Array, goals: Array, share: Array | float) -> Array:
        """With the goals' categories."""
        return self.on_grid(np.where(self.box.is_category, goals, starts + share * (goals - starts)))

    def nearest(self, rows: Array, anchors: Array, columns: Array) -> Array:
        distances = np.zeros((len(rows), len(anchors)))
        for column in np.flatnonzero(columns & (self.low < self.high)):
            gaps = rows[:, [column]] - anchors[:, column]
            distances += gaps != 0 if self.box.is_category[column] else (gaps / (self.high - self.low)[column]) ** 2
        return anchors[distances.argmin(1)]

    def _candidates(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the whole box where those are valid, and from the polytope elsewhere."""
        rows = self.on_grid(self.box.from_unit(self.box.from_quantiles(rng.random((count, self.box.dimension)))))
        missed = ~self.holds(rows)
        rows[missed] = self.on_grid(self.polytope.sample(rows[missed], rng))
        return self._projected(rows, rng.random(rows.shape)) if self.is_combinatorial else rows

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        rows = self._candidates(count, rng)
        for _ in range(len(SHARES_OF_THE_WAY)):
            if not (missed := ~self.holds(rows)).any():
                return rows
            rows[missed] = self._candidates(int(missed.sum()), rng)
        return self.repair(rows)

    @cached_property
    def anchors(self) -> Array:
        """Valid rows, the same every time. Raises ValueError if there is none."""
        try:
            return self._find_anchors()
        except Empty:
            raise ValueError(self._refusal) from None

    def _find_anchors(self) -> Array:
        rng = np.random.default_rng(0)
        for count in SEARCHES:
            rows = self._candidates(min(count, max(ANCHORS, 10**7 // self.box.width)), rng)
            if np.count_nonzero(valid := self.holds(rows)) >= ANCHORS / 2:
                break
        if not valid.any() and len(self.matrix):
            rows = self._on_lattice(rows[:ANCHORS], rng)
            valid = self.holds(rows)
        if not valid.any():
            raise Empty
        return rows[valid][:ANCHORS]

    def _on_lattice(self, rows: Array, rng: np.random.Generator) -> Array:
        """For equalities that few points of a grid meet: integer programs with random costs."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        columns, shift = self.matrix.any(0), self.matrix @ self.low
        units = np.where(self.box.step > 0, self.box.step, 1)[columns]
        sums = LinearConstraint(self.matrix[:, columns] * units, self.lower - shift, self.upper - shift)
        counts, is_whole = Bounds(0, (self.high - self.low)[columns] / units + 1e-9), self.box.step[columns] > 0
        for turn in range(INTEGER_PROGRAMS):
            found = milp(rng.normal(size=len(units)), constraints=sums, bounds=counts, integrality=is_whole).x
            if found is None:
                raise Empty
            rows[turn::INTEGER_PROGRAMS, columns] = self.low[columns] + units * found
        return self.on_grid(rows)

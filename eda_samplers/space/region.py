"""The rows of a box that obey its rules: a test, a repair and even draws."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from .box import Box
from .grids import STEP_SLACK
from .inequalities import Inequalities
from .polytope import TINY, Empty, Polytope
from .rule_table import RuleTable
from .rules import Rule

ANCHORS = 256
SEARCHES = (ANCHORS, 4 * ANCHORS, 100 * ANCHORS)  # draws in which to look for them, until there are enough
MOST_DRAWN_NUMBERS = 10**7
INTEGER_PROGRAMS = 8  # if the draws find none
SHARES_OF_THE_WAY = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75)  # from a broken row to an anchor
REDRAWS = 8  # of a row that breaks a rule, before it is repaired


class Region:
    """The rows of a box that obey some rules.

    Args:
        is_held: Which parameters the box has pinned, if it is that of a restricted space.

    Attributes:
        polytope: What the linear rules leave, apart from those that bind only some rows.
        is_combinatorial: Whether there are such rules, or an `AtMost`.
        required: The parameters that must be active.
        involved: The parameters on which it depends whether a row is valid.
    """

    def __init__(self, box: Box, rules: Sequence[Rule], is_held: Array | None = None) -> None:
        self.box = box
        self.table = RuleTable(box, rules)
        self.inequalities = Inequalities(self.table)
        self.is_combinatorial = bool(self.table.is_combinatorial.any() or self.table.counted)
        # Whoever holds a conditional parameter wants points that have it.
        self.required = np.zeros(box.width, bool) if is_held is None else is_held & box.declares_condition
        self.involved = self.table.involved | self.required
        for condition in reversed(box.conditions):
            self.involved[condition.parent] |= self.involved[condition.column]
        where = "within the bounds and steps" if is_held is None else "with these fixed values"
        self._refusal = f"rules: no point {where} satisfies {list(rules) or 'the conditions'!r:.600}"

        binds_all_rows = ~self.table.is_combinatorial
        self.matrix = self.table.matrix[binds_all_rows]
        self.lower = self.table.lower[binds_all_rows]
        self.upper = self.table.upper[binds_all_rows]
        try:
            self.polytope = Polytope(
                low=box.low,
                high=box.high,
                step=box.step,
                log=box.log,
                matrix=self.matrix,
                lower=self.lower,
                upper=self.upper,
            )
        except Empty:
            raise ValueError(self._refusal) from None

    def holds(self, rows: Array, rounded: bool = False) -> Array:
        """Return which rows obey the rules. If they are `rounded`, they may be off by what that explains."""
        holds = np.all(~self.table.broken(rows, rounded), axis=1)
        if self.required.any():
            holds &= self.box.active(rows)[:, self.required].all(1)
        return holds

    def on_grid(self, rows: Array) -> Array:
        """Move rows onto the grid, and onto the equalities where the grid allows it."""
        rows = self.box.nearest(rows)
        if len(self.polytope.derived):
            rows = self.box.nearest(self.polytope.derive(rows))
        return rows

    def between(self, starts: Array, goals: Array, share: Array | float) -> Array:
        """Return the rows at this share of the way from the starts to the goals, with the goals' categories."""
        return self.on_grid(np.where(self.box.is_category, goals, starts + share * (goals - starts)))

    def nearest(self, rows: Array, anchors: Array, columns: Array) -> Array:
        """Return the nearest anchor to each row, by the columns of this mask."""
        spans = self.box.high - self.box.low
        distances = np.zeros((len(rows), len(anchors)))
        for column in np.flatnonzero(columns & (spans > 0)):
            gaps = rows[:, [column]] - anchors[:, column]
            if self.box.is_category[column]:
                distances += gaps != 0
            else:
                distances += (gaps / spans[column]) ** 2
        return anchors[distances.argmin(1)]

    def repair(self, rows: Array) -> Array:
        """Return valid rows near these."""
        box = self.box
        if self.is_combinatorial:
            rows = self._repair_combinations(rows)
        elif (self.table.involved & box.log).any():  # the polytope would move a small value by decades
            rows = self.table.project(rows.clip(box.low, box.high), self.table.involved)
        rows = self.on_grid(self.polytope.reach(rows))
        broken = np.flatnonzero(~self.holds(rows))
        if len(broken) and box.is_continuous[self.table.involved].any():
            rows[broken] = self.on_grid(self.table.project(rows[broken], box.is_continuous))
            broken = broken[~self.holds(rows[broken])]
        if len(broken):
            rows[broken] = self._toward_anchors(rows[broken])
        return rows

    def _repair_combinations(self, rows: Array, priorities: Array | None = None) -> Array:
        """Set the counted parameters of least priority to zero, and move the active ones onto the linear rules.

        By default, a parameter's priority is its size as a share of its range.
        """
        box = self.box
        table = self.table
        rows = rows.clip(box.low, box.high)
        movable = box.active(rows)
        if table.counted:
            zeros = box.nearest(np.zeros((1, box.width)).clip(box.low, box.high))[0]
            if priorities is None:
                priorities = np.abs(rows) / (box.high - box.low + TINY)
            priorities = np.where(box.low < box.high, priorities, -np.inf)
            priorities = np.where(zeros != 0, np.inf, priorities)  # these cannot be zero
            movable &= table.support(np.where(movable, priorities, -np.inf))
            rows = np.where(table.is_counted & ~movable, zeros, rows)
        return self._repair_rounding(self.on_grid(self.table.project(rows, movable)), movable)

    def _repair_rounding(self, rows: Array, movable: Array) -> Array:
        """Let the continuous parameters, or else a single discrete one, make up for the rounding to the grid."""
        box = self.box
        stepped = np.flatnonzero(self.table.matrix.any(0) & (box.step > 0))
        if not len(stepped):
            return rows
        masks = [box.step == 0] + [np.arange(box.width) == column for column in stepped]
        for mask in masks:
            broken = np.flatnonzero(self.table.excess(rows).any(1))
            if not len(broken):
                break
            rows[broken] = self.on_grid(self.table.project(rows[broken], movable[broken] & mask))
        return rows

    def _toward_anchors(self, starts: Array) -> Array:
        """Return the first valid row on the way from each of these to its nearest anchor."""
        goals = np.where(self.involved, self.nearest(starts, self.anchors, self.involved), starts)
        rows = goals.copy()
        left = np.arange(len(rows))
        for share in SHARES_OF_THE_WAY:
            tried = self.between(starts[left], goals[left], share)
            is_valid = self.holds(tried)
            rows[left[is_valid]] = tried[is_valid]
            left = left[~is_valid]
            if not len(left):
                break
        return rows

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw valid rows, about uniformly."""
        rows = self._draw(count, rng)
        for _ in range(REDRAWS):
            is_broken = ~self.holds(rows)
            if not is_broken.any():
                return rows
            rows[is_broken] = self._draw(int(is_broken.sum()), rng)
        return self.repair(rows)

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw rows that are likely to be valid: from the whole box, and from the polytope where that fails."""
        box = self.box
        rows = self.on_grid(box.from_unit(box.from_quantiles(rng.random((count, box.dimension)))))
        is_broken = ~self.holds(rows)
        rows[is_broken] = self.on_grid(self.polytope.sample(rows[is_broken], rng))
        if self.is_combinatorial:
            return self._repair_combinations(rows, priorities=rng.random(rows.shape))
        return rows

    @cached_property
    def anchors(self) -> Array:
        """Some valid rows, the same every time. Raises ValueError if there is none."""
        try:
            return self._find_anchors()
        except Empty:
            raise ValueError(self._refusal) from None

    def _find_anchors(self) -> Array:
        rng = np.random.default_rng(0)
        most = max(ANCHORS, MOST_DRAWN_NUMBERS // self.box.width)
        for count in SEARCHES:
            rows = self._draw(min(count, most), rng)
            is_valid = self.holds(rows)
            if np.count_nonzero(is_valid) >= ANCHORS / 2:
                break
        if not is_valid.any() and len(self.matrix):
            rows = self._on_lattice(rows[:ANCHORS], rng)
            is_valid = self.holds(rows)
        if not is_valid.any():
            raise Empty
        return rows[is_valid][:ANCHORS]

    def _on_lattice(self, rows: Array, rng: np.random.Generator) -> Array:
        """Move rows onto equalities that few points of a grid meet, by integer programs with random costs."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        # The unknowns are the numbers of steps above the lower bounds.
        box = self.box
        columns = self.matrix.any(0)
        is_stepped = box.step[columns] > 0
        units = np.where(is_stepped, box.step[columns], 1)
        shift = self.matrix @ box.low
        sums = LinearConstraint(self.matrix[:, columns] * units, self.lower - shift, self.upper - shift)
        bounds = Bounds(0, (box.high - box.low)[columns] / units + STEP_SLACK)
        for turn in range(INTEGER_PROGRAMS):
            steps = milp(rng.normal(size=len(units)), constraints=sums, bounds=bounds, integrality=is_stepped).x
            if steps is None:
                raise Empty
            rows[turn::INTEGER_PROGRAMS, columns] = box.low[columns] + units * steps
        return self.on_grid(rows)

"""The rows of a box that obey its rules: a test, a repair and even draws."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from .box import RELATIVE_ROUNDING, Box
from .parameters import Categorical
from .points import column_of, read_setting
from .polytope import Empty, Polytope
from .rules import Forbidden, Linear, Rule

PRECISION = 1e-13  # of a sum, as a share of the size of its terms
ANCHORS = 256
SEARCHES = (ANCHORS, 4 * ANCHORS, 100 * ANCHORS)  # draws in which to look for them, until there are enough
INTEGER_PROGRAMS = 8  # if that finds none
SHARES_OF_THE_WAY = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75)


class Region:
    """`held` is a row with values for the parameters that are held, and NaN for the others."""

    def __init__(self, box: Box, rules: Sequence[Rule], held: Array | None = None) -> None:
        self.box, self.held = box, np.full(box.width, np.nan) if held is None else held[0]
        self.low, self.high = (np.where(np.isnan(self.held), end, self.held) for end in (box.low, box.high))
        linear = [rule for rule in rules if isinstance(rule, Linear)]
        self.matrix = np.array([_coefficients(box, rule) for rule in linear]).reshape(-1, box.width)
        self.lower, self.upper = np.array([(rule.low, rule.high) for rule in linear]).reshape(-1, 2).T
        self.forbidden = [_combination(box, rule) for rule in rules if isinstance(rule, Forbidden)]
        self.involved = self.matrix.any(0) | np.isin(range(box.width), [key for each in self.forbidden for key in each])
        try:
            self.polytope = Polytope(self.low, self.high, box.step, self.matrix, self.lower, self.upper)
            self.anchors = self._find_anchors()  # valid rows, the same every time
        except Empty:
            where = "within the bounds and steps" if held is None else "with these fixed values"
            raise ValueError(f"rules: no point {where} satisfies {list(rules)!r:.600}") from None

    def holds(self, rows: Array, rounded: bool = False) -> Array:
        """With `rounded`, rows may be off by what rounding to six digits explains."""
        sums, sizes = rows @ self.matrix.T, np.abs(rows) @ np.abs(self.matrix.T)
        slack = (
            PRECISION * (sizes + np.abs(self.matrix) @ (self.high - self.low)) + rounded * 2 * RELATIVE_ROUNDING * sizes
        )
        holds = ((self.lower - slack <= sums) & (sums <= self.upper + slack)).all(1)
        for combination in self.forbidden:
            holds &= ~np.all([(rows[:, [column]] == values).any(1) for column, values in combination.items()], axis=0)
        return holds

    def on_grid(self, rows: Array) -> Array:
        """On the grid and the equalities, where the two agree."""
        rows = self.box.nearest(np.where(np.isnan(self.held), rows, self.held))
        return self.box.nearest(self.polytope.derive(rows)) if len(self.polytope.derived) else rows

    def repair(self, rows: Array) -> Array:
        """Valid rows near these. What the grid or a combination breaks is mended on the way to the nearest anchor."""
        rows = self.on_grid(self.polytope.reach(np.where(np.isnan(self.held), rows, self.held)))
        if not len(broken := np.flatnonzero(~self.holds(rows))):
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
        """Draws from the whole box where those are valid, which keeps log scales; from the polytope elsewhere."""
        rows = self.box.from_unit(rng.random((count, self.box.dimension)))
        rows = self.on_grid(rows)
        missed = ~self.holds(rows)
        rows[missed] = self.on_grid(self.polytope.sample(rows[missed], rng))
        return rows

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        rows = self._candidates(count, rng)
        for _ in range(len(SHARES_OF_THE_WAY)):
            if not (missed := ~self.holds(rows)).any():
                return rows
            rows[missed] = self._candidates(int(missed.sum()), rng)
        return self.repair(rows)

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


def _coefficients(box: Box, rule: Linear) -> Array:
    row = np.zeros(box.width)
    for key, coefficient in rule.coefficients.items():
        column = column_of(box, key, "Linear")
        if isinstance(box.parameters[column], Categorical) and coefficient:
            raise ValueError(f"Linear: {box.names[column]} is categorical, so it cannot be in a sum; use Forbidden")
        row[column] += coefficient
    return row


def _combination(box: Box, rule: Forbidden) -> dict[int, Array]:
    """The values of each column. A retired choice is still known, so that a rule outlives it."""
    combination = {}
    for key, given in rule.values.items():
        column = column_of(box, key, "Forbidden")
        if not box.step[column] and box.low[column] < box.high[column]:
            raise ValueError(f"Forbidden: {box.names[column]} is continuous; give it a step, or use Linear or allowed")
        labeller = box.labellers[column]
        is_choice = isinstance(labeller, Categorical) and given in labeller
        values = list(given) if isinstance(given, list | tuple) and not is_choice else [given]
        combination[column] = np.array([read_setting(box, column, value, "Forbidden") for value in values])
    return combination

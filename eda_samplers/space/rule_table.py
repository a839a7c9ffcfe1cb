"""A space's rules as arrays: which rows obey them, and a projection onto them.

A rule does not apply to a row in which one of its parameters is inactive. The exceptions are totals: in a mixture the
active parts make up the whole, and `AtMost` counts the active parameters.
"""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from .box import Box
from .parameters import Categorical, Int
from .rounding import COARSEST, RELATIVE_ROUNDING, shared_rounding
from .rules import AtMost, Forbidden, Linear, Rule

PRECISION = 1e-13  # of a sum, as a share of the size of its terms
MOST_ROUNDING = 0.011  # likewise, for settings that were rounded by hand: 33 three times is a mixture of 100
SWEEPS = 30  # of cyclic projections


def rounding_error(weights: Array, sizes: Array) -> Array:
    """Bound the floating-point error of weighted sums (rules, width) whose terms have these total sizes (n, rules)."""
    return (np.count_nonzero(weights, axis=1) + 2) * np.finfo(float).eps / 2 * sizes


class RuleTable:
    """The linear rules are lower <= matrix x <= upper, with a row of `matrix` for each."""

    def __init__(self, box: Box, rules: Sequence[Rule]) -> None:
        self.box = box
        linear = [rule for rule in rules if isinstance(rule, Linear)]
        forbidden = [rule for rule in rules if isinstance(rule, Forbidden)]
        counting = [rule for rule in rules if isinstance(rule, AtMost)]
        self.rules: list[Rule] = [*linear, *forbidden, *counting]
        self.matrix = np.array([_coefficients(box, rule) for rule in linear]).reshape(-1, box.width)
        self.lower, self.upper = np.array([(rule.low, rule.high) for rule in linear]).reshape(-1, 2).T
        self.is_mixture = (self.lower == self.upper) & ((self.matrix >= 0).all(1) | (self.matrix <= 0).all(1))
        self.forbidden = [_combination(box, rule) for rule in forbidden]
        self.counted = [(rule.k, _numeric_columns(box, rule.parameters, "AtMost")) for rule in counting]
        self.is_counted = np.isin(range(box.width), [column for _, each in self.counted for column in each])
        is_forbidden = np.isin(range(box.width), [column for each in self.forbidden for column in each])
        self.involved = self.matrix.any(0) | self.is_counted | is_forbidden
        # The other linear rules hold for all rows alike, and so bound one polytope.
        self.is_combinatorial = self.matrix[:, self.is_counted | box.is_conditional].any(1)
        self._precision = self._precisions()

    def _precisions(self) -> Array:
        """Return by how much each sum may miss its range, as a share of the size of its terms."""
        box = self.box
        has_term = self.matrix != 0
        # No continuous parameter can take up the error of a sum of steps, so only what decimals need is allowed.
        is_stepped = ~has_term[:, box.step == 0].any(1) & (self.lower < self.upper)
        precisions = np.where(is_stepped, 2 * rounding_error(self.matrix, np.ones(len(self.matrix))), PRECISION)
        is_int = np.array([isinstance(parameter, Int) for parameter in box.parameters])
        is_whole = np.all(~has_term | (is_int & (self.matrix % 1 == 0)), axis=1)
        precisions[is_stepped & is_whole] = 0
        return precisions

    def applies(self, active: Array) -> Array:
        """Return which linear rules bind rows that have these active parameters. (n, rules)"""
        present = active.astype(float) @ (self.matrix != 0).T
        return np.where(self.is_mixture, present > 0, present == np.count_nonzero(self.matrix, axis=1))

    def excess(self, rows: Array, rounded: bool = False, which: slice = slice(None)) -> Array:
        """How far each sum is above its range (positive) or below it (negative); zero where the rule holds."""
        matrix, active = self.matrix[which], self.box.active(rows) if self.box.conditions else None
        terms = rows if active is None else rows * active
        sums, sizes = terms @ matrix.T, np.abs(terms) @ np.abs(matrix.T)
        excess = sums - sums.clip(self.lower[which], self.upper[which])
        excess[np.abs(excess) <= (self._precision[which] + rounded * 2 * RELATIVE_ROUNDING) * sizes] = 0
        if active is not None:
            excess *= self.applies(active)[:, which]
        for rule in np.flatnonzero(excess.any(0)) if rounded else ():
            slack = np.minimum(self._rounding(terms, matrix[rule]), MOST_ROUNDING * sizes[:, rule])
            excess[np.abs(excess[:, rule]) < slack, rule] = 0
        return excess

    def meets_inequalities(self, rows: Array) -> Array:
        """Return whether each row meets the linear inequalities, with no allowance for rounding by hand."""
        return np.all(self.excess(rows)[:, self.lower < self.upper] == 0, axis=1)

    def _rounding(self, rows: Array, coefficients: Array) -> Array:
        """How far rounding by hand can have moved a sum. A step is never the result of rounding."""
        box = self.box
        columns = np.flatnonzero((coefficients != 0) & box.is_continuous)
        scales = np.where(box.log, np.abs(rows), box.high - box.low)[:, columns]
        return 0.99 * np.minimum(shared_rounding(rows[:, columns]), COARSEST * scales) @ np.abs(coefficients[columns])

    def broken(self, rows: Array, rounded: bool = False) -> Array:
        """Which of `self.rules` each row breaks. With `rounded`, it may be off by what rounding explains."""
        broken = self.excess(rows, rounded) != 0
        if not self.forbidden and not self.counted:
            return broken
        active = self.box.active(rows)
        forbidden = [
            np.all([active[:, column] & (rows[:, [column]] == values).any(1) for column, values in each.items()], 0)
            for each in self.forbidden
        ]
        crowded = [((rows != 0) & active)[:, columns].sum(1) > most for most, columns in self.counted]
        return np.column_stack([broken, *forbidden, *crowded])

    def support(self, priorities: Array) -> Array:
        """Which parameters may be other than zero: of those that an `AtMost` counts, the ones of highest priority."""
        kept = np.ones(priorities.shape, bool)
        for most, columns in self.counted:
            order = np.where(kept, -priorities, np.inf)[:, columns].argsort(1, kind="stable")
            kept[:, columns] &= order.argsort(1) < most
        return kept

    def project(self, rows: Array, movable: Array, low: Array, high: Array) -> Array:
        """Cyclic projections onto the broken linear rules, each parameter moving on its own scale, within bounds."""
        rows, movable, log = rows.copy(), np.broadcast_to(movable, rows.shape), self.box.log
        decades = np.log(np.where(log, high, 1)) - np.log(np.where(log, low, 1))
        broken = np.arange(len(rows))
        for _ in range(SWEEPS):
            excess = self.excess(rows[broken])
            broken = broken[excess.any(1)]
            part = before = rows[broken]
            for rule in np.flatnonzero(excess.any(0)).tolist():
                weights, gaps = self.matrix[rule], self.excess(part, which=slice(rule, rule + 1))
                has_room = movable[broken] & np.where(gaps * weights > 0, part > low, part < high)
                scales = np.where(log, part * decades, high - low) * has_room
                pulls = scales * weights
                pulls /= np.abs(pulls).max(1, keepdims=True) + 1e-300
                total = (pulls * scales) @ weights
                part = (part - gaps * (pulls * scales / np.where(total > 0, total, 1)[:, None])).clip(low, high)
            rows[broken] = part
            if not len(broken := broken[(part != before).any(1)]):
                break
        return rows


def _numeric_columns(box: Box, keys: Sequence[str | int], rule: str) -> list[int]:
    columns = [box.column_of(key, rule) for key in keys]
    for column in (column for column in columns if isinstance(box.parameters[column], Categorical)):
        raise ValueError(f"{rule}: {box.names[column]} is categorical, so it is no number; use Forbidden or Ordinal")
    return columns


def _coefficients(box: Box, rule: Linear) -> Array:
    row = np.zeros(box.width)
    _numeric_columns(box, [key for key, coefficient in rule.coefficients.items() if coefficient], "Linear")
    for key, coefficient in rule.coefficients.items():
        row[box.column_of(key, "Linear")] += coefficient
    return row


def _combination(box: Box, rule: Forbidden) -> dict[int, Array]:
    """The forbidden values of each column."""
    combination = {}
    for key, given in rule.values.items():
        column = box.column_of(key, "Forbidden")
        if box.is_continuous[column]:
            raise ValueError(f"Forbidden: {box.names[column]} is continuous; give it a step, or use Linear or allowed")
        combination[column] = box.read_values(column, given, "Forbidden")
    return combination

"""A space's rules as arrays: which rows obey them, and a projection onto them.

A rule does not apply to a row in which one of its parameters is inactive. The exceptions are totals: in a mixture the
active parts make up the whole, and `AtMost` counts the active parameters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .box import Box
from .parameters import Categorical, Int
from .polytope import TINY
from .rounding import ALL_DIGITS, COARSEST, RELATIVE_ROUNDING, shared_rounding, significant_digits
from .rules import AtMost, Forbidden, Linear, Rule

PRECISION = 1e-13  # of a sum, as a share of the size of its terms
MOST_ROUNDING = 0.011  # likewise, for settings that were rounded by hand: 33 three times is a mixture of 100
ROUNDING_REACHED = 0.99  # of the worst case, which would need every term to be a tie
WEIGHING_ERROR = 0.02  # of a mixture's total: the parts of a recipe are never weighed out exactly
TOTALS_OF_SHARES = (1, 100)  # fractions and percentages
SWEEPS = 30  # of cyclic projections
ALL_RULES = slice(None)


class Count(NamedTuple):
    """At most so many of these columns are not zero."""

    most: int
    columns: list[int]


def rounding_error(weights: Array, sizes: Array) -> Array:
    """Bound the floating-point error of weighted sums (rules, width) whose terms have these total sizes (n, rules)."""
    return (np.count_nonzero(weights, axis=1) + 2) * np.finfo(float).eps / 2 * sizes


class RuleTable:
    """The rules of a box. The linear ones are `lower` <= `matrix` x <= `upper`, with a row of `matrix` for each.

    Attributes:
        rules: The linear rules, then the `Forbidden` ones, then the `AtMost` ones.
        is_mixture: Which linear rules are equalities whose coefficients have one sign.
        is_combinatorial: Which linear rules have a conditional or counted term. The others bound one polytope.
        is_counted: Which parameters an `AtMost` counts.
        involved: Which parameters are in any rule.
    """

    def __init__(self, box: Box, rules: Sequence[Rule]) -> None:
        self.box = box
        linear = [rule for rule in rules if isinstance(rule, Linear)]
        forbidden = [rule for rule in rules if isinstance(rule, Forbidden)]
        counting = [rule for rule in rules if isinstance(rule, AtMost)]
        self.rules: list[Rule] = [*linear, *forbidden, *counting]

        self.matrix = np.array([_coefficients(box, rule) for rule in linear]).reshape(-1, box.width)
        self.lower = np.array([rule.low for rule in linear], float)
        self.upper = np.array([rule.high for rule in linear], float)
        has_one_sign = (self.matrix >= 0).all(1) | (self.matrix <= 0).all(1)
        self.is_mixture = (self.lower == self.upper) & has_one_sign
        self._precision = self._precisions()

        self.forbidden = [_combination(box, rule) for rule in forbidden]
        self.counted = [Count(rule.k, _numeric_columns(box, rule.parameters, "AtMost")) for rule in counting]
        self.is_counted = np.zeros(box.width, bool)
        for count in self.counted:
            self.is_counted[count.columns] = True
        self.involved = self.matrix.any(0) | self.is_counted
        for combination in self.forbidden:
            self.involved[list(combination)] = True
        self.is_combinatorial = self.matrix[:, self.is_counted | box.is_conditional].any(1)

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

    def excess(self, rows: Array, rounded: bool = False, which: slice = ALL_RULES) -> Array:
        """Return how far each sum is above its range (positive) or below it (negative), or zero. (n, rules)

        Args:
            rounded: Allow for what rounding the rows can have done to a sum.
            which: The linear rules to look at.
        """
        matrix = self.matrix[which]
        active = self.box.active(rows) if self.box.conditions else None
        values = rows if active is None else np.where(active, rows, 0)
        sums = values @ matrix.T
        sizes = np.abs(values) @ np.abs(matrix.T)
        excess = sums - sums.clip(self.lower[which], self.upper[which])
        precision = self._precision[which]
        if rounded:
            precision = precision + 2 * RELATIVE_ROUNDING
        excess[np.abs(excess) <= precision * sizes] = 0
        if active is not None:
            excess[~self.applies(active)[:, which]] = 0
        if rounded:
            for rule in np.flatnonzero(excess.any(0)):
                slack = np.minimum(self._rounding_by_hand(values, matrix[rule]), MOST_ROUNDING * sizes[:, rule])
                excess[np.abs(excess[:, rule]) < slack, rule] = 0
        return excess

    def _rounding_by_hand(self, rows: Array, coefficients: Array) -> Array:
        """Return how far rounding by hand can have moved a sum. A step is never the result of rounding."""
        box = self.box
        columns = np.flatnonzero((coefficients != 0) & box.is_continuous)
        scales = np.where(box.log, np.abs(rows), box.high - box.low)[:, columns]
        errors = np.minimum(shared_rounding(rows[:, columns]), COARSEST * scales)
        return ROUNDING_REACHED * errors @ np.abs(coefficients[columns])

    def meets_inequalities(self, rows: Array) -> Array:
        """Return whether each row meets the linear inequalities, with no allowance for rounding by hand."""
        return np.all(self.excess(rows)[:, self.lower < self.upper] == 0, axis=1)

    def broken(self, rows: Array, rounded: bool = False) -> Array:
        """Return which of the `rules` each row breaks. If it is `rounded`, it may be off by what that explains."""
        broken = [self.excess(rows, rounded) != 0]
        if not self.forbidden and not self.counted:
            return broken[0]
        active = self.box.active(rows)
        for combination in self.forbidden:
            matches = np.ones(len(rows), bool)
            for column, values in combination.items():
                matches &= active[:, column] & (rows[:, [column]] == values).any(1)
            broken.append(matches)
        is_present = active & (rows != 0)
        for count in self.counted:
            broken.append(is_present[:, count.columns].sum(1) > count.most)
        return np.column_stack(broken)

    def broken_as_told(self, rows: Array) -> Array:
        """Return which of the `rules` each result breaks by more than rounding or weighing explains."""
        broken = self.broken(rows, rounded=True)
        if not broken[:, : len(self.matrix)].any():
            return broken
        # Parts that are all exactly on their steps were counted, not weighed.
        may_be_weighed = self.box.is_continuous | (self.box.nearest(rows) != rows)
        may_be_weighed &= self.box.active(rows)
        is_part = (self.matrix != 0).T
        # A balance shows few digits. Only shares that were worked out from its readings have them all.
        is_reading = may_be_weighed & (significant_digits(rows) < ALL_DIGITS)
        is_share = (may_be_weighed @ is_part) & np.isin(self.upper, TOTALS_OF_SHARES)
        is_weighed = (is_reading @ is_part) | is_share
        is_near_total = np.abs(self.excess(rows)) < WEIGHING_ERROR * np.abs(self.upper)
        broken[:, : len(self.matrix)] &= ~(self.is_mixture & is_weighed & is_near_total)
        return broken

    def support(self, priorities: Array) -> Array:
        """Return which parameters may differ from zero. An `AtMost` keeps those of the highest priority."""
        is_kept = np.ones(priorities.shape, bool)
        for count in self.counted:
            order = np.where(is_kept, -priorities, np.inf)[:, count.columns].argsort(1, kind="stable")
            ranks = order.argsort(1)
            is_kept[:, count.columns] &= ranks < count.most
        return is_kept

    def project(self, rows: Array, movable: Array) -> Array:
        """Project rows onto the broken linear rules in turn. The `movable` parameters move, within their bounds."""
        rows = rows.copy()
        movable = np.broadcast_to(movable, rows.shape)
        broken = np.arange(len(rows))
        for _ in range(SWEEPS):
            excess = self.excess(rows[broken])
            broken = broken[excess.any(1)]
            before = rows[broken]
            after = before
            for rule in np.flatnonzero(excess.any(0)).tolist():
                after = self._onto_rule(after, rule, movable[broken])
            rows[broken] = after
            broken = broken[(after != before).any(1)]
            if not len(broken):
                break
        return rows

    def _onto_rule(self, rows: Array, rule: int, movable: Array) -> Array:
        """Take the shortest step in unit coordinates onto one rule. On a log scale, that follows the tangent."""
        low = self.box.low
        high = self.box.high
        log = self.box.log
        weights = self.matrix[rule]
        excess = self.excess(rows, which=slice(rule, rule + 1))
        has_room = movable & np.where(excess * weights > 0, rows > low, rows < high)
        log_spans = np.log(np.where(log, high, 1)) - np.log(np.where(log, low, 1))
        scales = np.where(log, rows * log_spans, high - low)
        scales[~has_room] = 0
        gradients = scales * weights
        gradients /= np.abs(gradients).max(1, keepdims=True) + TINY
        directions = gradients * scales
        slopes = directions @ weights
        return (rows - excess * (directions / np.where(slopes > 0, slopes, 1)[:, None])).clip(low, high)


def _numeric_columns(box: Box, keys: Sequence[str | int], rule: str) -> list[int]:
    columns = [box.column_of(key, rule) for key in keys]
    categorical = [box.names[column] for column in columns if isinstance(box.parameters[column], Categorical)]
    if categorical:
        raise ValueError(f"{rule}: {categorical[0]} is categorical, so it is no number; use Forbidden or Ordinal")
    return columns


def _coefficients(box: Box, rule: Linear) -> Array:
    _numeric_columns(box, [key for key, coefficient in rule.coefficients.items() if coefficient], "Linear")
    row = np.zeros(box.width)
    for key, coefficient in rule.coefficients.items():
        row[box.column_of(key, "Linear")] += coefficient
    return row


def _combination(box: Box, rule: Forbidden) -> dict[int, Array]:
    """Return the forbidden values of each column."""
    combination = {}
    for key, given in rule.values.items():
        column = box.column_of(key, "Forbidden")
        if box.is_continuous[column]:
            raise ValueError(f"Forbidden: {box.names[column]} is continuous; give it a step, or use Linear or allowed")
        combination[column] = box.read_values(column, given, "Forbidden")
    return combination

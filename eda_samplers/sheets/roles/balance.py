"""Finds settings that may be shares of a whole whose balance, such as the water, has no column."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .columns import Column, distinct_rows, spread_rows
from .mixtures import LEAST_ROWS, is_amount
from .verdicts import Doubt

WHOLE = 100
MOST_COLUMNS = 30
SAMPLE_ROWS = 300
DRAWS = 2000
SIGNIFICANCE = 0.02  # for all groups of columns together


@dataclass(frozen=True)
class _Group:
    """Neighbouring amounts, their largest sum, and the chance that independent ones would never exceed it."""

    columns: Sequence[Column]
    largest_sum: float
    chance: float


def doubts_about_balance(columns: Sequence[Column]) -> dict[str, list[Doubt]]:
    """Return the doubts about amounts whose sum is limited in the sheet, by the heading of the last of each group."""
    amounts = [column for column in columns if is_amount(column) and column.levels[-1] <= WHOLE]
    percentages = [column for column in amounts if "%" in column.heading or column.first_percentage is not None]
    impossible = [each for each in _groups(percentages) if sum(part.levels[-1] for part in each.columns) > WHOLE]
    groups_tried = min(len(amounts), MOST_COLUMNS) ** 2 / 2
    unlikely = [each for each in _groups(amounts) if each.chance * groups_tried < SIGNIFICANCE]
    impossible.sort(key=lambda each: -len(each.columns))
    unlikely.sort(key=lambda each: each.chance)
    doubts = {}
    taken: set[Column] = set()
    for group in [*impossible, *unlikely]:
        if taken.isdisjoint(group.columns):
            taken.update(group.columns)
            doubts[group.columns[-1].heading] = _doubts(group, are_percentages=group in impossible)
    return doubts


def _groups(amounts: Sequence[Column]) -> Iterator[_Group]:
    """Yield each run of columns whose sum never exceeds the whole."""
    amounts = amounts[:MOST_COLUMNS]
    if len(amounts) < 2 or amounts[0].filled < LEAST_ROWS:
        return
    table = np.column_stack([column.values for column in amounts])
    sample = table[spread_rows(len(table), SAMPLE_ROWS)]
    draws = np.random.default_rng(0).integers(len(sample), size=(DRAWS, len(amounts)))
    independent = np.take_along_axis(sample, draws, axis=0)
    for first in range(len(amounts) - 1):
        largest_sums = table[:, first:].cumsum(1).max(0).round(9)
        shares_within = (independent[:, first:].cumsum(1).round(9) <= largest_sums).mean(0)
        for last in np.flatnonzero(largest_sums[1:] <= WHOLE) + 1:
            run = slice(first, first + int(last) + 1)
            recipes = len(distinct_rows(sample[:, run]))
            yield _Group(amounts[run], float(largest_sums[last]), chance=float(shares_within[last] ** recipes))


def _doubts(group: _Group, *, are_percentages: bool) -> list[Doubt]:
    total = " + ".join(column.heading for column in group.columns)
    rule = f"{total} <= {group.largest_sum:.12g}"
    doubts = [Doubt.of("if their sum must not exceed the largest in the sheet", "--rule", rule)]
    if are_percentages and group.largest_sum < WHOLE:
        doubts.append(Doubt.of("if they are shares of one whole", "--rule", f"{total} <= {WHOLE}"))
    return doubts

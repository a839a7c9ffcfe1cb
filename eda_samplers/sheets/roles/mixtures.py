"""Finds the columns that add up to the same total in every row: exactly, as closely as one weighs, or roughly."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from .columns import DIGITS, Column, distinct_rows, spread_rows

LEAST_ROWS = 4
EXACT = 1e-9  # of the total
SLIP_RATIO = 3  # a slip misses the total by so many times as much as any other row
LEAST_RECIPES_BESIDE_SLIPS = 3
LARGEST_AMOUNT = 1e100  # its square is still a number
SCREENING_ROWS = 20
SAMPLE_ROWS = 2000
RUNS_PER_COLUMN = 3  # of the runs of adjacent columns that begin at one column, the steadiest are examined
MOST_SCATTERED_PARTS = 200  # among so many columns, parts are also found if they are not side by side
FEW_COLUMNS = 30  # among so few, a sum that is exact but for rounding is believed at once
SIGNIFICANCE = 0.05
# A further part, and a row that is left out, must each be worth this much in the log-likelihood times two.
COST_OF_PART = 4
COST_OF_SLIP = 20


@dataclass(frozen=True)
class Closeness:
    """How well columns must add up.

    Attributes:
        tolerance: The share of the total by which a row may miss it.
        cancellation: The largest spread of the sum, relative to that of a sum of independent columns.
        slips: The share of rows that may miss the total altogether.
    """

    tolerance: float
    cancellation: float
    slips: float = 0.1


# This is as far as a told recipe counts as meeting its total.
WEIGHED = Closeness(tolerance=0.02, cancellation=0.2, slips=0.2)
ROUGH = Closeness(tolerance=0.06, cancellation=0.2)
FAINT = Closeness(tolerance=0.12, cancellation=0.45)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Columns and their total.

    Attributes:
        parts: The columns, with zeros in their empty cells.
        low: The least sum of a row, apart from the slips. `high` is the largest.
        is_slip: Whether each row misses the total by more than the tolerance.
        cost: How poorly it explains the rows. Of groups that share a column, that with the least is the mixture.
    """

    parts: tuple[Column, ...]
    total: float
    low: float
    high: float
    is_slip: Array
    cost: float

    @property
    def slips(self) -> int:
        return int(self.is_slip.sum())

    @property
    def headings(self) -> list[str]:
        return [part.heading for part in self.parts]

    @property
    def misfit(self) -> float:
        return max(self.high - self.total, self.total - self.low)

    @property
    def is_exact(self) -> bool:
        return self.misfit <= EXACT * self.total

    @property
    def is_rough(self) -> bool:
        """Whether the sums differ by more than weighing explains."""
        return self.misfit > WEIGHED.tolerance * self.total


def find_mixtures(columns: Sequence[Column], closenesses: Sequence[Closeness]) -> list[Mixture]:
    """Return the mixtures among the columns, from left to right. No column is in two of them."""
    with_zeros = [column if column.is_complete else column.with_zeros_for_blanks() for column in columns]
    amounts = [column for column in with_zeros if is_amount(column) and column.distinct > 1]
    if len(amounts) < 2 or amounts[0].filled < LEAST_ROWS:
        return []
    rows = spread_rows(amounts[0].filled, SAMPLE_ROWS)
    sample = np.column_stack([column.values[rows] for column in amounts])
    found = []
    for group in dict.fromkeys([*_adjacent_groups(sample, closenesses[-1]), *_scattered_groups(sample)]):
        parts = [amounts[index] for index in group]
        for closeness in closenesses:
            if _is_beyond_chance(parts, sample[:, group], closeness, column_count=len(amounts)):
                found.append(mixture_of(parts, closeness))
                break
    mixtures: list[Mixture] = []
    taken: set[Column] = set()
    for mixture in sorted(found, key=lambda each: each.cost):
        if taken.isdisjoint(mixture.parts):
            mixtures.append(mixture)
            taken.update(mixture.parts)
    return sorted(mixtures, key=lambda each: each.parts[0].place)


def is_amount(column: Column) -> bool:
    return column.is_numeric and column.is_complete and column.levels[0] >= 0 and column.levels[-1] < LARGEST_AMOUNT


def mixture_of(parts: Sequence[Column], closeness: Closeness) -> Mixture:
    """Return the mixture of these columns, however many rows miss its total."""
    sums = np.sum([part.values for part in parts], axis=0)
    middle = float(np.sort(sums)[len(sums) // 2])
    is_slip = np.abs(sums - middle) > closeness.tolerance * middle
    fitting = sums[~is_slip]
    total = _roundest(fitting)
    slips = len(sums) - len(fitting)
    variance = max(float(fitting.var()), (EXACT * total) ** 2, np.finfo(float).tiny)
    cost = len(sums) * math.log(variance) + COST_OF_PART * len(parts) + COST_OF_SLIP * slips
    low, high = (float(f"{end:.{DIGITS}g}") for end in (fitting.min(), fitting.max()))
    return Mixture(tuple(parts), total, low, high, is_slip, cost)


def _roundest(sums: Array) -> float:
    """Return the number with the fewest digits that the sums scatter around."""
    middle = float(np.median(sums))
    leeway = min(float(np.ptp(sums)), WEIGHED.tolerance * middle - float(np.abs(sums - middle).max()))
    for digits in range(1, DIGITS):
        total = float(f"{middle:.{digits}g}")
        if abs(total - middle) <= max(leeway, EXACT * middle):
            return total
    return float(f"{middle:.{DIGITS}g}")


def _adjacent_groups(sample: Array, closeness: Closeness) -> Iterator[tuple[int, ...]]:
    """Yield, for each column, the runs of columns that begin there and whose sum hardly varies in a few rows."""
    few = sample[spread_rows(len(sample), SCREENING_ROWS)]
    variances = few.var(0)
    # The upper quartile of the misfits is used, since a few rows may be slips.
    quartile = math.ceil(0.75 * (len(few) - 1))
    for first in range(few.shape[1] - 1):
        sums = few[:, first:].cumsum(1)
        middles = np.median(sums, axis=0)
        misfits = np.sort(np.abs(sums - middles), axis=0)[quartile]
        independent = np.sqrt(variances[first:].cumsum())
        is_steady = (misfits <= closeness.tolerance * middles) & (misfits <= 2 * closeness.cancellation * independent)
        lasts = np.flatnonzero(is_steady[1:]) + 1
        for last in lasts[np.argsort(misfits[lasts], kind="stable")][:RUNS_PER_COLUMN]:
            yield tuple(range(first, first + int(last) + 1))


def _scattered_groups(sample: Array) -> Iterator[tuple[int, ...]]:
    """Yield each column with those that have a coefficient near -1 when it is regressed on all others."""
    if sample.shape[1] > MOST_SCATTERED_PARTS:
        return
    spreads = sample.std(0).clip(min=1 / LARGEST_AMOUNT)
    scaled = (sample - sample.mean(0)) / spreads
    precision = np.linalg.inv(scaled.T @ scaled / len(sample) + 1e-9 * np.eye(len(spreads)))
    for column, row in enumerate(precision):
        coefficients = -row / row[column] * (spreads[column] / spreads)
        group = np.flatnonzero(np.abs(coefficients + 1) < 0.5)
        if len(group) > 1:
            yield tuple(group.tolist())


def _is_beyond_chance(parts: Sequence[Column], amounts: Array, closeness: Closeness, column_count: int) -> bool:
    """Return whether the parts' amounts (rows, parts) add up too well for columns that were set independently."""
    sums = amounts.sum(1)
    total = float(np.median(sums))
    misfits = np.abs(sums - total)
    fits = misfits <= closeness.tolerance * total
    if total <= 0 or (~fits).sum() > closeness.slips * len(sums):
        return False
    if not fits.all() and misfits[~fits].min() < SLIP_RATIO * misfits[fits].max():
        return False
    recipes = amounts[fits][distinct_rows(amounts[fits])]
    ranges = np.ptp(recipes, axis=0)
    if not ranges.all() or (not fits.all() and len(recipes) < LEAST_RECIPES_BESIDE_SLIPS):
        return False
    digits = [float(part.last_digit) for part in parts]
    is_rounding = misfits.max() <= min(sum(digits) / 2, 2e-3 * total)
    if is_rounding and column_count <= FEW_COLUMNS and np.ptp(sums) < ranges.max() / 2:
        return True
    independent = float(np.linalg.norm(recipes.std(0)))
    spread = float(recipes.sum(1).std())
    if spread > closeness.cancellation * independent:
        return False
    # Independent columns would cancel this well with a chance of about twice that ratio for each further recipe.
    ratio = max(spread, min(digits) / 4) / independent
    groups_tried = column_count * (column_count - 1) / 2
    return min(2 * ratio, 1.0) ** (len(recipes) - 1) * groups_tried < SIGNIFICANCE

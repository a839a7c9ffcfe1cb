"""A sheet's column as arrays, and the simple facts about it that several steps use."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ..cells import Numbers, is_number
from ..text import plain
from .spellings import case_matters, groups_of_spellings

GAP = -1  # the code of a cell without a value
DASHES = ("-", "--", "\u2013", "\u2014", "\u2212")
NOT_AVAILABLE = ("na", "n/a", "n.a.", "#n/a", "#nv", "nan", "<na>", "null", "?")
PLACEHOLDERS = (*DASHES, *NOT_AVAILABLE, "none")
DIGITS = 12  # beyond them, a number shows only the rounding of a calculation
MOST_LEVELS = 30  # with more values, a column is not one of a few levels
SCREENING_ROWS = 200
DIGIT_SAMPLE = 100  # values that show a column's digits


@dataclass(frozen=True, eq=False)
class Column:
    """A column with each distinct cell read once.

    Its range and its choices come from all its spellings, while `cells` has only the rows that count as evidence.

    Attributes:
        place: Its position in the sheet.
        spellings: Its distinct cells as text, in the order in which they first occur.
        numbers: The number that each spelling stands for, or NaN. (spellings,)
        cells: The index of the spelling in each row. (rows,)
        lacks_with_result: Whether it is filled just where there is a result.
        problem: Why one of its numbers cannot be read, if one cannot.
    """

    heading: str
    place: int
    spellings: list[str]
    numbers: Array
    cells: Array
    lacks_with_result: bool = False
    problem: str = ""

    @classmethod
    def read(cls, heading: str, place: int, cells: Sequence[Any], reader: Numbers) -> "Column":
        """Read the cells of a column."""
        indices: dict[str, int] = {}
        numbers = []
        rows = []
        problem = ""
        for cell in cells:
            spelling = "" if cell is None else str(cell).strip().removeprefix("'")
            if spelling not in indices:
                indices[spelling] = len(indices)
                try:
                    numbers.append(_number(cell, reader))
                except ValueError as error:
                    numbers.append(math.nan)
                    problem = problem or str(error)
            rows.append(indices[spelling])
        return cls(heading, place, list(indices), np.array(numbers), np.array(rows, np.int32), problem=problem)

    @cached_property
    def words(self) -> dict[int, str]:
        """The plain text of each spelling that is no number, by its index."""
        return {int(index): plain(self.spellings[index]) for index in np.flatnonzero(np.isnan(self.numbers))}

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it has numbers, and otherwise only empty cells and placeholders such as NA."""
        has_numbers = len(self.words) < len(self.spellings)
        return has_numbers and all(not word or word in PLACEHOLDERS for word in self.words.values())

    @cached_property
    def values(self) -> Array:
        """The number in each row, or NaN."""
        return self.numbers[self.cells]

    @cached_property
    def levels(self) -> Array:
        """Its distinct numbers, in ascending order."""
        return np.unique(self.numbers[~np.isnan(self.numbers)])

    @cached_property
    def variants(self) -> list[list[str]]:
        """The groups of its spellings that are equal but for case and spaces. Empty cells are in none."""
        return [group for group in groups_of_spellings(self.spellings) if plain(group[0])]

    @cached_property
    def label_of(self) -> dict[str, str]:
        """The label that each spelling stands for. Of several spellings of a label, the first counts."""
        counts = Counter(dict(zip(self.spellings, np.bincount(self.cells).tolist(), strict=False)))
        labels = {}
        for group in self.variants:
            are_apart = len(group) > 1 and case_matters(group, counts)
            for spelling in group:
                labels[spelling] = spelling if are_apart else group[0]
        return labels

    @cached_property
    def labels(self) -> list[str]:
        """Its distinct labels, in alphabetical order."""
        return sorted(dict.fromkeys(self.label_of.values()), key=str.casefold)

    @cached_property
    def codes(self) -> Array:
        """The index of each row's level or label, or GAP."""
        if self.is_numeric:
            by_spelling = np.where(np.isnan(self.numbers), GAP, np.searchsorted(self.levels, self.numbers))
        else:
            index_of = {label: index for index, label in enumerate(self.labels)}
            by_spelling = np.array([index_of.get(self.label_of.get(each, ""), GAP) for each in self.spellings])
        return by_spelling.astype(np.int32)[self.cells]

    @cached_property
    def leaders(self) -> Array:
        """The first row with the same value, for each of the first rows. This rules out a dependence quickly."""
        _, firsts, groups = np.unique(self.codes[:SCREENING_ROWS], return_index=True, return_inverse=True)
        return firsts[groups]

    @cached_property
    def is_filled(self) -> Array:
        return self.codes != GAP

    @cached_property
    def is_complete(self) -> bool:
        return bool(self.is_filled.all())

    @cached_property
    def placeholders(self) -> tuple[str, ...]:
        """The words that may stand for no value. Among labels, "none" is a choice, and so is "-" beside "+"."""
        if self.is_numeric:
            return PLACEHOLDERS
        words = (*DASHES, *NOT_AVAILABLE)
        others = [label for label in self.labels if plain(label) not in words]
        has_sodium = "Na" in self.labels
        return words if len(others) > 1 and not has_sodium else ()

    @cached_property
    def applies(self) -> Array:
        """Whether each row's cell is neither empty nor a placeholder."""
        return self.is_filled & ~self.is_one_of(self.placeholders)

    def is_one_of(self, words: Sequence[str]) -> Array:
        """Return, for each row, whether its plain text is among these."""
        return np.isin(self.cells, [index for index, word in self.words.items() if word in words])

    @cached_property
    def counts(self) -> Array:
        """How often each value occurs, of those that do."""
        counts = np.bincount(self.codes[self.is_filled])
        return counts[counts > 0]

    @cached_property
    def distinct(self) -> int:
        return len(self.counts)

    @cached_property
    def filled(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def collision_chance(self) -> float:
        """The chance that two rows drawn at random have the same value, where a gap counts as one."""
        shares = np.bincount(self.codes - GAP) / len(self.codes)
        return float(shares @ shares)

    @cached_property
    def _decimals(self) -> list[Decimal]:
        """Its levels without trailing zeros. Of very many, an even sample shows the digits as well."""
        stride = math.ceil(len(self.levels) / DIGIT_SAMPLE)
        return [Decimal(f"{level:.{DIGITS}g}").normalize() for level in self.levels[::stride].tolist()]

    @cached_property
    def last_digit(self) -> Decimal:
        """The place of the finest digit that any of its numbers has, and at most that of the ones."""
        exponent = min(0, *(int(each.as_tuple().exponent) for each in self._decimals))
        fractions = self.levels[self.levels != np.rint(self.levels)]
        # The sample may have missed a number with more digits.
        while exponent > -DIGITS and not np.allclose(fractions.round(-exponent), fractions, rtol=1e-11, atol=0):
            exponent -= 1
        return Decimal(10) ** exponent

    @cached_property
    def _digit_counts(self) -> Array:
        return np.array([len(each.as_tuple().digits) for each in self._decimals])

    @cached_property
    def typical_digits(self) -> float:
        """The median number of significant digits."""
        return float(np.median(self._digit_counts))

    def rounding(self, values: Array) -> Array:
        """Return how far rounding may have moved these of its numbers, be it to decimals or to significant digits."""
        digits = max(2, int(self._digit_counts.max()))
        leading_places = 10.0 ** np.floor(np.log10(np.abs(values).clip(min=np.finfo(float).tiny)))
        return np.maximum(float(self.last_digit), leading_places / 10 ** (digits - 1)) / 2

    @cached_property
    def spacing(self) -> Decimal | None:
        """The widest step on which all its numbers lie, or None if that is too fine to be found."""
        digit = float(self.last_digit)
        offsets = self.levels - self.levels[0]
        if not offsets[-1] < 1e9 * digit:
            return None
        return self.last_digit * max(int(np.gcd.reduce(np.rint(offsets / digit).astype(np.int64))), 1)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and bool((self.levels == np.rint(self.levels)).all())

    @cached_property
    def is_scattered(self) -> bool:
        """Whether its numbers hardly repeat and are not round, as measurements and random draws are."""
        if not self.is_numeric or self.distinct < min(0.6 * self.filled, MOST_LEVELS) or self.typical_digits < 2:
            return False
        return self.spacing is None or np.ptp(self.levels) >= MOST_LEVELS * float(self.spacing)

    @property
    def first_percentage(self) -> int | None:
        """The index of the first spelling that is a number with a percent sign."""
        indices = (index for index, spelling in enumerate(self.spellings) if spelling.endswith("%"))
        return next(indices, None) if self.is_numeric else None

    def texts_by_label(self, choice: "Column") -> dict[str, str]:
        """Return its text for each label of a choice that determines it. A number has a decimal point."""
        texts = {}
        for row in np.unique(choice.cells, return_index=True)[1]:
            label = choice.label_of.get(choice.spellings[choice.cells[row]])
            text = self.spellings[self.cells[row]]
            if self.is_numeric and "," in text:
                text = f"{self.values[row]:.{DIGITS}g}"
            if label is not None:
                texts[label] = text
        return texts

    def in_rows(self, rows: Array) -> "Column":
        """Return the column as it would be if the sheet had only these rows."""
        used, cells = np.unique(self.cells[rows], return_inverse=True)
        spellings = [self.spellings[index] for index in used]
        return replace(self, spellings=spellings, numbers=self.numbers[used], cells=cells.astype(np.int32))

    def with_zeros_for_blanks(self) -> "Column":
        """Return the column with a zero in each empty cell and for each dash."""
        numbers = self.numbers.copy()
        for index, word in self.words.items():
            if not word or word in DASHES:
                numbers[index] = 0.0
        return replace(self, numbers=numbers)

    def with_blanks_for_zeros(self) -> "Column":
        is_zero = self.numbers == 0
        spellings = ["" if zero else spelling for spelling, zero in zip(self.spellings, is_zero, strict=True)]
        return replace(self, spellings=spellings, numbers=np.where(is_zero, np.nan, self.numbers))

    def with_percent_factor(self, factor: float) -> "Column":
        """Return the column with each number that has a percent sign multiplied by the factor."""
        numbers = self.numbers.copy()
        for index, spelling in enumerate(self.spellings):
            if "%" in spelling:
                numbers[index] = float(f"{numbers[index] * factor:.15g}")
        return replace(self, numbers=numbers)

    def as_text(self) -> "Column":
        """Return the column with its numbers taken for labels."""
        return replace(self, numbers=np.full(len(self.spellings), np.nan))


def _number(cell: Any, reader: Numbers) -> float:
    if not is_number(cell):
        return math.nan
    number = reader.read(cell)
    if not math.isfinite(number):
        raise ValueError(f"{cell!r} is too large a number")
    return number


def spread_rows(count: int, most: int) -> Array:
    """Return the indices of all rows, or of a fixed random sample if there are more than `most`."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def distinct_rows(table: Array) -> list[int]:
    """Return the index of one row of each kind."""
    return list({row.tobytes(): index for index, row in enumerate(table)}.values())


def standardized(values: Array) -> Array:
    """Return columns (n, k) with a mean of 0 and a length of 1, also for numbers near 1e300. A constant gives zeros."""
    largest = np.abs(values).max(0)
    scaled = values / np.where(largest > 0, largest, 1)
    centred = scaled - scaled.mean(0)
    lengths = np.linalg.norm(centred, axis=0)
    return centred / np.where(lengths > 1e-13, lengths, np.inf)

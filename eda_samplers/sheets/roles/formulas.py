"""Finds the columns that are calculated from others, as sums, products, ratios and powers are."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from .columns import MOST_LEVELS, Column, spread_rows, standardized

SAMPLE_ROWS = 300
MOST_TERMS = 30  # of the columns nearest to the one that is to be explained
LARGEST_MISFIT = 0.03  # of a column's spread, however coarsely it is rounded
LEAST_SPARE_POINTS = 2
SIGNIFICANCE = 1e-3


@dataclass(frozen=True)
class _Terms:
    """What a column adds to a formula: its numbers or their logarithms, or an indicator for each of its labels.

    Attributes:
        values: They have a mean of 0 and a length of 1. (rows, terms)
        rounding: The most by which rounding can have changed them. (rows, terms)
    """

    column: Column
    values: Array
    rounding: Array


def find_formulas(
    targets: Sequence[Column], given: Sequence[Column], no_sources: Collection[Column]
) -> dict[Column, list[Column]]:
    """Return, for each target that a formula gives, the columns in that formula.

    Args:
        targets: Complete numeric columns. A target is explained only by earlier ones that are not explained themselves.
        given: Further complete columns that a formula may use.
        no_sources: The targets that no formula may use.
    """
    if not targets:
        return {}
    rows = spread_rows(len(targets[0].cells), SAMPLE_ROWS)
    scales = [_Scale(rows, is_log=False), _Scale(rows, is_log=True)]
    for column in given:
        for scale in scales:
            scale.add(column)
    formulas = {}
    for target in targets:
        sources = _sources_of(target, scales, comparisons=len(targets))
        if sources:
            formulas[target] = sources
        elif target not in no_sources:
            for scale in scales:
                scale.add(target)
    return formulas


def _sources_of(column: Column, scales: Sequence["_Scale"], comparisons: int) -> list[Column]:
    """Return the columns of the simplest formula for this one. With one column, that may be a logarithm or a power."""
    forms = [scale.terms(column) for scale in scales]
    for target, scale in itertools.product(forms, scales):
        source = None if target is None else scale.single_source(target, comparisons)
        if source is not None:
            return [source]
    for target, scale in zip(forms, scales, strict=True):
        sources = [] if target is None else scale.several_sources(target, comparisons)
        if sources:
            return sources
    return []


class _Scale:
    """The columns that a linear formula may use, as they are or as logarithms, where a product is a sum."""

    def __init__(self, rows: Array, is_log: bool) -> None:
        self.rows = rows
        self.is_log = is_log
        self.known: list[_Terms] = []
        self.places = np.empty(0, int)  # of each known column in the sheet
        self.first_terms = np.empty((0, len(rows)))  # of each known column; it grows by doubling

    def add(self, column: Column) -> None:
        terms = self.terms(column)
        if terms is None:
            return
        if len(self.known) == len(self.first_terms):
            self.first_terms = np.resize(self.first_terms, (2 * len(self.known) + 1, len(self.rows)))
        self.first_terms[len(self.known)] = terms.values[:, 0]
        self.known.append(terms)
        self.places = np.append(self.places, column.place)

    def terms(self, column: Column) -> _Terms | None:
        if not column.is_numeric:
            codes = column.codes[self.rows]
            if not 1 < len(np.unique(codes)) <= MOST_LEVELS:
                return None
            indicators = standardized((codes[:, None] == np.unique(codes)[1:]).astype(float))
            return _Terms(column, indicators, rounding=np.zeros_like(indicators))
        values = column.values[self.rows]
        rounding = column.rounding(values)
        if self.is_log:
            if column.levels[0] <= 0:
                return None
            rounding = rounding / values
            values = np.log(values)
        scaled = standardized(values[:, None])
        if not scaled.any():
            return None
        return _Terms(column, scaled, rounding[:, None] * (np.ptp(scaled) / np.ptp(values)))

    def single_source(self, target: _Terms, comparisons: int) -> Column | None:
        """Return the column of which, on this scale, the target is a linear function, if there is one."""
        if not self.known:
            return None
        correlations = np.abs(self.first_terms[: len(self.known)] @ target.values[:, 0])
        closest = self.known[int(correlations.argmax())]
        return closest.column if _is_formula(target, [closest], comparisons * len(self.known)) else None

    def several_sources(self, target: _Terms, comparisons: int) -> list[Column]:
        """Return the columns of which, on this scale, the target is a linear function, or none."""
        sources = self._nearest(target.column)
        if not _fits(target, sources):
            return []
        for source in sources[::-1]:
            others = [each for each in sources if each is not source]
            if _fits(target, others):
                sources = others
        if not _is_formula(target, sources, comparisons * len(self.known) ** min(len(sources), 2)):
            return []
        return sorted((each.column for each in sources), key=lambda each: each.place)

    def _nearest(self, column: Column) -> list[_Terms]:
        """Return the known columns nearest to this one, as many as the rows allow."""
        room = min(MOST_TERMS, len(self.rows) - LEAST_SPARE_POINTS - 2)
        nearest = []
        for index in np.argsort(np.abs(self.places - column.place), kind="stable")[:MOST_TERMS]:
            terms = self.known[index]
            if terms.values.shape[1] <= room:
                nearest.append(terms)
                room -= terms.values.shape[1]
        return nearest


def _fits(target: _Terms, sources: Sequence[_Terms]) -> bool:
    """Return whether the best linear formula misses the target by no more than rounding explains."""
    if not sources:
        return False
    design = np.hstack([each.values for each in sources])
    coefficients = np.linalg.lstsq(design, target.values[:, 0], rcond=1e-9)[0]
    misfits = target.values[:, 0] - design @ coefficients
    if np.linalg.norm(misfits) > LARGEST_MISFIT:
        return False
    rounding = target.rounding[:, 0].copy()
    # Round settings are exact. Only the others may have been rounded after the calculation.
    inexact = np.concatenate([[each.column.is_scattered] * each.values.shape[1] for each in sources])
    rounding += np.hstack([each.rounding for each in sources]) @ np.where(inexact, np.abs(coefficients), 0)
    return bool(np.linalg.norm(misfits) <= np.linalg.norm(rounding) + 1e-9)


def _is_formula(target: _Terms, sources: Sequence[_Terms], comparisons: int) -> bool:
    """Return whether the sources fit the target at more points than they would by chance."""
    if not _fits(target, sources):
        return False
    design = np.hstack([each.values for each in sources])
    points = len(np.unique(design, axis=0))
    unknowns = np.linalg.matrix_rank(design, tol=1e-9) + 1
    is_proportional = len(sources) == 1 and _is_proportional(target.column, sources[0].column)
    if points - unknowns + is_proportional < LEAST_SPARE_POINTS:
        return False
    # Each spare row would fit by chance as often as two rows have the same value, or as a number fits by luck.
    chance = target.column.collision_chance
    if target.column.is_scattered:
        chance = min(chance, 2 * LARGEST_MISFIT)
    return chance ** (len(design) - unknowns) * comparisons < max(SIGNIFICANCE, 0.05 * is_proportional)


def _is_proportional(first: Column, second: Column) -> bool:
    """Return whether one column is the other in another unit."""
    if not second.is_numeric or second.levels[-1] == 0:
        return False
    factor = first.levels[-1] / second.levels[-1]
    return bool(np.allclose(first.values, factor * second.values, rtol=1e-2, atol=0))

"""Weighs the signs that a column was measured, and not set."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...common.arrays import Array
from ..cells import is_censored
from . import headings
from .columns import MOST_LEVELS, Column, distinct_rows, spread_rows, standardized
from .verdicts import Doubt, Role, Verdict, not_searched

SAMPLE_ROWS = 1000
MOST_TERMS = 60
LEAST_ROWS = 6
CLOSE_CORRELATION = 0.9
CLOSE_FIT = 0.7  # the share of the variance that the settings explain
SIGNIFICANCE = 0.005


@dataclass(frozen=True)
class _Signs:
    """The signs that a column was measured. A setting can show any one of them.

    Attributes:
        is_later: It stands after a result, and settings stand before that.
        is_order_telling: The sheet seems to have its settings first.
        is_named: Its heading names a measurement.
        is_unmistakable: That heading could hardly name a setting.
        is_beside_result: Only outcomes stand between it and the result.
        is_uneven: Its numbers are scattered, where most settings have a few round levels.
        is_censored: It has cells such as <0.1 or n.d.
        tracks_result: It rises or falls with a result.
        follows_settings: The settings explain more of it than they would by chance.
        follows_closely: They explain most of it.
    """

    column: Column
    is_later: bool
    is_order_telling: bool
    is_named: bool
    is_unmistakable: bool
    is_beside_result: bool
    is_uneven: bool
    is_censored: bool
    tracks_result: bool
    follows_settings: bool
    follows_closely: bool

    @property
    def are_convincing(self) -> bool:
        if self.column.lacks_with_result and (self.is_later or self.is_named or self.is_uneven):
            return True
        if self.is_later and (self.is_named or self.is_censored):
            return True
        if self.is_censored and self.column.distinct > self.column.filled / 2:
            return True
        if not (self.column.is_scattered or self.is_uneven):
            return self.is_named and self.follows_closely
        if self.is_named and not (self.is_later or self.is_unmistakable):
            return self.tracks_result or self.follows_settings
        behaves_so = self.is_uneven or self.tracks_result or self.follows_settings
        if (self.is_later and self.is_order_telling) or self.is_named:
            return behaves_so or (self.is_named and self.is_beside_result)
        return self.column.is_scattered and self.follows_closely and (self.is_uneven or self.tracks_result)

    @property
    def clauses(self) -> list[str]:
        """The signs that it shows, in words."""
        is_scattered = self.column.is_scattered
        signs = {
            "it stands after the result": self.is_later,
            "its heading names a measurement": self.is_named,
            "it is filled only where there is a result": self.column.lacks_with_result,
            "it has values beyond a detection limit": self.is_censored,
            "its numbers are scattered, unlike the settings": self.is_uneven,
            "it follows the result": is_scattered and self.tracks_result and (self.is_later or self.follows_settings),
            "it follows the settings": is_scattered and self.follows_settings and (self.is_later or self.is_named),
            "the settings predict it": is_scattered and self.follows_closely and not (self.is_later or self.is_named),
        }
        return [clause for clause, is_shown in signs.items() if is_shown]


class _LikelySettings:
    """The columns that show no sign of being measured. The others are compared with them."""

    def __init__(self, columns: Sequence[Column], parts: Collection[Column], rows: Array) -> None:
        self.columns = set(columns)
        # Parts of a mixture are scattered by weighing, which says nothing about how the other settings were chosen.
        self.weighed = {part for part in parts if part.is_scattered}
        self.rows = rows
        levelled = [column for column in columns if not column.is_scattered]
        self.levelled = set(levelled)
        self.level_counts = {column: column.distinct for column in levelled[:MOST_TERMS]}
        self.regressors = {column: _regressors(column, rows) for column in [*levelled, *columns][:MOST_TERMS]}

    def count_without(self, column: Column) -> int:
        return len(self.columns) - 1 if column in self.columns else len(self.columns)

    def contrast_with(self, column: Column) -> bool:
        """Return whether a column has many numbers that are not round, while most of the others have a few levels."""
        counts = [count for other, count in self.level_counts.items() if other is not column]
        if not column.is_numeric or column.filled < LEAST_ROWS:
            return False
        levelled_count = len(self.levelled) - 1 if column in self.levelled else len(self.levelled)
        if levelled_count < (self.count_without(column) - len(self.weighed)) / 2:
            return False
        if column.is_scattered:
            return True
        if not counts:
            return False
        # A measurement with a narrow range, such as a pH, repeats itself too.
        is_round = column.spacing != column.last_digit or column.typical_digits < 2
        return not is_round and column.distinct >= max(LEAST_ROWS, 3 * float(np.median(counts)))

    def fit(self, column: Column) -> "_Fit":
        """Regress a column on them. Measurements come last in a sheet, so scattered ones to its right are left out."""
        if not column.is_numeric:
            return _Fit()
        explaining = [
            terms
            for other, terms in self.regressors.items()
            if other is not column and (other.place < column.place or not other.is_scattered)
        ]
        return _fit(column, self.rows, explaining)


def measured_verdicts(
    columns: Sequence[Column],
    *,
    excluded: Collection[Column],
    settings: Sequence[Column],
    parts: Collection[Column],
    results: Sequence[Column],
    later: Collection[Column],
) -> dict[str, Verdict]:
    """Return verdicts on the columns that look measured: an outcome, or else a setting with a doubt.

    Args:
        columns: The columns to decide on, from left to right.
        excluded: Those of them that the user said are no settings.
        settings: Further columns that are known to be settings.
        parts: Those of the settings that are parts of a mixture.
        results: The columns of the outcomes that the goals use.
        later: Those of the columns that stand after a result.
    """
    rows = spread_rows(len(results[0].cells), SAMPLE_ROWS)
    series = headings.in_a_series(each.heading for each in [*columns, *settings])
    named = {each for each in columns if headings.names_a_measurement(each.heading) and each.heading not in series}
    unsuspected = [each for each in columns if each not in later and each not in named]
    likely = _LikelySettings([*(each for each in unsuspected if each not in excluded), *settings], parts, rows)
    # With as many columns like settings after the result as before it, their place says little.
    alike = [each for each in later if not each.is_scattered and each.is_complete and each.distinct <= each.filled / 2]
    is_order_telling = len(alike) < len(likely.columns)
    verdicts = {}
    is_beside_result = True
    for column in reversed(columns):
        if not likely.count_without(column):
            continue
        fit = likely.fit(column)
        is_uneven = likely.contrast_with(column)
        is_reading = (is_uneven or column in later) and column.is_scattered and headings.names_a_reading(column.heading)
        signs = _Signs(
            column=column,
            is_later=column in later,
            is_order_telling=is_order_telling,
            is_named=is_reading or column in named,
            is_unmistakable=column in named and headings.names_only_a_measurement(column.heading),
            is_beside_result=is_beside_result,
            is_uneven=is_uneven,
            is_censored=any(map(is_censored, column.words.values())) and len(column.levels) > 1,
            tracks_result=column.is_numeric and any(_tracks(column, result, rows) for result in results),
            follows_settings=fit.chance < SIGNIFICANCE,
            follows_closely=fit.explained >= CLOSE_FIT and fit.chance * len(columns) < SIGNIFICANCE,
        )
        if signs.are_convincing:
            verdicts[column.heading] = not_searched(Role.OUTCOME, "; ".join(signs.clauses[:2]), column.heading)
            continue
        if signs.clauses:
            doubt = Doubt.other_role(f"if it is measured ({signs.clauses[0]})", column.heading, Role.OUTCOME)
            verdicts[column.heading] = Verdict(Role.SETTING, "", (doubt,))
        if column not in later:
            is_beside_result = False
    return verdicts | _among_outcomes(columns, later, verdicts)


def _among_outcomes(
    columns: Sequence[Column], later: Collection[Column], verdicts: dict[str, Verdict]
) -> dict[str, Verdict]:
    """Settle the doubtful columns that stand among outcomes after the result, unless they have a few round levels."""
    roles = {column: verdicts[column.heading].role for column in columns if column.heading in verdicts}
    if Role.OUTCOME not in roles.values():
        return {}
    settled = {}
    for column, role in roles.items():
        if role == Role.OUTCOME or column not in later:
            continue
        is_text = not column.is_numeric and column.is_complete
        if column.is_scattered or is_text:
            settled[column.heading] = not_searched(Role.OUTCOME, "it stands among other outcomes", column.heading)
    return settled


def _tracks(column: Column, result: Column, rows: Array) -> bool:
    pairs = np.column_stack([column.values[rows], result.values[rows]])
    pairs = pairs[~np.isnan(pairs).any(1)]
    if len(pairs) < LEAST_ROWS:
        return False
    ranks = standardized(stats.rankdata(pairs, axis=0))
    return bool(abs(ranks[:, 0] @ ranks[:, 1]) >= CLOSE_CORRELATION)


def _regressors(column: Column, rows: Array) -> Array:
    """Return what a setting adds to a regression: its ranks and their squares, or an indicator for each label."""
    codes = column.codes[rows]
    if not column.is_numeric:
        return (codes[:, None] == np.unique(codes)[1:MOST_LEVELS]).astype(float)
    ranks = standardized(stats.rankdata(codes)[:, None])
    return np.hstack([ranks, standardized(ranks**2)])


@dataclass(frozen=True)
class _Fit:
    """The share of a column's variance that a regression explains, adjusted for its size, and the F-test's p-value."""

    explained: float = 0.0
    chance: float = 1.0


def _fit(column: Column, rows: Array, regressors: Sequence[Array]) -> _Fit:
    """Regress the ranks of a column on the settings."""
    if not regressors:
        return _Fit()
    table = np.column_stack([column.values[rows], *regressors])[column.is_filled[rows], : 1 + MOST_TERMS]
    # A setting is the same in each replicate, and so would seem to be predicted.
    table = table[distinct_rows(table)]
    count = len(table)
    if count < LEAST_ROWS:
        return _Fit()
    design = standardized(table[:, 1 : 1 + count // 2])
    ranks = standardized(stats.rankdata(table[:, :1], axis=0))[:, 0]
    coefficients, _, terms, _ = np.linalg.lstsq(design, ranks, rcond=1e-9)
    if not terms or not ranks.any():
        return _Fit()
    unexplained = max(float(np.sum((ranks - design @ coefficients) ** 2)), 1e-12)
    spare = count - terms - 1
    ratio = (1 - unexplained) / terms / (unexplained / spare)
    return _Fit(explained=1 - unexplained * (count - 1) / spare, chance=float(stats.f.sf(ratio, terms, spare)))

"""Weighs the signs that a column was measured, and not set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...common.arrays import Array
from ..cells import is_censored
from . import headings
from .columns import MOST_LEVELS, Column, spread_rows, standardized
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
        is_named: Its heading names a measurement.
        is_beside_result: Only outcomes stand between it and the result.
        is_uneven: Its numbers are scattered, where most settings have a few round levels.
        is_censored: It has cells such as <0.1 or n.d.
        tracks_result: It rises or falls with a result.
        follows_settings: The settings explain more of it than they would by chance.
        follows_closely: They explain most of it.
    """

    column: Column
    is_later: bool
    is_named: bool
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
        behaves_so = self.is_uneven or self.tracks_result or self.follows_settings
        if self.is_later or self.is_named:
            return behaves_so or (self.is_named and self.is_beside_result)
        return self.follows_closely and (self.is_uneven or self.tracks_result)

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


def measured_verdicts(
    columns: Sequence[Column], settings: Sequence[Column], results: Sequence[Column], later: Sequence[Column]
) -> dict[str, Verdict]:
    """Return verdicts on the columns that look measured: an outcome, or else a setting with a doubt.

    Args:
        columns: The columns to decide on, from left to right.
        settings: Further columns that are known to be settings.
        results: The columns of the outcomes that the goals use.
        later: Those of the columns that stand after a result.
    """
    likely = [each for each in columns if each not in later and not headings.names_a_measurement(each.heading)]
    likely += settings
    levelled = [column for column in likely if not column.is_scattered]
    rows = spread_rows(len(results[0].cells), SAMPLE_ROWS)
    regressors = {column: _regressors(column, rows) for column in (levelled + likely)[:MOST_TERMS]}
    verdicts = {}
    is_beside_result = True
    for column in reversed(columns):
        # Before the result, measurements come last, so only what stands to the left of a column can explain it.
        explaining = [
            terms
            for other, terms in regressors.items()
            if other is not column and (other.place < column.place or not other.is_scattered)
        ]
        fit = _fit(column, rows, explaining) if column.is_numeric else _Fit()
        is_significant = fit.chance < SIGNIFICANCE
        signs = _Signs(
            column=column,
            is_later=column in later,
            is_named=headings.names_a_measurement(column.heading),
            is_beside_result=is_beside_result,
            is_uneven=_is_uneven(column, levelled, likely),
            is_censored=any(map(is_censored, column.words.values())) and len(column.levels) > 1,
            tracks_result=column.is_numeric and any(_tracks(column, result, rows) for result in results),
            follows_settings=is_significant,
            follows_closely=fit.explained >= CLOSE_FIT and fit.chance * len(columns) < SIGNIFICANCE,
        )
        has_other_settings = any(other is not column for other in likely[:2])
        is_outcome = signs.are_convincing and has_other_settings
        if is_outcome:
            verdicts[column.heading] = not_searched(Role.OUTCOME, "; ".join(signs.clauses[:2]), column.heading)
        elif signs.clauses and has_other_settings:
            doubt = Doubt.other_role(f"if it is measured ({signs.clauses[0]})", column.heading, Role.OUTCOME)
            verdicts[column.heading] = Verdict(Role.SETTING, "", (doubt,))
        if not is_outcome and column not in later:
            is_beside_result = False
    return verdicts | _among_outcomes(later, verdicts)


def _among_outcomes(later: Sequence[Column], verdicts: dict[str, Verdict]) -> dict[str, Verdict]:
    """Where some columns after the result are outcomes, so are the others, unless they have a few round levels."""
    undecided = [each for each in later if each.heading in verdicts and verdicts[each.heading].role == Role.SETTING]
    if not any(each.heading in verdicts and each not in undecided for each in later):
        return {}
    reason = "it stands after the result, among other outcomes"
    return {
        column.heading: not_searched(Role.OUTCOME, reason, column.heading)
        for column in undecided
        if column.is_scattered or (not column.is_numeric and column.is_complete)
    }


def _is_uneven(column: Column, levelled: Sequence[Column], likely: Sequence[Column]) -> bool:
    """Return whether a column has many numbers that are not round, while most likely settings have a few levels."""
    if not column.is_numeric or column.filled < LEAST_ROWS:
        return False
    counts = [other.distinct for other in levelled if other is not column]
    other_count = len(likely) - (column in likely)
    if not counts or len(counts) < other_count / 2:
        return False
    if column.is_scattered:
        return True
    # A measurement with a narrow range, such as a pH, repeats itself too.
    is_round = column.spacing != column.last_digit or column.typical_digits < 2
    return not is_round and column.distinct >= max(LEAST_ROWS, 3 * float(np.median(counts)))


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
    is_known = column.is_filled[rows]
    count = int(is_known.sum())
    if not regressors or count < LEAST_ROWS:
        return _Fit()
    design = standardized(np.hstack(regressors)[is_known, : min(MOST_TERMS, count // 2)])
    ranks = standardized(stats.rankdata(column.values[rows][is_known])[:, None])[:, 0]
    coefficients, _, terms, _ = np.linalg.lstsq(design, ranks, rcond=1e-9)
    if not terms or not ranks.any():
        return _Fit()
    unexplained = max(float(np.sum((ranks - design @ coefficients) ** 2)), 1e-12)
    spare = count - terms - 1
    ratio = (1 - unexplained) / terms / (unexplained / spare)
    return _Fit(explained=1 - unexplained * (count - 1) / spare, chance=float(stats.f.sf(ratio, terms, spare)))

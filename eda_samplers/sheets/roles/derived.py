"""Decides which columns follow from others, and so cannot be set freely."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import gammaln
from scipy.stats import rankdata

from ...common.arrays import Array
from . import headings
from .bookkeeping import is_shuffled_count
from .columns import MOST_LEVELS, Column
from .determination import Experiments, determines
from .formulas import find_formulas
from .verdicts import Doubt, Role, Verdict, listed, not_searched

SIGNIFICANCE = 0.01  # for all pairs of columns together
SUSPICION = 0.25  # for one pair: with a smaller chance of luck, a doubt is raised
LEAST_RANKS = 5
MOST_GRADES = 5
LEAST_MONOTONE_LEVELS = 8
MOST_SOURCES = 200  # of numeric columns that are tried as the one that determines others


@dataclass
class Dependence:
    """The verdicts on the columns that follow from others, and the doubts about settings that may do so."""

    verdicts: dict[str, Verdict] = field(default_factory=dict)
    doubts: dict[str, Doubt] = field(default_factory=dict)


def verdicts_by_result(
    columns: Sequence[Column], results: Sequence[Column], later: Collection[Column]
) -> dict[str, Verdict]:
    """Return the verdicts on the columns that hold a result's rank or, if they stand after it, its grade."""
    is_uniform_design = sum(map(is_shuffled_count, columns)) > 2
    verdicts = {}
    for result in results:
        known = ~np.isnan(result.values)
        if len(np.unique(result.values[known])) < LEAST_RANKS:
            continue
        # Of all orders of the results, two are rankings.
        log_chance = np.log(2 * max(len(columns), 1)) - gammaln(known.sum() + 1)
        may_be_luck = is_uniform_design or log_chance > np.log(SIGNIFICANCE)
        for column in (each for each in columns if each.distinct > 1):
            is_suspect = column in later or headings.names_a_measurement(column.heading)
            may_be_rank = column.is_numeric and (is_suspect or not may_be_luck)
            if may_be_rank and _is_rank(column.values[known], result.values[known]):
                reason = f"it is the rank of {result.heading}"
                verdicts[column.heading] = not_searched(Role.DERIVED, reason, column.heading)
            elif column in later and _is_grade(column.codes[known], result.values[known]):
                reason = f"it follows from {result.heading}"
                verdicts[column.heading] = not_searched(Role.DERIVED, reason, column.heading)
    return verdicts


def _is_grade(codes: Array, results: Array) -> bool:
    """Return whether each value of a column has a range of the results to itself, and that is no luck."""
    counts = np.unique(codes, return_counts=True)[1]
    order = np.argsort(results, kind="stable")
    changes = np.flatnonzero(np.diff(codes[order]))
    if len(changes) != len(counts) - 1:
        return False
    # A setting with a large effect parts the results too, but it leaves a gap between them.
    if len(counts) <= MOST_GRADES and np.diff(results[order]).argmax() in changes:
        return False
    log_arrangements = gammaln(len(codes) + 1) - gammaln(counts + 1).sum()
    return bool(gammaln(len(counts) + 1) - log_arrangements < np.log(SIGNIFICANCE / 10))


def _is_rank(values: Array, results: Array) -> bool:
    if np.isnan(values).any() or values.min() not in (0, 1, 1.5) or values.max() > len(values):
        return False
    if len(np.unique(values)) < len(np.unique(results)) or np.diff(np.unique(values)).min() < 1:
        return False
    is_dense = (np.diff(np.unique(values)) == 1).all()
    if not is_dense and np.abs(rankdata(values) - values).max() > np.bincount(values.astype(int)).max():
        return False
    rises = np.diff(results[np.argsort(values, kind="stable")])
    return bool((rises >= 0).all() or (rises <= 0).all())


def find_dependence(columns: Sequence[Column], parts: Sequence[Column], later: Collection[Column]) -> Dependence:
    """Find the columns that follow from others.

    Args:
        columns: The columns to decide on.
        parts: The parts of mixtures, which others may follow from.
        later: Those of the columns that stand after the result.
    """
    found = Dependence()
    if len(columns) + len(parts) < 2:
        return found
    # Measurements differ between replicates, which would then count as experiments of their own.
    designed = [each for each in columns if not (each.is_scattered and _may_be_measured(each, later))]
    if designed:
        experiments = Experiments([*designed, *parts])
        _add_described(found, experiments, designed, parts)
    _add_calculated(found, [each for each in columns if each.heading not in found.verdicts], parts, later)
    if designed:
        _add_confounded(found, experiments, [each for each in designed if each.heading not in found.verdicts])
    return found


def _may_be_measured(column: Column, later: Collection[Column]) -> bool:
    return column in later or headings.names_a_measurement(column.heading)


def _derived(column: Column, reason: str, sources: Sequence[Column]) -> Verdict:
    verdict = Verdict(Role.DERIVED, reason)
    as_setting = ("--role", column.heading, Role.SETTING.value)
    verdict = verdict.doubted(Doubt("if you set it freely", (as_setting,)))
    if len(sources) == 1 and sources[0].is_numeric and sources[0].distinct == column.distinct:
        swap = (as_setting, ("--role", sources[0].heading, Role.DERIVED.value))
        verdict = verdict.doubted(Doubt(f"to set it in place of {sources[0].heading}", swap))
    return verdict


def _add_described(
    found: Dependence, experiments: Experiments, columns: Sequence[Column], parts: Sequence[Column]
) -> None:
    """Add the columns that a choice determines, and the labels that only name a combination of settings."""
    choices = [column for column in columns if not column.is_numeric]
    pairs = len(choices) * len(columns)
    for choice in sorted(choices, key=lambda each: (not each.is_complete, -each.distinct)):
        if choice.heading in found.verdicts or choice.distinct == choice.filled:
            continue
        chances = experiments.determined_by(choice)
        others = [each for each in experiments.columns if each is not choice and each.heading not in found.verdicts]
        determines_all = all(each in chances for each in others)
        described = [each for each in others if each in chances and _varies_with(each, choice)]
        if _names_combinations(choice, described, parts, determines_all):
            reason = f"it names each combination of {listed([each.heading for each in described])}"
            found.verdicts[choice.heading] = _naming(choice, reason, [each for each in described if each not in parts])
            continue
        for column in described:
            if column in parts:
                continue
            # Where the choice is all that was varied, only the replicates show that the column goes with it.
            is_replicated = determines_all and choice.counts.min() > 1
            # Nobody sets a number such as 145.2 twice by luck.
            is_peculiar = column.is_numeric and column.typical_digits > 2 and chances[column] < SUSPICION
            if chances[column] * pairs < SIGNIFICANCE or is_replicated or is_peculiar:
                verdict = _derived(column, f"it has one value for each {choice.heading}", [choice])
                found.verdicts[column.heading] = replace(verdict, source=choice.heading)
            elif chances[column] < SUSPICION:
                case = f"if it is fixed for each {choice.heading}, as it is in the sheet"
                found.doubts[column.heading] = Doubt.other_role(case, column.heading, Role.DERIVED)


def _varies_with(column: Column, choice: Column) -> bool:
    """Return whether a column has several values, and none where the choice has none."""
    return column.distinct > 1 and not (column.is_filled & ~choice.is_filled).any()


def _names_combinations(
    choice: Column, described: Sequence[Column], parts: Sequence[Column], determines_all: bool
) -> bool:
    """Return whether labels such as F1 and F2 name recipes, so that what they determine are the real settings."""
    if parts and all(part in described for part in parts) and choice.distinct > 2:
        return True
    if len(described) < 2:
        return False
    combinations = np.unique(np.column_stack([column.codes for column in described]), axis=0)
    if len(combinations) < choice.distinct:
        return False
    is_crossed = all(column.distinct <= choice.distinct / 2 for column in described)
    is_numbered = len({re.sub(r"\d+", "0", label) for label in choice.labels}) == 1
    return is_crossed or (is_numbered and determines_all and not headings.names_a_kind(choice.heading))


def _naming(choice: Column, reason: str, described: Sequence[Column]) -> Verdict:
    flags = [("--role", choice.heading, Role.SETTING.value)]
    flags += [("--role", column.heading, Role.DERIVED.value) for column in described]
    return Verdict(Role.IDENTITY, reason, (Doubt("if you can only choose among these", tuple(flags)),))


def _add_calculated(
    found: Dependence, columns: Sequence[Column], parts: Sequence[Column], later: Collection[Column]
) -> None:
    """Add the columns that a formula gives. Of those that it ties, the ones with few, round values are the settings."""
    complete = [column for column in columns if column.is_complete]
    choices = [column for column in complete if not column.is_numeric]

    def order(column: Column) -> tuple[bool, float, bool, int]:
        return column in later, min(column.distinct, column.filled / 2), column.typical_digits > 2, column.place

    targets = sorted((column for column in complete if column.is_numeric), key=order)
    measured = {column for column in later if column.is_scattered}
    for column, sources in find_formulas(targets, given=[*choices, *parts], no_sources=measured).items():
        if any(source.is_numeric for source in sources):
            reason = f"it can be calculated from {listed([source.heading for source in sources])}"
            found.verdicts[column.heading] = _derived(column, reason, [each for each in sources if each not in parts])


def _add_confounded(found: Dependence, experiments: Experiments, columns: Sequence[Column]) -> None:
    """Add the columns that a number determines by no formula that we know, and doubts where that may be luck."""
    numeric = [column for column in columns if column.is_numeric and column.is_complete]
    pairs = len(numeric) * len(columns)
    undecided = set(columns)
    for source in numeric[:MOST_SOURCES]:
        if source.heading in found.verdicts:
            continue
        for column in numeric:
            if column.place > source.place and column.heading not in found.verdicts and _is_monotone(column, source):
                reason = f"it rises or falls strictly with {source.heading}"
                found.verdicts[column.heading] = _derived(column, reason, [source])
        if source.distinct > min(source.filled / 2, MOST_LEVELS):
            continue
        for column, chance in experiments.determined_by(source).items():
            is_first_of_twins = column.place < source.place and column.distinct == source.distinct
            is_open = column in undecided and column.heading not in found.verdicts and column.distinct > 1
            if is_open and not is_first_of_twins and chance * pairs < SIGNIFICANCE:
                case = f"if it is fixed for each {source.heading}, as it is in the sheet"
                found.doubts.setdefault(column.heading, Doubt.other_role(case, column.heading, Role.DERIVED))


def _is_monotone(column: Column, source: Column) -> bool:
    if column.distinct != source.distinct or source.distinct < LEAST_MONOTONE_LEVELS:
        return False
    if not determines(source, column):
        return False
    rises = np.diff(column.values[np.argsort(source.values, kind="stable")])
    return bool((rises >= 0).all() or (rises <= 0).all())

"""Finds the readings from which a result was calculated, such as replicates or two peak areas."""

from collections.abc import Sequence

import numpy as np

from . import headings
from .columns import Column, spread_rows
from .formulas import MOST_TERMS, SAMPLE_ROWS, find_formulas
from .verdicts import Doubt, Role, Verdict, listed, not_searched

LEAST_RESULTS = 4  # that differ


def reading_verdicts(
    result: Column,
    columns: Sequence[Column],
    *,
    left_out: Sequence[Column],
    settings: Sequence[Column],
) -> dict[str, Verdict]:
    """Return verdicts on the columns that give the result by a formula: an outcome, or else a setting with a doubt.

    A measured result is no exact function of its settings. A simulated one can be, but then it uses all of them.

    Args:
        result: The column of an objective.
        columns: The columns to decide on.
        left_out: The numeric columns that the user said are no settings.
        settings: Further columns that are known to be settings.
    """
    # A product of powers is fitted to logarithms, so a result of zero is left out like one that failed.
    rows = np.flatnonzero(~np.isnan(result.values) & (result.values != 0))
    rows = rows[spread_rows(len(rows), SAMPLE_ROWS)]
    if len(np.unique(result.values[rows])) < LEAST_RESULTS:
        return {}
    # What stands after the result may have been calculated from it.
    possible = [*columns, *(each for each in left_out if each.place < result.place)]
    nearest = sorted(possible, key=lambda each: abs(each.place - result.place))[:MOST_TERMS]
    sample = [each.in_rows(rows) for each in sorted(nearest, key=lambda each: each.place)]
    target = result.in_rows(rows)
    replicates = _replicates(target, sample)
    sources = replicates or _sources(target, sample)
    names = [source.heading for source in sources]
    others = [each for each in [*columns, *settings] if each.heading not in names]
    if not sources or not others:
        return {}
    if replicates:
        reason = f"{result.heading} is the mean of {listed(names)}"
        return {name: not_searched(Role.OUTCOME, reason, name) for name in names}
    reason = f"{result.heading} can be calculated from {listed(names)}"
    readings = [source.heading for source in sources if source.is_scattered]
    # Where the settings are scattered too, or a measurement is named, the formula may also hold a setting.
    has_design = 2 * sum(each.is_scattered and each not in settings for each in others) <= len(others)
    named = list(filter(headings.names_a_measurement, readings))
    certain = (named or readings) if has_design else []
    verdicts = {}
    for name in readings:
        if name in certain:
            verdicts[name] = not_searched(Role.OUTCOME, reason, name)
        else:
            doubt = Doubt.other_role(f"if it is measured ({reason})", name, Role.OUTCOME)
            verdicts[name] = Verdict(Role.SETTING, "", (doubt,))
    return verdicts


def _sources(result: Column, columns: Sequence[Column]) -> list[Column]:
    complete = [column for column in columns if column.is_complete]
    return find_formulas([result], given=complete, no_sources=()).get(result, [])


def _replicates(result: Column, columns: Sequence[Column]) -> list[Column]:
    """Return the neighbouring columns whose mean is the result, if there are any. They may have empty cells."""
    numeric = [column for column in columns if column.is_numeric]
    for first in range(len(numeric) - 1):
        table = np.column_stack([column.values for column in numeric[first:]])
        with np.errstate(over="ignore", invalid="ignore"):
            means = np.nancumsum(table, axis=1) / np.cumsum(~np.isnan(table), axis=1)
            misfits = np.abs(means - result.values[:, None])
        # The replicates may have been rounded as well as their mean.
        tolerance = np.minimum(2 * result.rounding(result.values), np.ptp(result.values) / 20)
        for last in np.flatnonzero((misfits <= tolerance[:, None]).all(0))[::-1]:
            run = numeric[first : first + last + 1]
            # Settings of a design have a few levels, whatever their mean.
            if last > 0 and all(column.distinct > min(column.filled, result.distinct) / 2 for column in run):
                return run
    return []

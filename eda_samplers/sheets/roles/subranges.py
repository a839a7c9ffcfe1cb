"""Finds ranges that depend on a choice, as a nozzle's temperature does on the material."""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln

from ...common.arrays import Array
from ...space.parameters import Categorical, Float, Int, Ordinal, Parameter
from .columns import DIGITS, MOST_LEVELS, Column
from .determination import Experiments, determines
from .verdicts import Doubt, listed

MOST_COLUMNS = 30  # of choices, and of numeric settings
MOST_CHOICES = 12
LEVELS_PER_CHOICE = 5  # that stand for a range with too many values to list
LARGEST_SHARE = 0.75  # of the experiments: a choice whose range holds more is not confined
SIGNIFICANCE = 0.02  # for all pairs of columns together


def doubts_about_subranges(settings: Mapping[Column, Parameter | None]) -> dict[str, Doubt]:
    """Return a doubt about each numeric setting of which some choice was only tried in a part of the range."""
    complete = [column for column in settings if column.is_complete]
    labelled = [each for each in complete if isinstance(settings[each], Categorical) and not each.is_numeric]
    choices = [each for each in labelled if each.distinct <= MOST_CHOICES][:MOST_COLUMNS]
    numeric = [each for each in complete if each.is_numeric and each.distinct > 2][:MOST_COLUMNS]
    if not choices or not numeric:
        return {}
    experiments = Experiments([*choices, *numeric])
    codes = dict(zip(experiments.columns, experiments.codes.T, strict=True))
    doubts = {}
    for column in numeric:
        chances = {choice: _chance(codes[choice], codes[column]) for choice in choices}
        choice = min(chances, key=chances.__getitem__)
        if chances[choice] * len(choices) * len(numeric) < SIGNIFICANCE and not determines(choice, column):
            doubts[column.heading] = _doubt(column, settings[column], choice)
    return doubts


def _chance(labels: Array, levels: Array) -> float:
    """Return about the chance that, by luck, some label keeps to as narrow a range as one of these does."""
    total = len(labels)
    least = 1.0
    for label in np.unique(labels):
        own = levels[labels == label]
        within = np.count_nonzero((levels >= own.min()) & (levels <= own.max()))
        if within > LARGEST_SHARE * total:
            continue
        # Its rows are drawn without replacement, and the range could have lain elsewhere.
        log_within = gammaln(within + 1) - gammaln(within - len(own) + 1)
        log_anywhere = gammaln(total + 1) - gammaln(total - len(own) + 1)
        places = min(len(own) * total / within, len(np.unique(levels)))
        least = min(least, places * float(np.exp(log_within - log_anywhere)))
    return least * len(np.unique(labels))


def _doubt(column: Column, parameter: Parameter | None, choice: Column) -> Doubt:
    """Return the doubt whose flags forbid, for each choice, the values outside its own range."""
    tried = {choice.labels[code]: column.values[choice.codes == code] for code in np.unique(choice.codes)}
    flags: list[tuple[str, ...]] = []
    values = _all_values(parameter)
    if values is None:
        # Only single values can be forbidden, so a fine range must become a list of levels.
        shares = np.linspace(0, 1, LEVELS_PER_CHOICE)
        values = np.unique([np.quantile(own, shares, method="nearest") for own in tried.values()])
        if len(column.levels) <= MOST_LEVELS:
            values = column.levels
        flags.append(("--levels", column.heading, *map(_word, values)))
    ranges = []
    for label, own in tried.items():
        outside = values[(values < own.min()) | (values > own.max())]
        if len(outside):
            ranges.append(f"{label} at {_word(own.min())} to {_word(own.max())}")
            assignments = [f"{column.heading}={_word(value)}" for value in outside]
            flags.append(("--forbid", f"{choice.heading}={label}", *assignments))
    return Doubt(f"if each {choice.heading} has its own range (the sheet has {listed(ranges)})", tuple(flags))


def _all_values(parameter: Parameter | None) -> Array | None:
    """Return the values of a parameter that has only a few."""
    if isinstance(parameter, Ordinal):
        return np.array(parameter.levels, float)
    if not isinstance(parameter, Float | Int) or not parameter.step:
        return None
    steps = round((parameter.high - parameter.low) / parameter.step)
    if steps >= MOST_LEVELS:
        return None
    return np.round(parameter.low + parameter.step * np.arange(steps + 1.0), DIGITS)


def _word(number: float) -> str:
    return repr(float(number)).removesuffix(".0")

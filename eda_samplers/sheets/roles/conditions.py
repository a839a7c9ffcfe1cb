"""Finds the setting that decides whether a column is filled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...space.parameters import Categorical, Ordinal, Parameter
from ..text import plain
from .columns import GAP, MOST_LEVELS, SCREENING_ROWS, Column

MOST_VALUES = 200  # of a numeric setting in a condition, which lists them
SIGNIFICANCE = 0.1  # for a numeric setting, which explains gaps by luck more easily than a choice does


@dataclass(frozen=True)
class Explanation:
    """A column applies just where its parent has one of these values. `chance` is that of this being luck."""

    parent: Column
    values: list[Any]
    chance: float


def explain_gaps(applies: Array, settings: Mapping[Column, Parameter]) -> Explanation | None:
    """Return the setting that best explains in which rows a column applies, if any does."""
    explanations = []
    pattern = applies[:SCREENING_ROWS].tobytes()
    for parent, parameter in settings.items():
        has_few_levels = parent.is_numeric and parent.distinct <= min(MOST_LEVELS, parent.filled - 2)
        if not (has_few_levels or isinstance(parameter, Categorical)) or applies[parent.leaders].tobytes() != pattern:
            continue
        with_it = np.unique(parent.codes[applies])
        is_nested = with_it[0] != GAP and parent.filled > applies.sum()
        if not is_nested or np.isin(parent.codes[~applies], with_it).any():
            continue
        chance = _chance(parent, applies)
        if isinstance(parameter, Categorical):
            explanations.append(Explanation(parent, _choices(parent, parameter, with_it), chance))
        elif chance <= SIGNIFICANCE:
            explanations.append(Explanation(parent, _numbers(parent, parameter, with_it), chance))
    usable = [each for each in explanations if each.values]
    return min(usable, key=lambda each: (each.parent.is_numeric, each.chance), default=None)


def _chance(parent: Column, applies: Array) -> float:
    """Return the chance that gaps in random rows would go with the parent's values as well as these do."""
    applies = applies[parent.is_filled]
    codes = parent.codes[parent.is_filled]
    count = int(applies.sum())
    log_arrangements = math.lgamma(len(codes) + 1) - math.lgamma(count + 1) - math.lgamma(len(codes) - count + 1)
    is_threshold = codes[applies].min() > codes[~applies].max() or codes[applies].max() < codes[~applies].min()
    log_fitting = math.log(2) if parent.is_numeric and is_threshold else (parent.distinct - 1) * math.log(2)
    return math.exp(min(log_fitting - log_arrangements, 0))


def _choices(parent: Column, parameter: Categorical, codes: Array) -> list[Any]:
    """Return the parameter's choices for these codes. If it was declared, they may be spelt otherwise."""
    labels = [parent.label_of[each] for each in _spellings(parent, codes)]
    choices = [choice for choice in parameter.choices if choice in labels]
    unmatched = {plain(label) for label in labels if label not in choices}
    return choices + [choice for choice in parameter.choices if choice not in choices and plain(choice) in unmatched]


def _spellings(column: Column, codes: Array) -> list[str]:
    return [column.spellings[index] for index in np.unique(column.cells[np.isin(column.codes, codes)])]


def _numbers(parent: Column, parameter: Any, codes: Array) -> list[float]:
    """Return the parameter's values with which a column applies: those beside a level with which it did."""
    if isinstance(parameter, Ordinal):
        grid = list(parameter.levels)
    elif parameter.step and (parameter.high - parameter.low) / parameter.step <= MOST_VALUES:
        count = math.floor((parameter.high - parameter.low) / parameter.step + 1e-9) + 1
        grid = [round(parameter.low + index * parameter.step, 12) for index in range(count)]
    else:
        return []
    seen = np.unique(parent.codes[parent.is_filled])
    # Between two levels this is above 0 if either applies, and beyond all levels it is as at the nearest.
    weights = np.interp(grid, parent.levels[seen], np.isin(seen, codes).astype(float))
    return [value for value, weight in zip(grid, weights, strict=True) if weight > 1e-6]

"""The values that a setting can take: its range, step and scale, or its choices."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ...common.arrays import Array
from ...common.wording import counted
from ...space.parameters import LARGEST_INTEGER, Categorical, Float, Int, Ordinal, Parameter
from . import headings
from .columns import Column
from .verdicts import Doubt, listed

MOST_STEPS = 2000  # with finer digits, a range is continuous
LEAST_LEVELS = 4  # that show a step wider than the last digit, or a dilution series
FEW_LEVELS = 8
MOST_LISTED = 100
LOG_RATIO = 100
STEPS_BETWEEN_LEVELS = 100  # if the last digit gives more, it is no step that anybody chose


@dataclass(frozen=True)
class Values:
    """A column's parameter, what should be said about how its cells were read, and the other plausible readings."""

    parameter: Parameter
    remarks: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()


def values_of(column: Column, *, has_steps: bool = True) -> Values:
    """Return the values that a column's cells show. A list of candidates needs no steps."""
    if not column.is_numeric:
        return choices_of(column, column.labels)
    if not has_steps:
        return Values(Float(column.levels[0], column.levels[-1], log=_spans_decades(column.levels)))
    if column.levels[0] == 0 and LEAST_LEVELS < len(column.levels) <= MOST_LISTED and _spans_decades(column.levels[1:]):
        # A log scale cannot hold the control, and a linear one would put nearly all proposals in the top decade.
        low, high = _words(column.levels[[0, -1]])
        doubt = Doubt.of("for any value in between", "--float", column.heading, low, high)
        return Values(Ordinal(_plain_numbers(column)), ("it spans decades, and has a zero",), (doubt,))
    parameter = _range(column)
    return Values(parameter, doubts=_doubts_about_range(column, parameter))


def _spans_decades(levels: Array) -> bool:
    return bool(0 < levels[0] <= levels[-1] / LOG_RATIO and np.median(levels) < levels[-1] / 8)


def _is_dilution_series(levels: Array) -> bool:
    """Return whether each level is about the same multiple of the one before, as in 1, 2, 4, 8 and 1, 2, 5, 10."""
    if len(levels) < LEAST_LEVELS or levels[0] <= 0:
        return False
    steps = np.diff(np.log(levels))
    return bool(steps.min() >= np.log(1.75) and steps.max() <= 2 * steps.min())


def _range(column: Column) -> Float | Int:
    low = float(column.levels[0])
    high = float(column.levels[-1])
    is_integer = column.is_whole and max(-low, high) <= LARGEST_INTEGER
    if _spans_decades(column.levels):
        return Int(int(low), int(high), log=True) if is_integer else Float(low, high, log=True)
    log = _is_dilution_series(column.levels)
    step = _step(column)
    if step is None:
        return Float(low, high, log=log)
    if is_integer:
        return Int(int(low), int(high), step=int(step), log=log)
    if column.is_whole or (high - low) / float(step) > MOST_STEPS:
        return Float(low, high, log=log)
    return Float(low, high, step=float(step), log=log)


def _step(column: Column) -> Decimal | None:
    if column.spacing is None or len(column.levels) >= LEAST_LEVELS:
        return column.spacing
    # Two or three levels, such as 40 and 80, are the corners of a design, and what lies between them is of interest.
    is_repeated = column.counts.min(initial=column.filled) > 1
    if is_repeated and not column.is_whole and column.spacing > STEPS_BETWEEN_LEVELS * column.last_digit:
        return column.spacing
    return column.last_digit


def _plain_numbers(column: Column) -> list[float]:
    if column.is_whole and np.abs(column.levels).max() <= LARGEST_INTEGER:
        return [int(level) for level in column.levels]
    return column.levels.tolist()


def _words(numbers: Array) -> list[str]:
    """Return the numbers as they can be typed, with all their digits."""
    return [repr(number).removesuffix(".0") for number in numbers.tolist()]


def _doubts_about_range(column: Column, parameter: Float | Int) -> tuple[Doubt, ...]:
    count = len(column.levels)
    is_repeated = column.filled >= 2 * count
    if column.is_whole and is_repeated and 2 < count <= MOST_LISTED and headings.names_a_kind(column.heading):
        return (Doubt.of("if the numbers are codes", "--choice", column.heading, *_words(column.levels)),)
    is_numbering = column.is_whole and column.levels[0] == 1 and column.levels[-1] == count
    if is_numbering and is_repeated and count > LEAST_LEVELS and np.ptp(column.counts) == 0:
        return (Doubt.of("if it only numbers things, such as ovens or wafers", "--ignore", column.heading),)
    is_series = _is_dilution_series(column.levels)
    if count == 1 or count > FEW_LEVELS or not (is_repeated or is_series):
        return ()
    steps = (parameter.high - parameter.low) / parameter.step if parameter.step else np.inf
    if is_series or steps > 2 * count or (count == 2 and steps > 1.5):
        case = f"if only its {counted(count, 'level')} can be set"
        return (Doubt.of(case, "--levels", column.heading, *_words(column.levels)),)
    if count < LEAST_LEVELS and not column.is_whole:
        return (Doubt.of("for any value in between", "--step", column.heading, "0"),)
    return ()


def choices_of(column: Column, labels: list[str]) -> Values:
    """Return a choice among these of a column's labels, and say which spellings were joined or kept apart."""
    remarks = []
    doubts = []
    for group in column.variants:
        if len({"".join(spelling.split()) for spelling in group}) == 1 or group[0] not in labels:
            continue
        others = [label for label in labels if label not in group]
        if group[1] in labels:
            remarks.append(f"{listed(group)} are kept apart")
            doubts.append(Doubt.of(f"if {listed(group)} are one", "--choice", column.heading, *others, group[0]))
        else:
            remarks.append(f"{listed(group)} are read as one")
            doubts.append(Doubt.of(f"if {listed(group)} differ", "--choice", column.heading, *others, *group))
    return Values(Categorical(labels), tuple(remarks), tuple(doubts))

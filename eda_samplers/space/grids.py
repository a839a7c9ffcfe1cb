"""The values that one parameter can have, as the numbers that a row holds."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

from ..common.arrays import Array
from .parameters import Categorical, Int, Ordinal, Parameter

STEP_SLACK = 1e-9  # a range that falls short of a whole number of steps by so little still has the last one
MOST_DECIMALS = 22  # 10^22 is the largest power of ten that a float holds exactly
LARGEST_SCALED = 1e15  # a float holds all numbers of 15 digits


class Grid(NamedTuple):
    low: float
    high: float
    step: float  # 0 if there is none
    levels: float  # the number of values, which is infinite for a continuous range


def grid_of(parameter: Parameter) -> Grid:
    if isinstance(parameter, Categorical):
        count = len(parameter.choices)
        return Grid(low=0.0, high=count - 1, step=1, levels=count)
    low = parameter.low
    high = parameter.high
    if isinstance(parameter, Ordinal):
        return Grid(low, high, parameter.step, levels=len(parameter.levels))
    if parameter.step is None:
        return Grid(low, high, step=0, levels=math.inf if low < high else 1)
    steps = math.floor((high - low) / parameter.step + STEP_SLACK)
    last = float(Decimal(str(low)) + steps * Decimal(str(parameter.step)))
    return Grid(float(low), min(high, last), parameter.step, levels=steps + 1)


def decimal_scale(low: float, high: float, step: float) -> float:
    """Return the power of ten that makes every value of a grid whole, or 0 if a float cannot hold them so."""
    decimals = max(_decimals(low), _decimals(step))
    if decimals > MOST_DECIMALS or max(abs(low), abs(high)) * 10.0**decimals >= LARGEST_SCALED:
        return 0.0
    return 10.0**decimals


def _decimals(number: float) -> int:
    exponent = Decimal(str(number)).normalize().as_tuple().exponent
    return max(-int(exponent), 0)


def nearest_places(ascending: Array, numbers: Array) -> Array:
    """Return the index of the entry of `ascending` that is nearest to each number."""
    midpoints = ascending[:-1] / 2 + ascending[1:] / 2
    return midpoints.searchsorted(numbers)


def label_of(parameter: Parameter, value: float) -> Any:
    """Return an entry of a row as the user sees it."""
    if isinstance(parameter, Categorical):
        return parameter.choices[int(value)]
    if isinstance(parameter, Ordinal):
        return next((level for level in parameter.levels if level == value), value)
    if isinstance(parameter, Int) and value.is_integer():
        return int(value)
    return value


def expected_values(parameter: Parameter) -> str:
    """Describe a parameter's values, for an error message."""
    if isinstance(parameter, Categorical):
        return f"one of {list(parameter.choices)!r:.500}"
    if isinstance(parameter, Ordinal):
        return f"one of {list(parameter.levels)!r:.500}"
    if isinstance(parameter, Int):
        kind = "a whole number"
        has_steps = parameter.step != 1
    else:
        kind = "a number"
        has_steps = parameter.step is not None
    text = f"{kind} within the bounds [{parameter.low}, {parameter.high}]"
    return f"{text} in steps of {parameter.step}" if has_steps else text

"""An algorithm's options: what each accepts, and its value under each preset."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

PRESETS = ("default", "paper")


@dataclass(frozen=True)
class Check:
    """A test of an argument. Calling it returns the value, or raises an error that says what was `expected`."""

    expected: str
    accepts: Callable[[Any], bool]

    def __or__(self, other: "Check") -> "Check":
        return Check(f"{self.expected} or {other.expected}", lambda value: self.accepts(value) or other.accepts(value))

    def __call__(self, name: str, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if not self.accepts(value):
            raise ValueError(f"{name} must be {self.expected}, got {value!r}")
        return value


def whole(least: int, most: float = math.inf) -> Check:
    limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    return Check(f"a whole number {limits}", lambda value: _is(value, Integral) and least <= value <= most)


def between(low: float, high: float, ends: str = "[]") -> Check:
    """Check for a number in an interval, whose `ends` are a bracket if closed and a parenthesis if open."""

    def accepts(value: Any) -> bool:
        if not _is(value, Real):
            return False
        is_above = value >= low if ends[0] == "[" else value > low
        is_below = value <= high if ends[1] == "]" else value < high
        return is_above and is_below

    return Check(f"a number in {ends[0]}{low}, {high}{ends[1]}", accepts)


def one_of(*choices: str | None) -> Check:
    return Check(" or ".join(map(repr, choices)), lambda value: isinstance(value, str | None) and value in choices)


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


FLAG = Check("True or False", lambda value: isinstance(value, bool))
POSITIVE = between(0, math.inf, "()")
SHARE = between(0, 1)
DEGREES_OF_FREEDOM = between(0, math.inf, "(]")


class Option:
    """An option of an algorithm.

    Args:
        check: What it accepts.
        **presets: Its value under each preset that has it: a constant, or a function of the dimension.
    """

    def __init__(self, check: Check, **presets: Any) -> None:
        self.check = check
        self.presets = presets


def resolve(table: Mapping[str, Option], preset: str, given: Mapping[str, Any], dimension: int) -> dict[str, Any]:
    """Return the value of every option: the one that was given, or else the preset's."""
    one_of(*PRESETS)("preset", preset)
    values = {name: option.presets[preset] for name, option in table.items() if preset in option.presets}
    values = {name: value(dimension) if callable(value) else value for name, value in values.items()}
    for name, value in given.items():
        if name not in values:
            raise TypeError(f"unknown option {name!r} for preset={preset!r}; expected one of {', '.join(values)}")
        values[name] = table[name].check(name, value)
    return values

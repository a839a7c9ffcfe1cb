"""The kinds of parameter that a space is made of."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

LARGEST_INTEGER = 2**52  # a float holds every whole number up to it, and the halves between


@dataclass(frozen=True)
class Float:
    """A real number in [low, high]: on a log scale with `log=True`, on the grid low + k * step with `step`."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _check_range(self, float)


@dataclass(frozen=True)
class Int:
    """An integer in [low, high], both included: on a log scale with `log=True`, every `step`-th one with `step`."""

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        _check_range(self, int)


@dataclass(frozen=True, init=False)
class Categorical:
    """One of several choices that have no order."""

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        if isinstance(choices, str | bytes | set | frozenset) or not isinstance(choices, Iterable):
            raise TypeError(f"Categorical: choices must be a list or a tuple, got {choices!r}")
        plain = tuple(choice.item() if isinstance(choice, np.generic) else choice for choice in choices)
        object.__setattr__(self, "choices", plain)
        if not plain:
            raise ValueError("Categorical: choices must not be empty")
        for index, choice in enumerate(plain):
            if self.index(choice) != index:
                raise ValueError(f"Categorical: choices must differ, but {choice!r} is there twice")

    @cached_property
    def _places(self) -> dict[Any, list[int]]:
        places: dict[Any, list[int]] = {}
        for index, choice in enumerate(self.choices):
            places.setdefault(_bucket(choice), []).append(index)
        return places

    def __getstate__(self) -> dict[str, Any]:
        return {"choices": self.choices}  # a hash need not survive pickling

    def __contains__(self, label: Any) -> bool:
        return any(_equal(self.choices[index], label) for index in self._places.get(_bucket(label), ()))

    def index(self, label: Any) -> int:
        """The position of `label`. One of the same type comes first, so that 1, 1.0 and True can all be choices."""
        equal = [index for index in self._places.get(_bucket(label), ()) if _equal(self.choices[index], label)]
        if not equal:
            raise ValueError(f"expected one of {list(self.choices)!r:.500}, got {label!r}")
        return next((index for index in equal if type(self.choices[index]) is type(label)), equal[0])


class Ordinal(Categorical):
    """Choices that are searched by their place in the list. The adapters use it for lists of numbers."""


Parameter = Float | Int | Categorical


def distinct(labels: Iterable[Any]) -> list[Any]:
    """Without those that a Categorical would take for an earlier one."""
    kept, buckets = [], dict[Any, list[Any]]()
    for label in (each.item() if isinstance(each, np.generic) else each for each in labels):
        alike = buckets.setdefault(_bucket(label), [])
        if not any(type(other) is type(label) and _equal(other, label) for other in alike):
            alike.append(label)
            kept.append(label)
    return kept


def ordered_if_numbers(choices: list[Any]) -> Categorical:
    are_numbers = all(isinstance(choice, Real) and not isinstance(choice, bool) for choice in choices)
    return Ordinal(sorted(choices)) if are_numbers else Categorical(choices)


def _bucket(label: Any) -> Any:
    """A hashable stand-in that equal labels share."""
    if isinstance(label, np.ndarray | np.generic):
        label = label.tolist()
    if isinstance(label, list | tuple):
        return tuple(map(_bucket, label))
    if isinstance(label, dict):
        return frozenset((key, _bucket(value)) for key, value in label.items())
    return label if isinstance(label, Hashable) and not (isinstance(label, float) and math.isnan(label)) else None


def _equal(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if isinstance(first, float) and isinstance(second, float) and math.isnan(first):
        return math.isnan(second)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return (first == second) is True or (first == second) is np.True_


def _check_range(parameter: Float | Int, number: type) -> None:
    kind = type(parameter).__name__
    for field in ("low", "high", "step"):
        value = getattr(parameter, field)
        if field == "step" and value is None and number is float:
            continue
        value = float(value) if isinstance(value, Decimal) else value
        if not isinstance(value, Real):
            raise TypeError(f"{kind}: {field} must be a number, got {value!r}")
        if number is int and not (abs(value) <= LARGEST_INTEGER and value == math.floor(value)):  # type: ignore[operator]
            raise ValueError(f"Int: {field} must be a finite whole number within 2**52 of zero, got {value!r}")
        if not math.isfinite(value):
            raise ValueError(f"{kind}: the bounds and the step must be finite, got {field}={value!r}")
        object.__setattr__(parameter, field, number(value))
    low, high = parameter.low, parameter.high
    if low > high:
        raise ValueError(f"{kind}: the bounds are reversed: expected low <= high, got low={low} and high={high}")
    if not math.isfinite(high - low):
        raise ValueError(f"{kind}: high - low must be finite, got low={low} and high={high}")
    if not isinstance(parameter.log, bool):
        raise TypeError(f"{kind}: log must be True or False, got {parameter.log!r}")
    if parameter.log and low <= 0:
        raise ValueError(f"{kind}: log=True needs low > 0, got low={low}")
    if parameter.step is not None and parameter.step <= 0:
        raise ValueError(f"{kind}: step must be positive, got {parameter.step}")

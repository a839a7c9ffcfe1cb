"""The kinds of parameter that a space is made of."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, Protocol, TypeAlias

import numpy as np

from ..common.types import ArrayLike

LARGEST_INTEGER = 2**52  # a float holds every whole number up to it, and the halves between


When = Mapping[str, Any]


def _shown(parameter: "Parameter", arguments: str) -> str:
    when = f", when={parameter.when!r}" if parameter.when else ""
    return f"{type(parameter).__name__}({arguments}{when})"


@dataclass(frozen=True, repr=False)
class Float:
    """A real number from `low` to `high`, both included.

    Args:
        log: Search it on a logarithmic scale.
        step: Allow only the values low + k * step.
        when: The parameter exists only where these other parameters have these values. A list means any of them.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _check_range(self, float)
        _set_when(self, self.when)

    def __repr__(self) -> str:
        return _shown(self, f"low={self.low!r}, high={self.high!r}, log={self.log}, step={self.step!r}")


@dataclass(frozen=True, repr=False)
class Int:
    """An integer from `low` to `high`, both included. `log`, `step` and `when` are as for `Float`."""

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _check_range(self, int)
        _set_when(self, self.when)

    def __repr__(self) -> str:
        return _shown(self, f"low={self.low!r}, high={self.high!r}, log={self.log}, step={self.step!r}")


@dataclass(frozen=True, init=False, repr=False)
class Ordinal:
    """One of several numbers, which keep their distances in models and rules. `log` and `when` are as for `Float`."""

    levels: tuple[float, ...]
    log: bool = False
    when: When | None = field(default=None, hash=False)

    def __init__(self, levels: Iterable[float], *, log: bool = False, when: When | None = None) -> None:
        if isinstance(levels, str | bytes) or not isinstance(levels, Iterable):
            raise TypeError(f"Ordinal: levels must be a list of numbers, got {levels!r}")
        plain = [plain_value(level) for level in levels]
        if not all(isinstance(level, Real) and not isinstance(level, bool) for level in plain):
            raise TypeError(f"Ordinal: levels must be numbers, got {plain!r:.200}; labels need a Categorical")
        if not plain or not all(map(math.isfinite, plain)) or len(set(plain)) < len(plain):
            raise ValueError(f"Ordinal: expected one or more finite levels that differ, got {plain!r:.200}")
        if log and min(plain) <= 0:
            raise ValueError(f"Ordinal: log=True needs levels above 0, got {min(plain)}")
        object.__setattr__(self, "levels", tuple(sorted(plain)))
        object.__setattr__(self, "log", bool(log))
        _set_when(self, when)

    @property
    def low(self) -> float:
        return self.levels[0]

    @property
    def high(self) -> float:
        return self.levels[-1]

    @property
    def step(self) -> float:
        """The smallest gap between two levels."""
        return float(np.diff(self.levels).min()) if len(self.levels) > 1 else 1.0

    def __repr__(self) -> str:
        return _shown(self, repr(list(self.levels)) + ", log=True" * self.log)


@dataclass(frozen=True, init=False, repr=False)
class Categorical:
    """One of several choices that have no order. `when` is as for `Float`."""

    choices: tuple[Any, ...]
    when: When | None = field(default=None, hash=False)

    def __init__(self, choices: Iterable[Any], *, when: When | None = None) -> None:
        if isinstance(choices, str | bytes | set | frozenset) or not isinstance(choices, Iterable):
            raise TypeError(f"Categorical: choices must be a list or a tuple, got {choices!r}")
        plain = tuple(choice.item() if isinstance(choice, np.generic) else choice for choice in choices)
        object.__setattr__(self, "choices", plain)
        _set_when(self, when)
        if not plain:
            raise ValueError("Categorical: choices must not be empty")
        for index, choice in enumerate(plain):
            if self.index(choice) != index:
                raise ValueError(f"Categorical: choices must differ, but {choice!r} is there twice")

    def __repr__(self) -> str:
        return _shown(self, f"choices={self.choices!r}")

    @cached_property
    def _places(self) -> dict[Any, list[int]]:
        places: dict[Any, list[int]] = {}
        for index, choice in enumerate(self.choices):
            places.setdefault(_bucket(choice), []).append(index)
        return places

    def __getstate__(self) -> dict[str, Any]:
        return {"choices": self.choices, "when": self.when}  # a hash need not survive pickling

    def __contains__(self, label: Any) -> bool:
        return any(_equal(self.choices[index], label) for index in self._places.get(_bucket(label), ()))

    def index(self, label: Any) -> int:
        """The position of `label`. One of the same type comes first, so that 1, 1.0 and True can all be choices."""
        equal = [index for index in self._places.get(_bucket(label), ()) if _equal(self.choices[index], label)]
        if not equal:
            raise ValueError(f"expected one of {list(self.choices)!r:.500}, got {label!r}")
        return next((index for index in equal if type(self.choices[index]) is type(label)), equal[0])


class OrderedChoices(Categorical):
    """Choices that are searched by their place in the list. The adapters use it for lists of numbers."""


Parameter = Float | Int | Ordinal | Categorical


def plain_value(value: Any) -> Any:
    """A value, or a list of them, in a form that can be saved."""
    if isinstance(value, set | frozenset):  # its own order differs between processes
        return sorted(map(plain_value, value), key=repr)
    if isinstance(value, range | list):
        return [plain_value(entry) for entry in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def with_condition(parameter: Parameter, when: When | None) -> Parameter:
    _set_when(changed := copy.copy(parameter), when)
    return changed


def _set_when(parameter: Parameter, when: When | None) -> None:
    if not isinstance(when, Mapping | None):
        kind = type(parameter).__name__
        raise TypeError(f"{kind}: when must be a dict of other parameters and their values, got {when!r}")
    object.__setattr__(parameter, "when", {name: plain_value(each) for name, each in when.items()} if when else None)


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
    return OrderedChoices(sorted(choices)) if are_numbers else Categorical(choices)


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
    for name in ("low", "high", "step"):
        value = getattr(parameter, name)
        if name == "step" and value is None and number is float:
            continue
        value = float(value) if isinstance(value, Decimal) else value
        if not isinstance(value, Real):
            raise TypeError(f"{kind}: {name} must be a number, got {value!r}")
        if number is int and not (abs(value) <= LARGEST_INTEGER and value == math.floor(value)):  # type: ignore[operator]
            raise ValueError(f"Int: {name} must be a finite whole number within 2**52 of zero, got {value!r}")
        if not math.isfinite(value):
            raise ValueError(f"{kind}: the bounds and the step must be finite, got {name}={value!r}")
        object.__setattr__(parameter, name, number(value))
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


class _ScipyBounds(Protocol):
    lb: Any
    ub: Any


_Entry: TypeAlias = Parameter | Sequence[float] | ArrayLike
Bounds: TypeAlias = Sequence[_Entry] | Mapping[str, Any] | ArrayLike | _ScipyBounds

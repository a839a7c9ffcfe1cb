"""The kinds of parameter that a space is made of."""

import copy
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ..common.arrays import Array
from ..common.types import ArrayLike, ScipyBounds
from .descriptors import read_descriptors, with_further_rows

LARGEST_INTEGER = 2**52  # a float holds every whole number up to it, and the halves between


When = Mapping[str, Any]


def _shown(parameter: "Parameter", arguments: str) -> str:
    when = f", when={parameter.when!r}" if parameter.when else ""
    return f"{type(parameter).__name__}({arguments}{when})"


@dataclass(frozen=True, repr=False)
class Float:
    """A real number from `low` to `high`, both included.

    Args:
        low: The least value.
        high: The largest value. If it equals `low`, the parameter is fixed.
        log: Search it on a logarithmic scale.
        step: Allow only the values low + k * step.
        when: The parameter exists only where these other parameters have these values. A list means any of them.

    Raises:
        ValueError: If the bounds are reversed or not finite, or if `step`, or `low` on a log scale, is not positive.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _set_numbers(self, _finite_number)
        _check_range(self)
        _set_when(self, self.when)

    def __repr__(self) -> str:
        return _shown(self, f"low={self.low!r}, high={self.high!r}, log={self.log}, step={self.step!r}")


@dataclass(frozen=True, repr=False)
class Int:
    """An integer from `low` to `high`, both included.

    Args:
        low: The least value.
        high: The largest value. If it equals `low`, the parameter is fixed.
        log: Search it on a logarithmic scale.
        step: Allow only the values low + k * step.
        when: The values of other parameters for which this one exists, as for `Float`.

    Raises:
        ValueError: If a bound or the step is not a whole number, and for the same reasons as `Float`.
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _set_numbers(self, _whole_number)
        _check_range(self)
        _set_when(self, self.when)

    def __repr__(self) -> str:
        return _shown(self, f"low={self.low!r}, high={self.high!r}, log={self.log}, step={self.step!r}")


@dataclass(frozen=True, init=False, repr=False)
class Ordinal:
    """One of several numbers, which keep their distances in rules. Models spread them out if they are crowded.

    Args:
        levels: The numbers, in any order.
        log: Measure their distances on a logarithmic scale.
        when: The values of other parameters for which this one exists, as for `Float`.

    Raises:
        TypeError: If a level is not a number.
        ValueError: If there is no level, or one is repeated, not finite, or not positive on a log scale.
    """

    levels: tuple[float, ...]
    log: bool = False
    when: When | None = field(default=None, hash=False)

    def __init__(self, levels: Iterable[float], *, log: bool = False, when: When | None = None) -> None:
        if isinstance(levels, str | bytes) or not isinstance(levels, Iterable):
            raise TypeError(f"Ordinal: levels must be a list of numbers, got {levels!r}")
        plain = [plain_value(level) for level in levels]
        if not all(map(_is_number, plain)):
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
        levels = repr(list(self.levels))
        return _shown(self, f"{levels}, log=True" if self.log else levels)


@dataclass(frozen=True, init=False, repr=False)
class Categorical:
    """One of several choices that have no order.

    Args:
        choices: A list or a tuple of any objects.
        descriptors: A row of numbers for each choice, so that a result also tells about similar choices. It is a dict
            by choice, an array in the choices' order, or a data frame. A data frame is matched by its index if that
            holds the choices. The columns may have any scale, and may be constant or correlated.
        when: The values of other parameters for which this one exists, as for `Float`.

    Raises:
        TypeError: If `choices` is a string or a set, or a descriptor is not a number.
        ValueError: If there is no choice, or one is repeated or lacks a finite value for a descriptor.
    """

    choices: tuple[Any, ...]
    when: When | None = field(default=None, hash=False)
    descriptors: Array | None = field(default=None, hash=False)

    def __init__(self, choices: Iterable[Any], *, descriptors: Any = None, when: When | None = None) -> None:
        if isinstance(choices, str | bytes | set | frozenset) or not isinstance(choices, Iterable):
            raise TypeError(f"Categorical: choices must be a list or a tuple, got {choices!r}")
        plain = tuple(map(_python_scalar, choices))
        object.__setattr__(self, "choices", plain)
        _set_when(self, when)
        if not plain:
            raise ValueError("Categorical: choices must not be empty")
        for index, choice in enumerate(plain):
            if self.index(choice) != index:
                raise ValueError(f"Categorical: choices must differ, but {choice!r} is there twice")
        if descriptors is not None:
            object.__setattr__(self, "descriptors", read_descriptors(plain, descriptors))

    def __repr__(self) -> str:
        arguments = f"choices={self.choices!r}"
        if self.descriptors is not None:
            arguments += f", descriptors=<{len(self.descriptors)} x {self.descriptors.shape[1]} numbers>"
        return _shown(self, arguments)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Categorical) or type(other) is not type(self):
            return NotImplemented
        return self.choices == other.choices and self.when == other.when and _equal(self.descriptors, other.descriptors)

    @cached_property
    def _places(self) -> dict[Any, list[int]]:
        places: dict[Any, list[int]] = {}
        for index, choice in enumerate(self.choices):
            places.setdefault(_bucket(choice), []).append(index)
        return places

    def __getstate__(self) -> dict[str, Any]:
        # `_places` is left out, since a hash need not survive pickling.
        return {"choices": self.choices, "when": self.when, "descriptors": self.descriptors}

    def __contains__(self, label: Any) -> bool:
        return any(_equal(self.choices[index], label) for index in self._places.get(_bucket(label), ()))

    def index(self, label: Any) -> int:
        """Return the position of a label. One of the same type comes first, so 1, 1.0 and True can all be choices."""
        equal = [index for index in self._places.get(_bucket(label), ()) if _equal(self.choices[index], label)]
        if not equal:
            raise ValueError(f"expected one of {list(self.choices)!r:.500}, got {label!r}")
        of_same_type = [index for index in equal if type(self.choices[index]) is type(label)]
        return of_same_type[0] if of_same_type else equal[0]


class OrderedChoices(Categorical):
    """Choices that are searched by their place in the list. The adapters use it for lists of numbers."""


Parameter = Float | Int | Ordinal | Categorical


def plain_value(value: Any) -> Any:
    """Return a value, or a list of them, in a form that can be saved."""
    if isinstance(value, set | frozenset):  # its own order differs between processes
        return sorted(map(plain_value, value), key=repr)
    if isinstance(value, range | list):
        return [plain_value(entry) for entry in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def with_condition(parameter: Parameter, when: When | None) -> Parameter:
    changed = copy.copy(parameter)
    _set_when(changed, when)
    return changed


def with_retired(parameter: Categorical, retired: Sequence[Any], descriptors: Array | None) -> Categorical:
    """Return a parameter's choices followed by those that it has lost, which had these descriptors."""
    labeller = Categorical([*parameter.choices, *retired])
    if parameter.descriptors is not None:
        # The limits on a table's size are for the present choices alone.
        object.__setattr__(labeller, "descriptors", with_further_rows(parameter.descriptors, descriptors, len(retired)))
    return labeller


def _set_when(parameter: Parameter, when: When | None) -> None:
    if not isinstance(when, Mapping | None):
        kind = type(parameter).__name__
        raise TypeError(f"{kind}: when must be a dict of other parameters and their values, got {when!r}")
    plain = {name: plain_value(values) for name, values in when.items()} if when else None
    object.__setattr__(parameter, "when", plain)


def distinct(labels: Iterable[Any]) -> list[Any]:
    """Return the labels, less those that a `Categorical` would take for an earlier one."""
    kept = []
    buckets: dict[Any, list[Any]] = {}
    for label in map(_python_scalar, labels):
        alike = buckets.setdefault(_bucket(label), [])
        if not any(type(other) is type(label) and _equal(other, label) for other in alike):
            alike.append(label)
            kept.append(label)
    return kept


def ordered_if_numbers(choices: list[Any]) -> Categorical:
    if all(map(_is_number, choices)):
        return OrderedChoices(sorted(choices))
    return Categorical(choices)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _python_scalar(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def _bucket(label: Any) -> Any:
    """Return a hashable stand-in that equal labels share."""
    if isinstance(label, np.ndarray | np.generic):
        label = label.tolist()
    if isinstance(label, list | tuple):
        return tuple(map(_bucket, label))
    if isinstance(label, dict):
        return frozenset((key, _bucket(value)) for key, value in label.items())
    if _is_nan(label) or not isinstance(label, Hashable):
        return None
    return label


def _equal(first: Any, second: Any) -> bool:
    if first is second or (_is_nan(first) and _is_nan(second)):
        return True
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    result = first == second  # which may be any object
    return result is True or result is np.True_


def _set_numbers(parameter: Float | Int, read: Callable[[str, Any], float]) -> None:
    """Check the bounds and the step, and replace each by what `read` makes of it."""
    kind = type(parameter).__name__
    names = ["low", "high"]
    if parameter.step is not None or isinstance(parameter, Int):
        names.append("step")
    for name in names:
        value = getattr(parameter, name)
        if isinstance(value, Decimal):
            value = float(value)
        if not isinstance(value, Real):
            raise TypeError(f"{kind}: {name} must be a number, got {value!r}")
        object.__setattr__(parameter, name, read(name, value))


def _finite_number(name: str, value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"Float: the bounds and the step must be finite, got {name}={value!r}")
    return float(value)


def _whole_number(name: str, value: Any) -> int:
    if not (abs(value) <= LARGEST_INTEGER and value == math.floor(value)):
        raise ValueError(f"Int: {name} must be a finite whole number within 2**52 of zero, got {value!r}")
    return int(value)


def _check_range(parameter: Float | Int) -> None:
    kind = type(parameter).__name__
    low = parameter.low
    high = parameter.high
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


_Entry: TypeAlias = Parameter | Sequence[float] | ArrayLike
Bounds: TypeAlias = Sequence[_Entry] | Mapping[str, Any] | ArrayLike | ScipyBounds

"""Rules that are known in advance. No point that breaks one is ever proposed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.numbers import to_floats


@dataclass(frozen=True)
class Linear:
    """low <= the sum of each coefficient times its parameter <= high. With low == high it is an equality.

    `coefficients` is a dict by name. Without names, it is a dict by place, or a list with one for each parameter.
    """

    coefficients: Mapping[Any, float]
    low: float = -math.inf
    high: float = math.inf

    @property
    def names(self) -> set[Any]:
        return set(self.coefficients)

    def __post_init__(self) -> None:
        given: Any = self.coefficients
        try:
            pairs = given.items() if hasattr(given, "items") else enumerate(given)
            coefficients = {key if isinstance(key, str) else int(key): to_floats(value).item() for key, value in pairs}
            low = -math.inf if self.low is None else to_floats(self.low).item()
            high = math.inf if self.high is None else to_floats(self.high).item()
        except (TypeError, ValueError):
            raise TypeError(f"Linear: the coefficients, low and high must be numbers, got {self!r:.200}") from None
        for name, value in (("coefficients", coefficients), ("low", low), ("high", high)):
            object.__setattr__(self, name, value)
        if not any(coefficients.values()) or not all(map(math.isfinite, coefficients.values())):
            raise ValueError(f"Linear: the coefficients must be finite and not all zero, got {coefficients}")
        if not (low <= high and (math.isfinite(low) or math.isfinite(high))):
            raise ValueError(f"Linear: expected low <= high, and one of them finite, got low={low} and high={high}")


@dataclass(frozen=True)
class Forbidden:
    """No point has all these values at once. A list of values, unless it is itself a choice, means any of them."""

    values: Mapping[Any, Any]

    @property
    def names(self) -> set[Any]:
        return set(self.values)

    def __post_init__(self) -> None:
        if not isinstance(self.values, Mapping) or not self.values:
            raise TypeError(f"Forbidden: expected a dict of parameters and their values, got {self.values!r}")
        values = {key: _plain(value) for key, value in self.values.items()}
        object.__setattr__(self, "values", values)


def _plain(value: Any) -> Any:
    """In a form that can be saved."""
    if isinstance(value, set | range | list):
        return [_plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


Rule = Linear | Forbidden


def read_rules(rules: Any) -> tuple[Rule, ...]:
    listed = tuple(rules) if isinstance(rules, list | tuple) else () if rules is None else (rules,)
    if not all(isinstance(rule, Rule) for rule in listed):
        raise TypeError(f"rules must be a list of Linear and Forbidden, got {rules!r:.200}")
    return listed

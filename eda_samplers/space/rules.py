"""Rules that are known in advance. No point that breaks one is ever proposed."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common.numbers import to_floats
from ..common.options import whole
from ..common.wording import written
from .parameters import plain_value


@dataclass(frozen=True, init=False)
class Linear:
    """A weighted sum of parameters lies between `low` and `high`.

    Args:
        coefficients: The weights, as a dict by name. Without names, give a dict by place, or a list with one for
            each parameter.
        low: The least value of the sum, if it has one.
        high: Its largest value. If that equals `low`, the rule is an equality.

    Raises:
        TypeError: If any of them is not a number.
        ValueError: If all weights are zero, or the limits are reversed or both missing.
    """

    coefficients: Mapping[Any, float]
    low: float = -math.inf
    high: float = math.inf
    is_list = False

    @property
    def names(self) -> set[Any]:
        return set(self.coefficients)

    def __init__(
        self,
        coefficients: Mapping[Any, float] | Iterable[float],
        low: float | None = -math.inf,
        high: float | None = math.inf,
    ) -> None:
        given: Any = coefficients
        is_list = not hasattr(given, "items")
        try:
            pairs = enumerate(given) if is_list else given.items()
            coefficients = {key if isinstance(key, str) else int(key): to_floats(value).item() for key, value in pairs}
            low = -math.inf if low is None else float(to_floats(low).item())
            high = math.inf if high is None else float(to_floats(high).item())
        except (TypeError, ValueError):
            got = f"{(given, low, high)!r:.200}"
            raise TypeError(f"Linear: the coefficients, low and high must be numbers, got {got}") from None
        vars(self).update(coefficients=coefficients, low=low, high=high, is_list=is_list)
        if not any(coefficients.values()) or not all(map(math.isfinite, coefficients.values())):
            raise ValueError(f"Linear: the coefficients must be finite and not all zero, got {coefficients}")
        has_limit = math.isfinite(low) or math.isfinite(high)
        if not (low <= high and has_limit):
            raise ValueError(f"Linear: expected low <= high, and one of them finite, got low={low} and high={high}")


@dataclass(frozen=True)
class Forbidden:
    """No point has all these values at once.

    Args:
        values: A value for each of some discrete parameters, by name or by place. A list means any of its values,
            unless it is itself a choice.

    Raises:
        TypeError: If that is not a dict with at least one entry.
    """

    values: Mapping[Any, Any]

    @property
    def names(self) -> set[Any]:
        return set(self.values)

    def __post_init__(self) -> None:
        if not isinstance(self.values, Mapping) or not self.values:
            raise TypeError(f"Forbidden: expected a dict of parameters and their values, got {self.values!r}")
        values = {key: plain_value(value) for key, value in self.values.items()}
        object.__setattr__(self, "values", values)


@dataclass(frozen=True, init=False)
class AtMost:
    """At most `k` of some parameters are not zero.

    Args:
        k: A whole number.
        parameters: Their names, or their places.

    Raises:
        ValueError: If `k` is negative, or the list is empty or has a parameter twice.
    """

    k: int
    parameters: tuple[str | int, ...]

    def __init__(self, k: int, parameters: Iterable[str | int]) -> None:
        if isinstance(parameters, str) or not isinstance(parameters, Iterable):
            raise TypeError(f"AtMost: expected a list of parameters, got {parameters!r}")
        if not isinstance(parameters, set | frozenset):  # which `plain_value` sorts
            parameters = list(parameters)
        listed = tuple(plain_value(parameters))
        if not listed or len(set(listed)) < len(listed):
            raise ValueError(f"AtMost: expected one or more parameters that differ, got {list(listed)}")
        vars(self).update(k=whole(0)("AtMost: k", k), parameters=listed)

    @property
    def names(self) -> set[Any]:
        return set(self.parameters)


Rule = Linear | Forbidden | AtMost


def read_rules(rules: Any) -> tuple[Rule, ...]:
    """Read one rule, a list of them, or None."""
    if rules is None:
        return ()
    listed = tuple(rules) if isinstance(rules, list | tuple) else (rules,)
    if not all(isinstance(rule, Rule) for rule in listed):
        raise TypeError(f"rules must be a list of Linear, Forbidden and AtMost, got {rules!r:.200}")
    return listed


def renamed(rule: Rule, names: Mapping[Any, Any]) -> Rule:
    if isinstance(rule, Linear):
        return Linear({names[key]: each for key, each in rule.coefficients.items()}, rule.low, rule.high)
    if isinstance(rule, Forbidden):
        return Forbidden({names[key]: each for key, each in rule.values.items()})
    return AtMost(rule.k, [names[key] for key in rule.parameters])


def rule_text(rule: Rule) -> str:
    """Return a rule as one would write it, such as "oil + lye <= 1"."""
    if isinstance(rule, AtMost):
        return f"at most {rule.k} of {', '.join(map(str, rule.parameters))}"
    if isinstance(rule, Forbidden):
        return "never " + " with ".join(f"{name} = {written(value)}" for name, value in rule.values.items())
    terms = [name if weight == 1 else f"{written(weight)} * {name}" for name, weight in rule.coefficients.items()]
    text = " + ".join(map(str, terms)).replace("+ -", "- ")
    if rule.low == rule.high:
        return f"{text} = {written(rule.low)}"
    if math.isinf(rule.high):
        return f"{text} >= {written(rule.low)}"
    if math.isinf(rule.low):
        return f"{text} <= {written(rule.high)}"
    return f"{written(rule.low)} <= {text} <= {written(rule.high)}"


def warn_of_short_lists(rules: Sequence[Rule], width: int) -> None:
    for rule in rules:
        if isinstance(rule, Linear) and rule.is_list and len(rule.coefficients) < width:
            problem = (
                f"a Linear rule lists coefficients for only the first {len(rule.coefficients)} of {width} parameters"
            )
            warnings.warn(f"{problem}; write zeros for the others, or give a dict", stacklevel=3)

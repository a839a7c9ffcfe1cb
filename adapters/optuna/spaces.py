"""Optuna's distributions as parameters, and the space that a study's trials reveal."""

import contextlib
import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eda_samplers.common.arrays import Array
from eda_samplers.space import Space
from eda_samplers.space.parameters import LARGEST_INTEGER, Categorical, Float, Int, Ordinal, Parameter, with_condition
from eda_samplers.space.rules import AtMost, Forbidden, Rule

TRIALS_TO_ADOPT_RANGE, TRIALS_TO_RETURN = 3, 20


def to_parameter(distribution: Any) -> Parameter:
    """Its values are Optuna's internal representation, in which a category is its index."""
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(range(len(distribution.choices)))
    if isinstance(distribution, IntDistribution) and max(-distribution.low, distribution.high) > LARGEST_INTEGER:
        low, high = math.nextafter(distribution.low, math.inf), math.nextafter(distribution.high, -math.inf)
        return Float(min(low, high), high, log=distribution.log)
    kind = Int if isinstance(distribution, IntDistribution) else Float
    return kind(distribution.low, distribution.high, log=distribution.log, step=distribution.step)


def to_distribution(name: str, entry: Any) -> BaseDistribution:
    if isinstance(entry, BaseDistribution):
        return entry
    if getattr(entry, "when", None):  # the trials themselves show when it is used
        entry = with_condition(entry, None)
    (parameter,) = Space({name: entry}).parameters
    if isinstance(parameter, Ordinal):
        return CategoricalDistribution(parameter.levels)
    if isinstance(parameter, Categorical):
        return CategoricalDistribution(parameter.choices)
    if isinstance(parameter, Int):
        return IntDistribution(parameter.low, parameter.high, parameter.log, parameter.step)
    return FloatDistribution(parameter.low, parameter.high, parameter.log, parameter.step)


def to_external(distribution: Any, value: float) -> Any:
    if isinstance(distribution, IntDistribution):  # in whole numbers, which a float cannot hold in a vast range
        steps = (int(value) - distribution.low) // distribution.step
        return min(max(distribution.low + steps * distribution.step, distribution.low), distribution.high)
    return distribution.to_external_repr(value)


def to_row(distributions: dict[str, BaseDistribution], values: dict[str, Any]) -> Array:
    """With NaN for a value that is missing, or that means nothing in its distribution."""
    row = np.full(len(distributions), np.nan)
    for column, (name, distribution) in enumerate(distributions.items()):
        if name in values:
            with contextlib.suppress(ValueError):
                row[column] = distribution.to_internal_repr(values[name])
    return row


def to_rules(rules: Sequence[Rule], distributions: dict[str, BaseDistribution]) -> list[Rule]:
    """Those whose parameters are all known, with each category as its index."""

    def indexed(name: str, value: Any) -> Any:
        if not isinstance(distribution := distributions[name], CategoricalDistribution):
            return value
        return [distribution.to_internal_repr(each) for each in (value if isinstance(value, list | tuple) else [value])]

    translated: list[Rule] = []
    for rule in rules:
        if isinstance(rule, AtMost) and (present := [name for name in rule.parameters if name in distributions]):
            translated.append(AtMost(rule.k, present))
        elif isinstance(rule, Forbidden) and rule.names <= distributions.keys():
            translated.append(Forbidden({name: indexed(name, each) for name, each in rule.values.items()}))
        elif rule.names <= distributions.keys():
            translated.append(rule)
    return translated


class RevealedSpace:
    """A range for each parameter that any trial has had."""

    def __init__(self, declared: dict[str, BaseDistribution]) -> None:
        self.common: frozenset[str] | None = None  # the parameters that every trial has
        self.distributions = dict(declared)
        self._left: dict[str, list[BaseDistribution]] = {}
        self._streaks: dict[str, tuple[BaseDistribution, int]] = {}

    def glimpse(self, unfinished: list[dict[str, BaseDistribution]]) -> None:
        for distributions in unfinished:
            self.distributions = distributions | self.distributions

    def add(self, distributions: dict[str, BaseDistribution]) -> bool:
        """Whether a range has moved."""
        self.common = frozenset(distributions) if self.common is None else self.common & distributions.keys()
        return sum(self._follow(name, distribution) for name, distribution in distributions.items()) > 0

    def _follow(self, name: str, new: Any) -> bool:
        """A range that follows a steady one, or is steady itself, is adopted. One that keeps changing is covered."""
        last, before = self._streaks.get(name, (None, 0))
        self._streaks[name] = new, (streak := before + 1 if new == last else 1)
        old: Any = self.distributions.setdefault(name, new)
        if old == new:
            return False
        comparable = type(old) is type(new) and not isinstance(new, CategoricalDistribution) and old.log == new.log
        # A range that comes back depends on another parameter.
        is_move = max(streak, before) >= TRIALS_TO_ADOPT_RANGE and new not in self._left.setdefault(name, [])
        if is_move or not comparable or streak >= TRIALS_TO_RETURN:
            self._left.setdefault(name, []).append(old)
            self.distributions[name] = new
            return True
        if new.low < old.low or new.high > old.high:
            self.distributions[name] = cover = copy.copy(new)
            cover.low, cover.high = min(old.low, new.low), max(old.high, new.high)
        return False

    def of(self, names: Any) -> dict[str, BaseDistribution]:
        return {name: self.distributions[name] for name in sorted(names) if not self.distributions[name].single()}

    def common_space(self) -> dict[str, BaseDistribution]:
        return self.of(self.distributions if self.common is None else self.common)

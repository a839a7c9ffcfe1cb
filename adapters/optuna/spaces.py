"""Optuna's distributions as parameters, and the values of its trials as rows."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eda_samplers.common.arrays import Array
from eda_samplers.space import Space
from eda_samplers.space.conditions import Condition
from eda_samplers.space.parameters import LARGEST_INTEGER, Categorical, Float, Int, Ordinal, Parameter, with_condition
from eda_samplers.space.rules import AtMost, Forbidden, Rule

from .settings import Settings


def to_parameter(distribution: Any) -> Parameter:
    """Return the parameter whose values are Optuna's internal ones, in which a category is its index."""
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(range(len(distribution.choices)))
    if isinstance(distribution, IntDistribution) and max(-distribution.low, distribution.high) > LARGEST_INTEGER:
        # As floats, the bounds may have been rounded outwards.
        low = math.nextafter(distribution.low, math.inf)
        high = math.nextafter(distribution.high, -math.inf)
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
        return IntDistribution(parameter.low, parameter.high, log=parameter.log, step=parameter.step)
    return FloatDistribution(parameter.low, parameter.high, log=parameter.log, step=parameter.step)


class Translation:
    """Some of a study's parameters, and the sampler's rules on them, in the terms of a `Space`.

    Attributes:
        distributions: Optuna's distributions, in the order of a row's columns.
        parameters: The parameter for each.
        rules: The rules whose parameters are known.
    """

    def __init__(self, distributions: Mapping[str, BaseDistribution], settings: Settings) -> None:
        self.distributions = dict(distributions)
        self.parameters = {name: to_parameter(distribution) for name, distribution in distributions.items()}
        translated = [self._rule(rule) for rule in settings.rules]
        self.rules = [rule for rule in translated if rule is not None]

    def _rule(self, rule: Rule) -> Rule | None:
        """Return a rule with each category as its index, or None if too few of its parameters are known."""
        if isinstance(rule, AtMost):
            known = [name for name in rule.parameters if name in self.distributions]
            return AtMost(rule.k, known) if known else None
        if not rule.names <= self.distributions.keys():
            return None
        if isinstance(rule, Forbidden):
            return Forbidden({name: self._internal(name, given) for name, given in rule.values.items()})
        return rule

    def _internal(self, name: str, given: Any) -> Any:
        """Return one value or a list of them as the parameter has them."""
        if not isinstance(self.parameters[name], Categorical):
            return given
        values = given if isinstance(given, list | tuple) else [given]
        return [self.distributions[name].to_internal_repr(value) for value in values]

    def space(self, inferred: Sequence[Condition] = ()) -> Space:
        return Space(self.parameters, self.rules, inferred=inferred)

    def to_row(self, values: Mapping[str, Any]) -> Array:
        """Return a row with NaN for each value that is missing, or that means nothing in its distribution. (width,)"""
        row = np.full(len(self.distributions), np.nan)
        for column, (name, distribution) in enumerate(self.distributions.items()):
            if name in values:
                with contextlib.suppress(ValueError):
                    row[column] = distribution.to_internal_repr(values[name])
        return row

    def to_values(self, row: Array) -> dict[str, Any]:
        entries = zip(self.distributions, row.tolist(), strict=True)
        return {name: self._external(name, entry) for name, entry in entries}

    def _external(self, name: str, entry: float) -> Any:
        distribution = self.distributions[name]
        if isinstance(distribution, IntDistribution):  # in whole numbers, which a float cannot hold in a vast range
            steps = (int(entry) - distribution.low) // distribution.step
            return min(max(distribution.low + steps * distribution.step, distribution.low), distribution.high)
        return distribution.to_external_repr(entry)

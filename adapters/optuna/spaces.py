"""Optuna's distributions as parameters, and the values of its trials as rows."""

import contextlib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, cast

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eda_samplers.common.arrays import Array
from eda_samplers.space import Space
from eda_samplers.space.conditions import Condition
from eda_samplers.space.parameters import LARGEST_INTEGER, Categorical, Float, Int, Ordinal, Parameter, with_condition
from eda_samplers.space.rules import AtMost, Forbidden, Linear, Rule

from ..rules import can_be_levels, numeric_names
from . import private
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
    if isinstance(entry, Parameter):
        entry = with_condition(entry, None)
    (parameter,) = Space({name: entry}).parameters
    if isinstance(parameter, Ordinal):
        return CategoricalDistribution(parameter.levels)
    if isinstance(parameter, Categorical):
        return CategoricalDistribution(parameter.choices)
    if isinstance(parameter, Int):
        return IntDistribution(parameter.low, parameter.high, log=parameter.log, step=parameter.step)
    return FloatDistribution(parameter.low, parameter.high, log=parameter.log, step=parameter.step)


def is_mixture(rule: Rule) -> bool:
    """Return whether a rule makes parts sum to a whole. It then binds whichever of them a trial has."""
    if not isinstance(rule, Linear) or rule.low != rule.high:
        return False
    return min(rule.coefficients.values()) >= 0 or max(rule.coefficients.values()) <= 0


class Translation:
    """Some of a study's parameters, and the sampler's rules on them, in the terms of a `Space`.

    Args:
        distributions: Optuna's distributions, in the order of a row's columns.
        settings: The sampler's arguments.
        absent: Parameters that trials are known to do without, as opposed to those that are not known yet.
        has_conditions: With False, the parameters do not get the conditions that were declared for them.

    Attributes:
        parameters: The parameter for each distribution.
        rules: The rules whose parameters are known.
    """

    def __init__(
        self,
        distributions: Mapping[str, BaseDistribution],
        settings: Settings,
        *,
        absent: Collection[str] = (),
        has_conditions: bool = True,
    ) -> None:
        self.distributions = dict(distributions)
        numeric = numeric_names(settings.rules)
        self.parameters = {
            name: _parameter(distribution, settings.declared_parameter(name), is_numeric=name in numeric)
            for name, distribution in distributions.items()
        }
        if has_conditions:
            for name, parameter in self.parameters.items():
                self.parameters[name] = with_condition(parameter, self._known_values(settings.declared_condition(name)))
        translated = [self._rule(rule, absent) for rule in settings.rules]
        self.rules = [rule for rule in translated if rule is not None]

    def _rule(self, rule: Rule, absent: Collection[str]) -> Rule | None:
        """Return a rule on the known parameters, or None if too few of them are known."""
        unknown = rule.names - self.distributions.keys()
        if isinstance(rule, AtMost):
            known = [name for name in rule.parameters if name not in unknown]
            return AtMost(rule.k, known) if known else None
        if isinstance(rule, Forbidden):
            return None if unknown else Forbidden(self._known_values(rule.values))
        if not unknown:
            return rule
        parts = {name: weight for name, weight in rule.coefficients.items() if name not in unknown}
        if is_mixture(rule) and unknown <= set(absent) and any(parts.values()):
            return Linear(parts, rule.low, rule.high)
        return None

    def _known_values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the entries of a `when` or a `Forbidden` whose parameters are known, with a category as its index."""
        translated = {}
        for name, values in given.items():
            if isinstance(self.parameters.get(name), Categorical):
                listed = values if isinstance(values, list | tuple) else [values]
                translated[name] = [self._internal(name, value) for value in listed]
            elif name in self.parameters:
                translated[name] = values
        return translated

    def space(self, inferred: Sequence[Condition] = ()) -> Space:
        return Space(self.parameters, self.rules, inferred=inferred)

    def to_row(self, values: Mapping[str, Any]) -> Array:
        """Return a row with NaN for each value that is missing, or that means nothing in its distribution. (width,)"""
        row = np.full(len(self.distributions), np.nan)
        for column, name in enumerate(self.distributions):
            if name in values:
                with contextlib.suppress(ValueError):
                    row[column] = self._internal(name, values[name])
        return row

    def _internal(self, name: str, value: Any) -> float:
        """Return a value as an entry of a row. Raises ValueError if it means nothing in its distribution."""
        entry = self.distributions[name].to_internal_repr(value)
        return float(value) if isinstance(self.parameters[name], Ordinal) else entry

    def to_values(self, row: Array) -> dict[str, Any]:
        entries = zip(self.distributions, row.tolist(), strict=True)
        return {name: self._external(name, entry) for name, entry in entries}

    def _external(self, name: str, entry: float) -> Any:
        distribution = self.distributions[name]
        if isinstance(self.parameters[name], Ordinal):
            entry = distribution.to_internal_repr(entry)
        if isinstance(distribution, IntDistribution):  # in whole numbers, which a float cannot hold in a vast range
            steps = (int(entry) - distribution.low) // distribution.step
            return min(max(distribution.low + steps * distribution.step, distribution.low), distribution.high)
        return distribution.to_external_repr(entry)


def _parameter(distribution: BaseDistribution, declared: Parameter | None, *, is_numeric: bool) -> Parameter:
    """Return a distribution's parameter. Choices become levels if they were declared so, or a rule needs numbers."""
    if isinstance(declared, Ordinal) and _offers_levels(distribution, declared):
        return Ordinal(declared.levels, log=declared.log)
    if is_numeric and isinstance(distribution, CategoricalDistribution) and can_be_levels(distribution.choices):
        return Ordinal(cast(Sequence[float], distribution.choices))
    if isinstance(declared, Categorical) and declared.descriptors is not None and _has_choices(distribution, declared):
        places = [declared.index(choice) for choice in cast(CategoricalDistribution, distribution).choices]
        return Categorical(range(len(places)), descriptors=declared.descriptors[places])
    return to_parameter(distribution)


def _has_choices(distribution: BaseDistribution, declared: Categorical) -> bool:
    """Return whether a distribution offers choices, all of which were declared."""
    return isinstance(distribution, CategoricalDistribution) and all(each in declared for each in distribution.choices)


def _offers_levels(distribution: BaseDistribution, ordinal: Ordinal) -> bool:
    """Return whether a distribution has an `Ordinal`'s levels: as its choices in any order, or within its range."""
    if isinstance(distribution, CategoricalDistribution) and len(distribution.choices) != len(ordinal.levels):
        return False
    return all(private.contains(distribution, level) for level in ordinal.levels)

"""Optuna's distributions as parameters, and the space that a study's trials reveal."""

import copy
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eda_samplers.space import Space
from eda_samplers.space.parameters import Categorical, Float, Int, Parameter

TRIALS_TO_ADOPT_RANGE = 3


def to_parameter(distribution: Any) -> Parameter:
    """Its values are Optuna's internal representation, in which a category is its index."""
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(range(len(distribution.choices)))
    kind = Int if isinstance(distribution, IntDistribution) else Float
    return kind(distribution.low, distribution.high, log=distribution.log, step=distribution.step)


def to_distribution(name: str, entry: Any) -> BaseDistribution:
    if isinstance(entry, BaseDistribution):
        return entry
    (parameter,) = Space({name: entry}).parameters
    if isinstance(parameter, Categorical):
        return CategoricalDistribution(parameter.choices)
    if isinstance(parameter, Int):
        return IntDistribution(parameter.low, parameter.high, parameter.log, parameter.step)
    return FloatDistribution(parameter.low, parameter.high, parameter.log, parameter.step)


class RevealedSpace:
    """Groups of parameters that have always appeared together, and a range for each. A branch is a group."""

    def __init__(self, declared: dict[str, BaseDistribution]) -> None:
        self.groups: list[frozenset[str]] = []
        self.common: frozenset[str] | None = None  # the group that every trial has
        self.distributions = dict(declared)
        self._streaks: dict[str, tuple[BaseDistribution, int]] = {}
        self.declared = declared

    def add(self, distributions: dict[str, BaseDistribution]) -> None:
        for name, distribution in distributions.items():
            self._follow(name, distribution)
        names = frozenset(distributions)
        unseen = names.difference(*self.groups)
        self.groups = [part for group in (*self.groups, unseen) for part in (group & names, group - names) if part]
        self.common = names if self.common is None else self.common & names

    def _follow(self, name: str, new: Any) -> None:
        """A range that holds for a few trials is adopted. One that keeps changing is covered."""
        last, streak = self._streaks.get(name, (None, 0))
        self._streaks[name] = new, (streak := streak + 1 if new == last else 1)
        old: Any = self.distributions.setdefault(name, new)
        if old == new:
            return
        comparable = type(old) is type(new) and not isinstance(new, CategoricalDistribution) and old.log == new.log
        if streak >= TRIALS_TO_ADOPT_RANGE or not comparable:
            self.distributions[name] = new
        elif new.low < old.low or new.high > old.high:
            self.distributions[name] = cover = copy.copy(new)
            cover.low, cover.high = min(old.low, new.low), max(old.high, new.high)

    def of(self, names: Any) -> dict[str, BaseDistribution]:
        return {name: self.distributions[name] for name in sorted(names) if not self.distributions[name].single()}

    def common_space(self) -> dict[str, BaseDistribution]:
        return self.of(self.declared if self.common is None else self.common)

    def space_around(self, name: str) -> dict[str, BaseDistribution]:
        return self.of(next((group for group in self.groups if name in group), ()))

"""Keeps a trial within the rules when it has no plan, or leaves it.

The objective asks for one value at a time. It may ask for a parameter that was not planned, or in another range, and
the user may have fixed some values. The next value must then go with those that the trial really has.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from eda_samplers.space.box import Box
from eda_samplers.space.rules import Linear

from .settings import Settings
from .spaces import Translation, is_mixture


@dataclass(frozen=True)
class Plan:
    """The values that were proposed for a trial. The rules were not applied to the parameters in `unused`."""

    values: dict[str, Any] = field(default_factory=dict)
    unused: frozenset[str] = frozenset()

    def counts_on(self, name: str, value: Any) -> bool:
        """Return whether the plan obeys the rules with this parameter at this value."""
        if name not in self.values or name in self.unused:
            return False
        planned = self.values[name]
        return planned is value or planned == value  # a choice may be NaN


@dataclass(frozen=True, kw_only=True)
class Request:
    """A parameter in a rule that the objective asks for.

    Attributes:
        name: Its name.
        known: The distribution of this parameter, and of every other that is known.
        decided: The values of other parameters that the trial has, or is sure to get.
        plan: The trial's plan, which is empty if it has none.
    """

    name: str
    known: dict[str, BaseDistribution]
    decided: dict[str, Any]
    plan: Plan


def value_within_rules(request: Request, settings: Settings, rng: np.random.Generator) -> Any:
    """Return a value with which the trial can still obey every rule. It is near the planned one, or else random.

    Raises:
        ValueError: If there is no such value.
    """
    known = _with_exact_values(request, settings)
    unused = request.plan.unused - {request.name, *request.decided}
    mixed = {name for rule in settings.rules if is_mixture(rule) for name in rule.names}
    try:
        # Leave room for the parameters that may yet come, except in a mixture, which must be whole without them.
        return _completed_value(request, _guessed(request, settings) | known, unused & mixed, settings, rng)
    except ValueError:
        return _completed_value(request, known, unused, settings, rng)


def _guessed(request: Request, settings: Settings) -> dict[str, BaseDistribution]:
    """Guess that the other terms of this parameter's sums have the same range as it has."""
    sums = [rule for rule in settings.rules if isinstance(rule, Linear) and request.name in rule.names]
    return {name: request.known[request.name] for rule in sums for name in rule.coefficients}


def _with_exact_values(request: Request, settings: Settings) -> dict[str, BaseDistribution]:
    """Return the known distributions, with one of a single value for each decided number that none of them has.

    A user can fix a value that is outside its range or off its grid, and the rules must count it as it is.
    """
    translation = Translation(request.known, settings)
    row = translation.to_row(request.decided)
    nearest = Box(translation.parameters).nearest(row[None])[0]
    held_exactly = {name for name, is_exact in zip(request.known, nearest == row, strict=True) if is_exact}
    distributions = dict(request.known)
    for name, value in request.decided.items():
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        is_category = isinstance(distributions.get(name), CategoricalDistribution)
        if is_number and not is_category and name not in held_exactly:
            distributions[name] = FloatDistribution(value, value)
    return distributions


def _completed_value(
    request: Request,
    distributions: dict[str, BaseDistribution],
    absent: frozenset[str],
    settings: Settings,
    rng: np.random.Generator,
) -> Any:
    """Complete the trial within these distributions, without the `absent` parameters, and return the asked value."""
    present = {name: distribution for name, distribution in distributions.items() if name not in absent}
    translation = Translation(present, settings, absent=absent, has_conditions=False)
    space = translation.space()
    held = translation.to_row(request.decided)
    planned = translation.to_row(request.plan.values | request.decided)
    view = space.restricted(held[None])
    drawn = view.from_unit(view.sample(1, rng))
    rows = view.mended(view.nearest(np.where(np.isnan(planned), drawn, planned)))
    return translation.to_values(rows[0])[request.name]

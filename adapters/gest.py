"""Every algorithm as a gest-api generator, for libEnsemble, Xopt and optimas."""

import math
from typing import Any, Unpack

import numpy as np

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.numbers import to_floats
from eda_samplers.record.changes import relabel
from eda_samplers.space.parameters import Float, Int, Ordinal, Parameter, ordered_if_numbers
from eda_samplers.space.rules import read_rules

from .options import AllArguments
from .rules import can_be_levels, numeric_names

with needs_extra("gest"):
    from gest_api import vocs as gest
    from gest_api.generator import Generator

__all__ = ["EDAGenerator"]

LEAST_EXCESS = 1e-100  # of a value that equals a strict limit of zero; its square is still positive


class EDAGenerator(Generator):
    """A generator that runs the named algorithm, which it keeps as `optimizer`.

    Args:
        vocs: The variables, objectives, constraints and constants.
        method: The algorithm's name.
        **arguments: The arguments of `Optimizer`, such as `seed`, and the algorithm's options.

    Raises:
        ValueError: If `vocs` has no objective, one to explore or a contextual variable.
        TypeError: If an option is unknown.
    """

    def __init__(self, vocs: gest.VOCS, method: str = "TAMEDA", **arguments: Unpack[AllArguments]) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        numeric = numeric_names(read_rules(arguments.get("rules")))
        bounds = {
            name: _parameter(name, variable, by_value=name in numeric) for name, variable in vocs.variables.items()
        }
        directions = {name: _direction(objective) for name, objective in vocs.objectives.items()}
        goal: dict[str, Any]
        if len(directions) > 1:
            goal = {"objectives": directions}
        else:
            goal = {"maximize": "max" in directions.values()}
        self.optimizer = algorithm_named(method)(bounds, **goal, **arguments)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # In the first release's pickles, the optimizer has each discrete number's place in its sorted list.
        ordered = self.__dict__.pop("_ordered", None)
        if ordered:
            driver = self.optimizer.internals
            relabel(driver.record, ordered)
            driver.rebuild()

    def _validate_vocs(self, vocs: gest.VOCS) -> None:
        directions = list(vocs.objectives.values())
        if not directions or any(isinstance(each, gest.ExploreObjective) for each in directions):
            raise ValueError(f"vocs must have objectives to minimize or maximize, got {dict(vocs.objectives)}")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Propose points to evaluate.

        Args:
            num_points: Their number, by default one.

        Returns:
            A dict for each point, with the variables and the constants.
        """
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [point | constants for point in self.optimizer.ask(1 if num_points is None else num_points)]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Take in results. One that lacks an objective or a constraint counts as a failure.

        Args:
            results: A dict for each point, with its variables, objectives and constraints.

        Raises:
            ValueError: If a result lacks a variable, or has one outside its domain.
        """
        constraints = [self._excesses(result) for result in results] if self.vocs.constraints else None
        values = [[result.get(name) for name in self.vocs.objectives] for result in results]
        points = [{name: result[name] for name in self.vocs.variables if name in result} for result in results]
        self.optimizer.tell(points, values, constraints=constraints)

    def _excesses(self, result: dict[str, Any]) -> list[float]:
        """Return by how much a result exceeds each limit."""
        excesses = []
        for name, constraint in self.vocs.constraints.items():
            value = to_floats(result.get(name)).item()
            if isinstance(constraint, gest.BoundsConstraint):
                low, high = constraint.range
                excesses += [low - value, value - high]
            else:
                excesses.append(_strict_excess(constraint, value))
        return excesses


def _strict_excess(constraint: Any, value: float) -> float:
    """Return the excess over a "less than" or "greater than" limit, which the limit itself already breaks."""
    if value == constraint.value:
        return max(math.ulp(value), LEAST_EXCESS)
    if isinstance(constraint, gest.LessThanConstraint):
        return value - constraint.value
    return constraint.value - value


def _direction(objective: Any) -> str:
    return "max" if isinstance(objective, gest.MaximizeObjective) else "min"


def _parameter(name: str, variable: Any, *, by_value: bool) -> Parameter:
    """Return the parameter for a variable. With `by_value`, a rule calculates with it."""
    if isinstance(variable, gest.DiscreteVariable):
        choices = sorted(variable.values, key=repr)
        return Ordinal(choices) if by_value and can_be_levels(choices) else ordered_if_numbers(choices)
    if isinstance(variable, gest.ContextualVariable):
        raise ValueError(f"vocs: the contextual variable {name!r} is not supported")
    low, high = variable.domain
    if variable.dtype is not None and np.issubdtype(np.dtype(variable.dtype), np.integer):
        return Int(math.ceil(low), math.floor(high))
    return Float(low, high)

"""Every algorithm as a gest-api generator, for libEnsemble, Xopt and optimas."""

from numbers import Real
from typing import Any

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.space.parameters import Categorical, Float, Int, Parameter

with needs_extra("gest"):
    from gest_api import vocs as gest
    from gest_api.generator import Generator

__all__ = ["EDAGenerator"]


class EDAGenerator(Generator):
    """`arguments` go to the algorithm that `method` names, which is kept as `optimizer`."""

    def __init__(self, vocs: gest.VOCS, method: str = "TAMEDA", **arguments: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        ((self._objective, direction),) = vocs.objectives.items()
        # Discrete numbers have an order, and are searched by their place in it.
        self._ordered = {
            name: sorted(variable.values)
            for name, variable in vocs.variables.items()
            if isinstance(variable, gest.DiscreteVariable) and all(isinstance(each, Real) for each in variable.values)
        }
        bounds = {name: self._parameter(name, variable) for name, variable in vocs.variables.items()}
        maximize = isinstance(direction, gest.MaximizeObjective)
        self.optimizer = algorithm_named(method)(bounds, maximize=maximize, **arguments)

    def _validate_vocs(self, vocs: gest.VOCS) -> None:
        directions = list(vocs.objectives.values())
        if len(directions) != 1 or isinstance(directions[0], gest.ExploreObjective):
            raise ValueError(f"vocs must have one objective to minimize or maximize, got {dict(vocs.objectives)}")

    def _parameter(self, name: str, variable: Any) -> Parameter:
        if name in self._ordered:
            return Int(0, len(self._ordered[name]) - 1)
        if isinstance(variable, gest.DiscreteVariable):
            return Categorical(sorted(variable.values, key=repr))
        if isinstance(variable, gest.ContextualVariable):
            raise ValueError(f"vocs: the contextual variable {name!r} is not supported")
        return Float(*variable.domain)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [
            point | {name: values[point[name]] for name, values in self._ordered.items()} | constants
            for point in self.optimizer.ask(1 if num_points is None else num_points)
        ]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """A result that lacks the objective or a constraint counts as a failure."""
        constraints = [self._excess(result) for result in results] if self.vocs.constraints else None
        values = [result.get(self._objective) for result in results]
        self.optimizer.tell([self._point(result) for result in results], values, constraints=constraints)

    def _point(self, result: dict[str, Any]) -> dict[str, Any]:
        point = {name: result[name] for name in self.vocs.variables if name in result}
        for name in self._ordered.keys() & point.keys():
            if point[name] not in self._ordered[name]:
                raise ValueError(f"{name} must be one of {self._ordered[name]}, got {point[name]!r}")
            point[name] = self._ordered[name].index(point[name])
        return point

    def _excess(self, result: dict[str, Any]) -> list[float] | None:
        excess = []
        for name, constraint in self.vocs.constraints.items():
            if (value := result.get(name)) is None:
                return None
            if isinstance(constraint, gest.BoundsConstraint):
                excess += [constraint.range[0] - value, value - constraint.range[1]]
            else:
                excess.append(
                    (value - constraint.value) * (1 if isinstance(constraint, gest.LessThanConstraint) else -1)
                )
        return excess

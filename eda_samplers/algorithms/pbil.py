"""Continuous population-based incremental learning, the baseline of Wang and Zeng."""

from typing import TYPE_CHECKING, Any, Unpack, overload

from ..common.arrays import Array
from ..common.options import SHARE, Option, between
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models.elliptical import StudentT
from ..optimizer import Optimizer
from ..search.observations import Observations
from .arguments import ArrayBounds, PBILArguments
from .generational import Generational, generational_options


class PBILSearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        old = StudentT.fit_independent(population.points) if self.model is None else self.model
        rate = self.options["learning_rate"]
        worst = population.points[population.order()[-1]]
        target = selected.points[0] + selected.points[1] - worst
        mean = ((1 - rate) * old.mean + rate * target).clip(0, 1)
        return StudentT(mean, (1 - rate) * old.root + rate * selected.points.std(0))


class PBIL(Optimizer[PointT, PointsT]):
    """Independent normals that move a little each generation: toward best + second best - worst."""

    SEARCH = PBILSearch
    OPTIONS = generational_options(population=100, selection=0.2) | {
        "learning_rate": Option(between(0, 1, "(]"), default=0.2, paper=0.2),
        "mutants": Option(SHARE, default=0.0, paper=0.0),
    }

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "PBIL[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[PBILArguments]
        ) -> None: ...

        @overload
        def __init__(self: "PBIL[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[PBILArguments]) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

"""The estimation of Student's t distribution algorithm (Liu, Cheng and Shi, section II-B)."""

from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from ..common.arrays import Array
from ..common.options import DEGREES_OF_FREEDOM, Option
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models.elliptical import StudentT
from ..optimizer import Optimizer
from ..record.origin import make_origins
from ..search.observations import Observations
from .arguments import ArrayBounds, ESTDAArguments
from .generational import Generational, generational_options


def paper_population(dimension: int) -> int:
    if dimension <= 2:
        return 1000
    if dimension <= 5:
        return 10_000
    return 100_000


class ESTDASearch(Generational):
    STARTS_AS_T = True

    def offspring(self, count: int) -> tuple[Array, Array]:
        """Draw points. Each one's origin holds the gamma variable that generated it."""
        points, precisions = self.model.sample_with_precisions(count, self.rng)
        return points, make_origins(count, number=precisions)

    def fit(self, selected: Observations, population: Observations) -> StudentT:
        precisions = selected.origins["number"].copy()
        is_foreign = ~(precisions > 0)  # no gamma variable generated such a point
        if self.model is None:
            precisions[is_foreign] = 1.0
        elif is_foreign.any():
            precisions[is_foreign] = self.model.expected_precisions(selected.points[is_foreign])
        precisions = np.maximum(precisions, 1e-100)
        return StudentT.fit_weighted(selected.points, precisions, self.options["dof"], total=precisions.sum())


class ESTDA(Optimizer[PointT, PointsT]):
    """A Student t with `dof` degrees of freedom, fitted with each point weighted by its gamma variable."""

    SEARCH = ESTDASearch
    OPTIONS = generational_options(population=paper_population, selection=0.2, crowd=2) | {
        "dof": Option(DEGREES_OF_FREEDOM, default=5.0, paper=5.0),
    }

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "ESTDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[ESTDAArguments]
        ) -> None: ...

        @overload
        def __init__(self: "ESTDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[ESTDAArguments]) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

"""The Gaussian EDA with an enlarged standard deviation (Posik, figure 1)."""

import math
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from ..common.arrays import Array
from ..common.options import POSITIVE, Option, between, one_of, whole
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models import truncation
from ..models.elliptical import StudentT
from ..optimizer import Optimizer
from ..search.observations import Observations
from .arguments import ArrayBounds, GaussianEDAArguments
from .estda import paper_population
from .generational import Generational, generational_options

_SELECTION = between(0, 1, "()")


class GaussianSearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        k = self.options["k"]
        if isinstance(k, str):
            rule = {"min": GaussianEDA.k_min, "max": GaussianEDA.k_max, "midpoint": GaussianEDA.k_midpoint}[k]
            k = rule(self.options["selection"])
        return StudentT.fit(selected.points, ddof=1, factor=k)


def _default_k(dimension: int) -> float:
    """Halfway, on a log scale, from no enlargement to the factor that stops convergence in this dimension."""
    return truncation.valley_variance(0.3, dimension) ** -0.25


class GaussianEDA(Optimizer[PointT, PointsT]):
    """A full-covariance Gaussian whose deviation is multiplied by `k`: a number, "min", "max" or "midpoint".

    Posik fixes no single setting, so the paper preset is the baseline of Liu, Cheng and Shi, with k = 1.
    """

    SEARCH = GaussianSearch
    OPTIONS = generational_options(population=paper_population, selection=0.2, crowd=2) | {
        "k": Option(POSITIVE | one_of("min", "max", "midpoint"), default=_default_k, paper=1.0),
    }

    @staticmethod
    def k_min(selection: float) -> float:
        """Below this factor, the search stops on a slope in one dimension (equation 19)."""
        return 1 / math.sqrt(truncation.on_slope(_SELECTION("selection", selection))[1])

    @staticmethod
    def k_max(selection: float) -> float:
        """Above this factor, the search cannot converge in a valley in one dimension (equation 21)."""
        return 1 / math.sqrt(truncation.valley_variance(_SELECTION("selection", selection)))

    @staticmethod
    def k_midpoint(selection: float) -> float:
        """Posik's rule of thumb."""
        return (GaussianEDA.k_min(selection) + GaussianEDA.k_max(selection)) / 2

    @staticmethod
    def infinite_population(
        mean: float, deviation: float, selection: float, k: float, generations: int
    ) -> tuple[Array, Array]:
        """The mean and deviation from the start through each generation, in a symmetric valley at zero (III-E)."""
        _SELECTION("selection", selection)
        POSITIVE("k", k)
        path = [(between(-math.inf, math.inf, "()")("mean", mean), POSITIVE("deviation", deviation))]
        for _ in range(whole(0)("generations", generations)):
            mean, deviation = truncation.after_selection(mean, deviation, selection)
            deviation = min(max(k * deviation, 1e-300), 1e300)
            path.append((mean, deviation))
        means, deviations = np.array(path).T
        return means, deviations

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "GaussianEDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[GaussianEDAArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "GaussianEDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[GaussianEDAArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

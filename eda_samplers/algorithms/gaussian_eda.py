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
_FINITE = between(-math.inf, math.inf, "()")
_COUNT = whole(0)


class GaussianSearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        k = self.options["k"]
        if isinstance(k, str):
            rule = {"min": GaussianEDA.k_min, "max": GaussianEDA.k_max, "midpoint": GaussianEDA.k_midpoint}[k]
            k = rule(self.options["selection"])
        return StudentT.fit(selected.points, ddof=1, factor=k)


def _default_k(dimension: int) -> float:
    """Return the factor halfway, on a log scale, from no enlargement to one that stops convergence."""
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
        """Return the factor below which the search stops on a slope in one dimension (equation 19).

        Args:
            selection: The share of each generation that is selected.

        Returns:
            The least useful `k`.

        Raises:
            ValueError: If `selection` is not between 0 and 1.
        """
        _, variance = truncation.on_slope(_SELECTION("selection", selection))
        return 1 / math.sqrt(variance)

    @staticmethod
    def k_max(selection: float) -> float:
        """Return the factor above which the search cannot converge in a valley in one dimension (equation 21).

        Args:
            selection: The share of each generation that is selected.

        Returns:
            The largest useful `k`.

        Raises:
            ValueError: If `selection` is not between 0 and 1.
        """
        return 1 / math.sqrt(truncation.valley_variance(_SELECTION("selection", selection)))

    @staticmethod
    def k_midpoint(selection: float) -> float:
        """Return the factor of Posik's rule of thumb.

        Args:
            selection: The share of each generation that is selected.

        Returns:
            The mean of `k_min` and `k_max`.

        Raises:
            ValueError: If `selection` is not between 0 and 1.
        """
        return (GaussianEDA.k_min(selection) + GaussianEDA.k_max(selection)) / 2

    @staticmethod
    def infinite_population(
        mean: float, deviation: float, selection: float, k: float, generations: int
    ) -> tuple[Array, Array]:
        """Follow an infinite population in a symmetric valley at zero, in one dimension (section III-E).

        Args:
            mean: The first mean.
            deviation: The first standard deviation.
            selection: The share of each generation that is selected.
            k: The factor on the deviation of the selected points.
            generations: How many generations to follow.

        Returns:
            The means and the deviations, at the start and after each generation.

        Raises:
            ValueError: If an argument is outside its range.
        """
        _SELECTION("selection", selection)
        POSITIVE("k", k)
        path = [(_FINITE("mean", mean), POSITIVE("deviation", deviation))]
        for _ in range(_COUNT("generations", generations)):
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

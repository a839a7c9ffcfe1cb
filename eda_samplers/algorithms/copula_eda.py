"""The copula EDAs (Wang and Zeng, sections 3 to 5)."""

from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from ..common.arrays import Array
from ..common.options import POSITIVE, SHARE, Option, between, one_of, whole
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models.copulas import AliMikhailHaqCopula, ClaytonCopula, Copula, EmpiricalCopula, GaussianCopula
from ..models.joint import Joint, normal_scores
from ..optimizer import Optimizer
from ..search.observations import Observations
from .arguments import ArrayBounds, CopulaEDAArguments
from .generational import Generational, generational_options

ARCHIMEDEAN: dict[str, type[ClaytonCopula | AliMikhailHaqCopula]] = {
    "clayton": ClaytonCopula,
    "amh": AliMikhailHaqCopula,
}


class CopulaSearch(Generational):
    def begin(self) -> None:
        family = ARCHIMEDEAN.get(self.options["copula"])
        theta = self.options["theta"]
        if theta is not None:
            if family is None:
                raise ValueError(f"theta is for copula='clayton' or 'amh', got copula={self.options['copula']!r}")
            check_theta = between(*family.limits(self.dimension))
            check_theta(f"theta, in {self.dimension} dimensions,", theta)
        if self.options["elites"] is not None:
            check_elites = whole(0, self.options["population"] - 1)
            check_elites("elites", self.options["elites"])
        super().begin()

    def fit(self, selected: Observations, population: Observations) -> Joint:
        points = selected.points
        deviation = self._deviation(points)
        return Joint.fit(points, self._copula(points, deviation), deviation, self.options["margins"])

    def _copula(self, points: Array, deviation: Array) -> Copula:
        name = self.options["copula"]
        theta = self.options["theta"]
        if name == "gaussian" and self.options["correlation"] == "likelihood":
            return GaussianCopula.fit_likelihood(normal_scores(points, deviation, self.options["margins"]))
        if name == "gaussian":
            return GaussianCopula.fit(points)
        if name == "empirical":
            return EmpiricalCopula.fit(points, self.options["cells"])
        family = ARCHIMEDEAN[name]
        return family.fit(points) if theta is None else family(theta, self.dimension)

    def _deviation(self, points: Array) -> Array:
        """Return the margins' deviations, by strategy A, B or C of section 5.2."""
        if self.options["variance"] == "fixed":
            return np.full(self.dimension, self.options["deviation"])
        sample = points.std(0, ddof=1)
        previous = self.options["first_deviation"] if self.model is None else self.model.deviation
        if self.options["variance"] == "sample" or previous is None:
            return sample
        return (1 - self.options["alpha"]) * previous + self.options["alpha"] * sample


class CopulaEDA(Optimizer[PointT, PointsT]):
    """Margins and a copula, fitted apart. The selected points survive, and a share of `mutants` is uniform."""

    SEARCH = CopulaSearch
    OPTIONS = generational_options(population=100, selection=0.2, elitism=True, crowd=2) | {
        "copula": Option(one_of("gaussian", "clayton", "amh", "empirical"), default="gaussian", paper="gaussian"),
        "theta": Option(between(-1, 100) | one_of(None), default=None, paper=None),
        "correlation": Option(one_of("moments", "likelihood"), default="moments", paper="moments"),
        "elites": Option(whole(0) | one_of(None), default=None, paper=None),
        "cells": Option(whole(1, 10**6), default=4, paper=1),
        "margins": Option(one_of("normal", "empirical", "step"), default="normal", paper="normal"),
        "variance": Option(one_of("fixed", "sample", "smoothed"), default="sample", paper="sample"),
        "deviation": Option(POSITIVE, default=0.02, paper=0.02),
        "first_deviation": Option(SHARE | one_of(None), default=None, paper=None),
        "alpha": Option(between(0, 1, "(]"), default=0.2, paper=0.2),
        "mutants": Option(SHARE, default=0.05, paper=0.05),
    }

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "CopulaEDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[CopulaEDAArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "CopulaEDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[CopulaEDAArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

"""EMSTDA and its Gaussian counterpart (Liu, Cheng and Shi, section II-C)."""

import math
from typing import TYPE_CHECKING, Any, Unpack, overload

from ..common.arrays import Array
from ..common.options import DEGREES_OF_FREEDOM, SHARE, Option, whole
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models.mixture import Mixture
from ..optimizer import Optimizer
from ..search.observations import Observations
from .arguments import ArrayBounds, EMSTDAArguments, GMMEDAArguments
from .estda import paper_population
from .generational import Generational, generational_options


class MixtureSearch(Generational):
    STARTS_AS_T = True

    def fit(self, selected: Observations, population: Observations) -> Mixture:
        options = self.options
        mixture = self.model
        if mixture is None:
            mixture = Mixture.around(selected.points, options["components"], options.get("dof", math.inf), self.rng)
        return mixture.fit(selected.points, steps=options["em_steps"], min_weight=options["min_weight"])


class MixtureEDA(Optimizer[PointT, PointsT]):
    SEARCH = MixtureSearch
    OPTIONS = generational_options(population=paper_population, selection=0.2, crowd=3) | {
        "components": Option(whole(1, 1000), default=3, paper=5),
        "em_steps": Option(whole(1), default=2, paper=2),
        "min_weight": Option(SHARE, default=0.15, paper=0.02),
    }

    @property
    def n_components(self) -> int:
        """How many components have survived."""
        mixture = getattr(self._driver.search, "model", None)
        return self.options["components"] if mixture is None else len(mixture.components)


class GMMEDA(MixtureEDA[PointT, PointsT]):
    """A Gaussian mixture, moved by `em_steps` of EM a generation. Components lighter than `min_weight` are deleted."""

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "GMMEDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[GMMEDAArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "GMMEDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[GMMEDAArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...


class EMSTDA(MixtureEDA[PointT, PointsT]):
    """A mixture like that of `GMMEDA`, but of Student t components with `dof` degrees of freedom."""

    OPTIONS = MixtureEDA.OPTIONS | {"dof": Option(DEGREES_OF_FREEDOM, default=5.0, paper=5.0)}

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "EMSTDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[EMSTDAArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "EMSTDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[EMSTDAArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

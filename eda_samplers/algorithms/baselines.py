"""UMDA and EMNA: truncation selection, then a Gaussian by maximum likelihood."""

from typing import TYPE_CHECKING, Any, Unpack, overload

from ..common.arrays import Array
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models.elliptical import StudentT
from ..optimizer import Optimizer
from ..search.observations import Observations
from .arguments import ArrayBounds, GenerationalArguments
from .generational import Generational, generational_options


class UMDASearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        return StudentT.fit_independent(selected.points)


class EMNASearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        return StudentT.fit(selected.points)


class UMDA(Optimizer[PointT, PointsT]):
    """The univariate marginal distribution algorithm: one normal per parameter. The paper preset is Gao and Wood's."""

    SEARCH = UMDASearch
    OPTIONS = generational_options(population=500, selection=0.5)

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "UMDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[GenerationalArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "UMDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[GenerationalArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...


class EMNA(Optimizer[PointT, PointsT]):
    """Estimation of a multivariate normal: a full covariance matrix. The paper preset is Gao and Wood's."""

    SEARCH = EMNASearch
    OPTIONS = generational_options(population=500, selection=0.5, crowd=2)

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "EMNA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[GenerationalArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "EMNA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[GenerationalArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

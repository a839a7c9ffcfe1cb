"""UMDA and EMNA: truncation selection, then a Gaussian by maximum likelihood."""

from ..models.elliptical import StudentT
from ..optimizer import Optimizer
from ..search.observations import Observations
from .generational import Generational, generational_options


class UMDASearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        return StudentT.fit_independent(selected.points)


class EMNASearch(Generational):
    def fit(self, selected: Observations, population: Observations) -> StudentT:
        return StudentT.fit(selected.points)


class UMDA(Optimizer):
    """The univariate marginal distribution algorithm: one normal per parameter. The paper preset is Gao and Wood's."""

    SEARCH = UMDASearch
    OPTIONS = generational_options(population=500, selection=0.5)


class EMNA(Optimizer):
    """Estimation of a multivariate normal: a full covariance matrix. The paper preset is Gao and Wood's."""

    SEARCH = EMNASearch
    OPTIONS = generational_options(population=500, selection=0.5, crowd=2)

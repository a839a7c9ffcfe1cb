"""The algorithms, and the one table of names that feeds every adapter."""

from ..optimizer import Optimizer
from .baselines import EMNA, UMDA
from .copula_eda import CopulaEDA
from .estda import ESTDA
from .gaussian_eda import GaussianEDA
from .mixture_edas import EMSTDA, GMMEDA
from .pbil import PBIL
from .screening_eda import ScreeningEDA
from .tam_eda import TAMEDA

ALGORITHMS: dict[str, type[Optimizer]] = {
    "TAMEDA": TAMEDA,
    "UMDA": UMDA,
    "EMNA": EMNA,
    "PBIL": PBIL,
    "GaussianEDA": GaussianEDA,
    "GMMEDA": GMMEDA,
    "ESTDA": ESTDA,
    "EMSTDA": EMSTDA,
    "ScreeningEDA": ScreeningEDA,
    "CopulaEDA": CopulaEDA,
}


def algorithm_named(name: str) -> type[Optimizer]:
    """Letter case and hyphens do not matter, so "TAM-EDA" works too."""
    for known, algorithm in ALGORITHMS.items():
        if isinstance(name, str) and name.replace("-", "").lower() == known.lower():
            return algorithm
    raise ValueError(f"unknown algorithm (method) {name!r}; expected one of {', '.join(ALGORITHMS)}")

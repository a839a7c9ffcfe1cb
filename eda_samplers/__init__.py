"""Estimation-of-distribution algorithms for costly functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .algorithms import EMNA, EMSTDA, ESTDA, GMMEDA, PBIL, TAMEDA, UMDA, CopulaEDA, GaussianEDA, ScreeningEDA
from .loading import load
from .parameters import Categorical, Float, Int

if TYPE_CHECKING:
    from .adapters.minimize import minimize
    from .adapters.minimizer import EDAMinimizer as EDAMinimizer
    from .adapters.optuna import EDASampler as EDASampler
    from .adapters.optuna import TAMEDASampler as TAMEDASampler
    from .adapters.search_cv import EDASearchCV as EDASearchCV

# Names that need an extra are left out, so that `import *` works without it.
__all__ = [
    "EMNA",
    "EMSTDA",
    "ESTDA",
    "GMMEDA",
    "PBIL",
    "TAMEDA",
    "UMDA",
    "Categorical",
    "CopulaEDA",
    "Float",
    "GaussianEDA",
    "Int",
    "ScreeningEDA",
    "load",
    "minimize",
]

_ADAPTERS = {
    "minimize": "minimize",
    "EDAMinimizer": "minimizer",
    "EDASearchCV": "search_cv",
    "EDASampler": "optuna",
    "TAMEDASampler": "optuna",
}


def __getattr__(name: str) -> Any:
    if name not in _ADAPTERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".adapters.{_ADAPTERS[name]}", __name__), name)

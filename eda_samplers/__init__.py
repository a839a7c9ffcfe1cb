"""Estimation-of-distribution algorithms for costly functions."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from .moved import forward_old_names

if TYPE_CHECKING:
    from .adapters.optuna import EDASampler as EDASampler
    from .adapters.optuna import StopEarly as StopEarly
    from .adapters.optuna import TAMEDASampler as TAMEDASampler
    from .adapters.scipy.fit import fit_model
    from .adapters.scipy.minimize import minimize
    from .adapters.sklearn.minimizer import EDAMinimizer as EDAMinimizer
    from .adapters.sklearn.search_cv import EDASearchCV as EDASearchCV
    from .algorithms import EMNA, EMSTDA, ESTDA, GMMEDA, PBIL, TAMEDA, UMDA, CopulaEDA, GaussianEDA, ScreeningEDA
    from .analysis.front import Front
    from .analysis.history import History
    from .analysis.validation import CrossValidation
    from .fitting.data import FitData
    from .fitting.error_bars import ErrorBars
    from .fitting.profiles import Profiles
    from .loading import load
    from .optimizer import Optimizer
    from .record.goals import Target
    from .space.parameters import Categorical, Float, Int, Ordinal
    from .space.rules import AtMost, Forbidden, Linear

__version__ = "0.3.0"

# Names that need an extra are left out, so that `import *` works without it.
__all__ = [
    "EMNA",
    "EMSTDA",
    "ESTDA",
    "GMMEDA",
    "PBIL",
    "TAMEDA",
    "UMDA",
    "AtMost",
    "Categorical",
    "CopulaEDA",
    "CrossValidation",
    "ErrorBars",
    "FitData",
    "Float",
    "Forbidden",
    "Front",
    "GaussianEDA",
    "History",
    "Int",
    "Linear",
    "Optimizer",
    "Ordinal",
    "Profiles",
    "ScreeningEDA",
    "Target",
    "fit_model",
    "load",
    "minimize",
]

# Each name is imported at first use, so that the command line starts without SciPy.
_MODULES = dict.fromkeys(__all__, "algorithms") | {
    **dict.fromkeys(["Categorical", "Float", "Int", "Ordinal"], "space.parameters"),
    **dict.fromkeys(["AtMost", "Forbidden", "Linear"], "space.rules"),
    "Optimizer": "optimizer",
    "History": "analysis.history",
    "Front": "analysis.front",
    "CrossValidation": "analysis.validation",
    **dict.fromkeys(["ErrorBars", "FitData", "Profiles"], "fitting"),
    "Target": "record.goals",
    "load": "loading",
    "fit_model": "adapters.scipy.fit",
    "minimize": "adapters.scipy.minimize",
    "EDAMinimizer": "adapters.sklearn.minimizer",
    "EDASearchCV": "adapters.sklearn.search_cv",
    "EDASampler": "adapters.optuna",
    "StopEarly": "adapters.optuna",
    "TAMEDASampler": "adapters.optuna",
}


def _imported(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
    if not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker would take it as leave to import any name
    __getattr__ = _imported


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


forward_old_names()

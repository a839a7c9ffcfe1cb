"""Keeps the module names of earlier releases importable, for the programs and the pickles that use them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

MOVED = {
    **{name: f"common.{name}" for name in ("arrays", "blas", "extras", "options", "state")},
    "analysis.differences": "fitting.differences",
    "files": "storage.files",
    "history": "analysis.history",
    "novelty": "search.novelty",
    "parameters": "space.parameters",
    "pending": "record.pending",
    "saving": "storage.plain",
    **{f"adapters.{name}": f"adapters.scipy.{name}" for name in ("minimize", "objective", "workers")},
    **{f"adapters.{name}": f"adapters.sklearn.{name}" for name in ("minimizer", "search_cv", "search_grid")},
    "adapters.nevergrad_spaces": "adapters.nevergrad.spaces",
    "adapters.optuna_spaces": "adapters.optuna.spaces",
    "adapters.optuna_study": "adapters.optuna.study",
}
# The first release pickled its searches, and the second one the record inside `ErrorBars`. These classes are gone.
RETIRED = {
    "results": ["Results"],
    "record.evaluations": ["Asked", "Evaluations", "Table"],
    "algorithms.tam_eda.default": ["DefaultSearch"],
    "algorithms.tam_eda.mutation": ["CoordinateScan"],
    "algorithms.tam_eda.narrow": ["NarrowRun"],
    "algorithms.tam_eda.paper": ["PaperSearch"],
    "algorithms.tam_eda.wide": ["WideRun"],
}


class Retired:
    """Stands in for such a class. Only its attributes are ever read."""

    def __new__(cls, *fields: Any) -> "Retired":
        return super().__new__(cls)


class _Forwarder:
    """The finder and the loader of these names. It does without `importlib.abc`, which is slow to import."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package == __package__ and (rest in MOVED or rest in RETIRED):
            return ModuleSpec(name, cast(Any, self))
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.partition(".")[2]
        if name in MOVED:
            sys.modules[module.__name__] = import_module(f".{MOVED[name]}", __package__)
        else:
            vars(module).update(dict.fromkeys(RETIRED[name], Retired))


def forward_old_names() -> None:
    sys.meta_path.append(_Forwarder())

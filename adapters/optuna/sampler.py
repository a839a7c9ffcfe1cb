"""Optuna's sampler interface."""

import secrets
import threading
import weakref
from collections.abc import Mapping
from typing import Any

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.options import resolve, whole

with needs_extra("optuna"):
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.study import Study
    from optuna.trial import FrozenTrial

from . import private
from .spaces import to_distribution
from .study import Settings, StudyCache


class EDASampler(BaseSampler):
    """Samples with the named algorithm. All it knows can be rebuilt from the study's storage.

    Args:
        method: The algorithm's name.
        seed: Workers may share it: each trial's number enters its randomness.
        x0: Values for some or all parameters of the first trial, which the search then starts around.
        search_space: Optuna distributions, or `Float`, `Int` and `Categorical`, by name. Without it, trials are random
            until one has completed.
        budget: The number of trials planned, as a hint.
        preset: "default" or "paper".
        **options: The algorithm's own options.
    """

    def __init__(
        self,
        method: str = "TAMEDA",
        *,
        seed: int | None = None,
        x0: Mapping[str, Any] | None = None,
        search_space: Mapping[str, Any] | None = None,
        budget: int | None = None,
        preset: str = "default",
        **options: Any,
    ) -> None:
        algorithm = algorithm_named(method)
        resolve(algorithm.OPTIONS, preset, options, 2)
        if not isinstance(x0, Mapping | None):
            raise TypeError(f"x0 must be a dict of parameter values, got {x0!r}")
        self._settings = Settings(
            algorithm,
            {"budget": None if budget is None else whole(1)("budget", budget), "preset": preset, **options},
            secrets.randbits(64) if seed is None else whole(0)("seed", seed),
            dict(x0 or {}),
            {name: to_distribution(name, entry) for name, entry in (search_space or {}).items()},
        )
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        # Every in-memory study has the id 0, so the storage is part of the key.
        self._caches: weakref.WeakKeyDictionary[Any, dict[tuple[int, str], StudyCache]] = weakref.WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {"_settings": self._settings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._settings = state["_settings"]
        self._forget()

    def _cache(self, study: Study, trial: FrozenTrial) -> StudyCache:
        if len(study.directions) > 1:
            raise ValueError(f"{type(self).__name__} handles one objective, but the study has {len(study.directions)}")
        caches, key = self._caches.setdefault(private.storage_of(study), {}), private.key_of(study)
        if key not in caches or not caches[key].refresh(study, trial):
            caches[key] = StudyCache(self._settings, study)
            caches[key].refresh(study, trial)
        return caches[key]

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        with self._lock:
            return self._cache(study, trial).common_space()

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            return self._cache(study, trial).sample_together(study, trial, search_space)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        with self._lock:
            return self._cache(study, trial).sample_one(study, trial, param_name, param_distribution)


class TAMEDASampler(EDASampler):
    """`EDASampler("TAMEDA")`."""

    def __init__(self, *, seed: int | None = None, **arguments: Any) -> None:
        super().__init__("TAMEDA", seed=seed, **arguments)

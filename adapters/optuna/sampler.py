"""Optuna's sampler interface."""

import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, Unpack

from eda_samplers.algorithms import TAMEDA, algorithm_named
from eda_samplers.algorithms.arguments import TAMEDAOptions
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.options import whole
from eda_samplers.common.types import Spread, Thresholds
from eda_samplers.space.parameters import Parameter
from eda_samplers.space.rules import Rule, read_rules
from eda_samplers.storage.related_arguments import OneStudy

with needs_extra("optuna"):
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.study import Study
    from optuna.trial import FrozenTrial, TrialState

from ..options import Options, check_options
from . import private
from .related import with_related
from .settings import Settings
from .spaces import Translation, to_distribution
from .study import StudyCache

_Study: TypeAlias = Study | OneStudy
RelatedStudies: TypeAlias = _Study | Sequence[_Study] | Mapping[str, _Study]


class EDASampler(BaseSampler):
    """An Optuna sampler that runs the named algorithm. All that it knows can be rebuilt from the study's storage.

    Args:
        method: The algorithm's name.
        seed: An integer. Workers may share it, since each trial's number enters its randomness.
        x0: Values for some or all parameters of the first trial, which the search then starts around.
        search_space: Optuna distributions, or `Float`, `Int`, `Ordinal` and `Categorical`, by name. Without it, the
            first trial is random.
        x0_spread: How far off `x0` may be, as one number or a dict.
        rules: `Linear`, `Forbidden` and `AtMost` rules, which no trial breaks.
        thresholds: For several objectives, the worst value of each that is still of use.
        constraints_func: A function of a trial, as in Optuna's own samplers. The trial is feasible if none of the
            numbers that it returns is above zero.
        related: Earlier studies to learn from, for TAMEDA only: Optuna studies, or whatever `Optimizer` takes. Their
            finished trials are copied now.
        budget: The number of trials planned, as a hint.
        preset: "default", or "paper" for the published algorithm and settings.
        **options: The algorithm's own options.

    Raises:
        ValueError: If an argument has a value that cannot be used, or the rules leave no point of `search_space`.
        TypeError: If an argument has the wrong type, or an option is unknown.
    """

    def __init__(
        self,
        method: str = "TAMEDA",
        *,
        seed: int | None = None,
        x0: Mapping[str, Any] | None = None,
        search_space: Mapping[str, Any] | None = None,
        x0_spread: Spread | None = None,
        rules: Rule | Sequence[Rule] | None = (),
        thresholds: Thresholds | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        related: RelatedStudies | None = None,
        budget: int | None = None,
        preset: str = "default",
        **options: Unpack[Options],
    ) -> None:
        algorithm = algorithm_named(method)
        check_options(algorithm, preset, options)
        if not isinstance(x0, Mapping | None):
            raise TypeError(f"x0 must be a dict of parameter values, got {x0!r}")
        search_space = search_space or {}
        if budget is not None:
            budget = whole(1)("budget", budget)
        self._settings = Settings(
            algorithm=algorithm,
            arguments={"budget": budget, "preset": preset, **options},
            seed=None if seed is None else whole(0)("seed", seed),
            x0=dict(x0 or {}),
            declared={name: to_distribution(name, entry) for name, entry in search_space.items()},
            declared_parameters={name: entry for name, entry in search_space.items() if isinstance(entry, Parameter)},
            x0_spread=x0_spread,
            thresholds=thresholds,
            rules=read_rules(rules),
            constraints_func=constraints_func,
        )
        if related is not None:
            self._settings = with_related(self._settings, related)
        if self._settings.related and (algorithm is not TAMEDA or preset != "default"):
            raise ValueError("related studies need the default algorithm, TAMEDA with preset='default'")
        if self._settings.declared:
            Translation(self._settings.declared, self._settings).space()  # refuses rules that nothing satisfies
        self._forget()

    def __repr__(self) -> str:
        settings = self._settings
        given = {
            "seed": settings.seed,
            "x0": settings.x0 or None,
            "x0_spread": settings.x0_spread,
            "rules": list(settings.rules) or None,
            "thresholds": settings.thresholds,
            "related": [name for name, _ in settings.related] or None,
            **settings.arguments,
        }
        if given["preset"] == "default":
            del given["preset"]
        shown = [f"{name}={value!r}" for name, value in given.items() if value is not None]
        if not isinstance(self, TAMEDASampler):
            shown.insert(0, repr(settings.algorithm.__name__))
        return f"{type(self).__name__}({', '.join(shown)})"

    def _forget(self) -> None:
        self._lock = threading.Lock()
        # Every in-memory study has the id 0, so the storage is part of the key.
        self._caches: weakref.WeakKeyDictionary[Any, dict[tuple[int, str], StudyCache]] = weakref.WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_caches")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        if self._settings.constraints_func is not None:
            private.store_constraints(self._settings.constraints_func, study, trial, state)

    def _cache(self, study: Study, trial: FrozenTrial) -> StudyCache:
        caches = self._caches.setdefault(private.storage_of(study), {})
        key = private.key_of(study)
        if key not in caches or not caches[key].refresh(study, trial):
            caches[key] = StudyCache(self._settings, study)
            caches[key].refresh(study, trial)
        return caches[key]

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        with self._lock:
            return self._cache(study, trial).relative_space()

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
    """An Optuna sampler that runs TAM-EDA. It takes the arguments of `EDASampler`, except for `method`."""

    def __init__(
        self,
        *,
        seed: int | None = None,
        x0: Mapping[str, Any] | None = None,
        search_space: Mapping[str, Any] | None = None,
        x0_spread: Spread | None = None,
        rules: Rule | Sequence[Rule] | None = (),
        thresholds: Thresholds | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        related: RelatedStudies | None = None,
        budget: int | None = None,
        preset: str = "default",
        **options: Unpack[TAMEDAOptions],
    ) -> None:
        super().__init__(
            "TAMEDA",
            seed=seed,
            x0=x0,
            search_space=search_space,
            x0_spread=x0_spread,
            rules=rules,
            thresholds=thresholds,
            constraints_func=constraints_func,
            related=related,
            budget=budget,
            preset=preset,
            **options,
        )

"""Every private name of Optuna's that the sampler needs."""

from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import _base
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState


def storage_of(study: Study) -> Any:
    return study._storage


def key_of(study: Study) -> tuple[int, str]:
    """Return what tells a study from the others in its storage."""
    return study._study_id, study.study_name


def all_trials(study: Study) -> list[FrozenTrial]:
    """Return the stored trials, neither copied nor filtered as in Hyperband's view of the study."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def id_of(trial: FrozenTrial) -> int:
    """Return a trial's id. Ids ascend, whereas numbers can have gaps and doubles once a trial has been deleted."""
    return trial._trial_id


def pinned_values(study: Study) -> dict[str, Any]:
    """Return the fixed values of any `PartialFixedSampler` around ours, which does not pass them on."""
    values: dict[str, Any] = {}
    sampler: Any = study.sampler
    while hasattr(sampler, "_fixed_params"):
        values = sampler._fixed_params | values
        sampler = sampler._base_sampler
    return values


def set_attribute(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def contains(distribution: BaseDistribution, value: Any) -> bool:
    try:
        return distribution._contains(distribution.to_internal_repr(value))
    except ValueError:
        return False


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """Return a trial's constraints by name. Before Optuna 5, they are a list among the system attributes."""
    listed = {str(index): value for index, value in enumerate(trial.system_attrs.get("constraints") or ())}
    return getattr(trial, "constraints", None) or listed


def store_constraints(function: Any, study: Study, trial: FrozenTrial, state: TrialState) -> None:
    _base._process_constraints_after_trial(function, study, trial, state)

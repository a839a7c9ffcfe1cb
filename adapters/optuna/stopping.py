"""Ends a study once more trials are unlikely to pay."""

from optuna.study import Study
from optuna.trial import FrozenTrial

from eda_samplers.algorithms import TAMEDA
from eda_samplers.analysis.stopping import should_stop

from .model import Model
from .settings import Settings
from .trials import Trials

GROWTH = 1.05  # of the number of trials, from one check to the next


class StopEarly:
    """A callback for `study.optimize` that stops on the rule of `Optimizer.should_stop`, with any sampler."""

    def __init__(self) -> None:
        self._checked: tuple[str, int] = ("", 0)  # the name of the study and the number of the trial

    def __call__(self, study: Study, trial: FrozenTrial) -> None:
        name, number = self._checked
        if name == study.study_name and number <= trial.number < GROWTH * number:
            return
        self._checked = (study.study_name, trial.number)
        settings = Settings(
            algorithm=TAMEDA, arguments={"budget": None, "preset": "default"}, seed=0, x0={}, declared={}
        )
        trials = Trials(settings, study)
        trials.refresh(study, trial)
        space = trials.space
        if space.common is None:
            return
        model = Model(settings, trials, space.distributions, set(space.common), trial)
        if should_stop(model.driver):
            study.stop()

    def __repr__(self) -> str:
        return "StopEarly()"

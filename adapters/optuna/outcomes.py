"""What finished trials have measured, as a table of outcomes."""

import math

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from eda_samplers.record.goals import Goals, Limit, read_objectives
from eda_samplers.record.outcomes import Outcomes

from . import private
from .curves import Curves
from .settings import Settings
from .trials import Trials

REFRESH = 1.5  # the pruned trials are estimated anew when the complete ones have grown by this factor


class OutcomeReader:
    """Reads each trial's values and constraints. The value of a pruned trial is an estimate.

    Attributes:
        goals: The study's objectives, and a limit for each of its constraints.
    """

    def __init__(self, trials: Trials, settings: Settings) -> None:
        self.trials = trials
        self.constraint_names = trials.constraint_names
        objectives = read_objectives(
            trials.directions, maximize=False, thresholds=settings.thresholds, preset=settings.arguments["preset"]
        )
        limits = tuple(Limit(f"constraint {name}", low=None, high=0.0) for name in self.constraint_names)
        self.goals = Goals(objectives, limits)
        self.curves: Curves | None = None
        self.first_completed = 0  # the number of complete trials behind the first estimates
        self.follow(trials.finished)

    def follow(self, new: list[FrozenTrial]) -> bool:
        """Take note of newly finished trials. Return False if the earlier ones must be read again."""
        if self.constraint_names != self.trials.constraint_names:
            return False
        before = self.curves
        if before is None:
            has_one_objective = len(self.trials.directions) == 1
            if has_one_objective and any(trial.state == TrialState.PRUNED for trial in new):
                self.curves = self._new_curves()
                self.first_completed = self.curves.completed
            return True
        if not any(before.is_outdated_by(trial) for trial in new):
            return True
        self.curves = self._new_curves()
        is_unchanged = (before.steps, before.gains) == (self.curves.steps, self.curves.gains)
        return is_unchanged or self.curves.completed < REFRESH * self.first_completed

    def _new_curves(self) -> Curves:
        return Curves(self.trials.finished, sign=1.0 if self.trials.directions == ["minimize"] else -1.0)

    def read(self, trials: list[FrozenTrial]) -> Outcomes:
        lines = [[*self._values(trial), *self._constraints(trial)] for trial in trials]
        is_told = np.array([[cell is not None for cell in line] for line in lines])
        return Outcomes.of(self.goals.outcomes, np.array(lines, float), is_told=is_told)

    def _values(self, trial: FrozenTrial) -> list[float]:
        if trial.state == TrialState.COMPLETE:
            return trial.values
        if trial.state == TrialState.PRUNED and self.curves is not None:
            return [self.curves.estimate(trial)]
        return [math.nan] * len(self.trials.directions)

    def _constraints(self, trial: FrozenTrial) -> list[float | None]:
        """Return a trial's constraints. One that ended early, before it set a constraint, has None for it."""
        given = private.constraints_of(trial)
        missing = 0.0 if trial.state == TrialState.COMPLETE else None
        return [given.get(name, missing) for name in self.constraint_names]

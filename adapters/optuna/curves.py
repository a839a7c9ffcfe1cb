"""What a pruned trial would have reached."""

import math
from typing import NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, TrialState

REFERENCES = 20  # the number of the latest trials that got to the end, from which the gains are taken
LAST_STEPS = 3  # so many are averaged, against the noise of a curve


class _Reference(NamedTuple):
    """The values that a trial reported, by step, and the value at which it ended."""

    curve: dict[int, float]
    end: float


class Curves:
    """Assumes that a pruned trial would have gained, from its last steps on, what the complete ones gained from there.

    Args:
        trials: The finished trials.
        sign: 1 when minimizing, and -1 when maximizing.

    Attributes:
        completed: The number of complete trials with a finite value.
        gains: For each of the `steps`, the median change from there to the end.
    """

    def __init__(self, trials: list[FrozenTrial], sign: float) -> None:
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE and math.isfinite(trial.values[0])]
        self.sign = sign
        self.completed = len(complete)
        self.best_loss = min((sign * trial.values[0] for trial in complete), default=-math.inf)
        references = _complete_references(complete) or _furthest_references(trials)
        gains: dict[int, list[float]] = {}
        for curve, end in references[-REFERENCES:]:
            for step, value in curve.items():
                gains.setdefault(step, []).append(end - value)
        if not gains:
            gains = {0: [0.0]}
        self.steps = sorted(gains)
        self.gains = [float(np.median(gains[step])) for step in self.steps]

    def is_outdated_by(self, trial: FrozenTrial) -> bool:
        """Return whether a newly finished trial is one from which gains would be taken."""
        return trial.state == TrialState.COMPLETE or (trial.last_step or 0) > self.steps[-1]

    def estimate(self, trial: FrozenTrial) -> float:
        """Return the value at which a trial would have ended, or NaN if it reported nothing or diverged."""
        curve = _curve(trial)
        if trial.last_step not in curve:
            return math.nan
        count = min(LAST_STEPS, math.ceil(len(curve) / 2))
        steps = sorted(curve)[-count:]
        ends = np.array([curve[step] for step in steps]) + np.interp(steps, self.steps, self.gains)
        loss = self.sign * float(ends.mean())
        # A pruned trial never ranks ahead of the best complete one, so a lower loss is reflected about that.
        return self.sign * max(loss, 2 * self.best_loss - loss)


def _curve(trial: FrozenTrial) -> dict[int, float]:
    return {step: value for step, value in trial.intermediate_values.items() if math.isfinite(value)}


def _complete_references(complete: list[FrozenTrial]) -> list[_Reference]:
    references = [_Reference(_curve(trial), end=trial.values[0]) for trial in complete]
    return [each for each in references if each.curve]


def _furthest_references(trials: list[FrozenTrial]) -> list[_Reference]:
    """Return the trials that reached the furthest step, which stands in for the end until one is complete."""
    curves = [_curve(trial) for trial in trials]
    furthest = max((step for curve in curves for step in curve), default=0)
    return [_Reference(curve, end=curve[furthest]) for curve in curves if furthest in curve]

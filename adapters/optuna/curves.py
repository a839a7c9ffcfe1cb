"""What a pruned trial would have reached."""

import math

import numpy as np
from optuna.trial import FrozenTrial, TrialState

REFERENCES = 20  # the latest trials that got to the end
LAST_STEPS = 3  # averaged over, against the noise of a curve


class Curves:
    """A pruned trial would have gained, from its last steps on, what the complete ones gained from there."""

    def __init__(self, trials: list[FrozenTrial], sign: float) -> None:
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE and math.isfinite(trial.values[0])]
        self.sign, self.completed = sign, len(complete)
        self.best = min((sign * trial.values[0] for trial in complete), default=-math.inf)
        ends = [(curve, trial.values[0]) for trial in complete if (curve := _curve(trial))]
        if not ends:  # the end is then the furthest step that any trial reached
            curves = [curve for trial in trials if (curve := _curve(trial))]
            furthest = max(map(max, curves), default=0)
            ends = [(curve, curve[furthest]) for curve in curves if furthest in curve]
        gains: dict[int, list[float]] = {}
        for curve, end in ends[-REFERENCES:]:
            for step, value in curve.items():
                gains.setdefault(step, []).append(end - value)
        self.steps = sorted(gains) or [0]
        self.gains = [float(np.median(gains.get(step, 0))) for step in self.steps]

    def estimate(self, trial: FrozenTrial) -> float:
        """NaN if it reported nothing, or diverged. A pruned trial never ranks ahead of the best complete one."""
        if not (curve := _curve(trial)) or trial.last_step not in curve:
            return math.nan
        steps = sorted(curve)[-min(LAST_STEPS, (len(curve) + 1) // 2) :]
        loss = self.sign * float(np.mean([curve[step] for step in steps] + np.interp(steps, self.steps, self.gains)))
        return self.sign * max(loss, 2 * self.best - loss)


def _curve(trial: FrozenTrial) -> dict[int, float]:
    return {step: value for step, value in trial.intermediate_values.items() if math.isfinite(value)}

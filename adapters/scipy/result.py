"""What `minimize` returns."""

import copy
import math
from typing import Generic

import numpy as np
from scipy.optimize import OptimizeResult

from eda_samplers.common.arrays import Array
from eda_samplers.common.types import PointsT, PointT
from eda_samplers.common.wording import counted
from eda_samplers.fitting import NOT_CONVERGED
from eda_samplers.fitting.summary import FitSummary
from eda_samplers.optimizer import Optimizer

# In the order of `status`.
REASONS = {
    "budget": "The budget of evaluations is spent.",
    "target": "The target value was reached.",
    "time": "The time limit was reached.",
    "exhausted": "Every point of the space was evaluated.",
    "callback": "The callback asked to stop.",
    "interrupted": "The run was interrupted.",
    "error": "The run ended with an error.",
    "running": "In progress.",
    "converged": "More evaluations are unlikely to pay.",
}
SUCCESSFUL_REASONS = ("budget", "target", "time", "exhausted", "converged")
FROM_SUMMARY = ("correlation", "intervals", "best_fit", "residuals", "confidence_band", "reduced_chi_square")


class MinimizeResult(OptimizeResult, Generic[PointT, PointsT]):
    """SciPy's result, with the types that its fields have for one objective once an evaluation has succeeded."""

    x: PointT
    fun: float
    recommended_x: PointT
    nfev: int
    nit: int
    success: bool
    status: int
    message: str
    reason: str
    constr_violation: float
    maxcv: float
    convergence: float
    optimizer: Optimizer[PointT, PointsT]
    stderr: Array | None
    covariance: Array | None
    flags: dict[str, str] | None

    def __repr__(self) -> str:
        # SciPy takes a dict for a nested result. It fails on an empty one, and hides keys such as "slack".
        fields = {name: repr(value) if isinstance(value, dict) else value for name, value in self.items()}
        return repr(OptimizeResult(fields))


class FitResult(MinimizeResult[PointT, PointsT]):
    """What `fit_model` returns, with the types that its fields have if the run was not stopped before its end."""

    stderr: Array
    covariance: Array
    flags: dict[str, str]
    correlation: Array
    intervals: Array
    best_fit: Array
    residuals: Array
    confidence_band: Array
    reduced_chi_square: float | None
    summary: FitSummary

    def __repr__(self) -> str:
        ending = f"{counted(self.nfev, 'evaluation')}. {self.message}"
        if self.summary is None:
            return f"x = {self.x}\nThe errors were not measured.\n{ending}"
        return f"{self.summary}\n{ending}"


def make_result(optimizer: Optimizer, reason: str, causes: str) -> MinimizeResult:
    """Describe a run that has stopped for this reason. `causes` says why its first evaluations failed."""
    record = optimizer.internals.record
    violation = optimizer.best_violation
    largest_excess = violation
    message = REASONS[reason]
    if len(record.best) and record.best.is_undecided.all():
        message += " No result has all the outcomes that outcome_constraints names: fun must return a dict of them."
    elif violation == math.inf:
        message += f" No evaluation succeeded: {causes}" if causes else " No evaluation succeeded."
    elif violation > 0:
        message += " No point was feasible."
        largest_excess = float(np.nanmax(record.best.constraints))
    if len(record.goals.objectives) > 1:
        best = {"x": optimizer.front.x, "fun": optimizer.front.values, "front": optimizer.front}
    else:
        best = {"x": optimizer.best_x, "fun": optimizer.best_value, "recommended_x": optimizer.recommend()}
    return MinimizeResult(
        **best,
        nfev=optimizer.n_evaluations,
        success=violation == 0 and reason in SUCCESSFUL_REASONS,
        status=list(REASONS).index(reason),
        message=message,
        reason=reason,
        constr_violation=violation,
        maxcv=largest_excess,
        optimizer=optimizer,
    )


def add_error_bars(result: MinimizeResult, summary: FitSummary | None) -> None:
    """Add the errors of a fit to its result. They are None if the run ended before they were measured."""
    if summary is None:
        result.update(stderr=None, covariance=None, flags=None)
        return
    result.update(stderr=summary.stderr, covariance=summary.covariance.copy(), flags=dict(summary.flags))
    if NOT_CONVERGED in summary.flags.values():
        result.update(success=False, message=f"{result.message} The fit has not converged.")


def fit_result(result: MinimizeResult, summary: FitSummary | None) -> FitResult:
    """Return the result of `fit_model`. Without a summary, all that would come from it is None."""
    fit: FitResult = FitResult(result, summary=summary)
    add_error_bars(fit, summary)
    fit.update({name: None if summary is None else copy.copy(getattr(summary, name)) for name in FROM_SUMMARY})
    return fit

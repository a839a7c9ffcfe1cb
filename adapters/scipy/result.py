"""What `minimize` returns."""

import math

from scipy.optimize import OptimizeResult

from eda_samplers.fitting import NOT_CONVERGED, ErrorBars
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


def make_result(optimizer: Optimizer, reason: str, causes: str) -> OptimizeResult:
    """Describe a run that has stopped for this reason. `causes` says why its first evaluations failed."""
    record = optimizer.internals.record
    violation = optimizer.best_violation
    largest_excess = violation
    message = REASONS[reason]
    if violation == math.inf:
        message += f" No evaluation succeeded: {causes}" if causes else " No evaluation succeeded."
    elif violation > 0:
        message += " No point was feasible."
        largest_excess = float(record.best.constraints.max())
    if len(record.goals.objectives) > 1:
        best = {"x": optimizer.front.x, "fun": optimizer.front.values, "front": optimizer.front}
    else:
        best = {"x": optimizer.best_x, "fun": optimizer.best_value, "recommended_x": optimizer.recommend()}
    return OptimizeResult(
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


def add_error_bars(result: OptimizeResult, bars: ErrorBars | None) -> None:
    """Add the errors of a fit to its result. They are None if the run ended before they were measured."""
    if bars is None or not bars.done:
        result.update(stderr=None, covariance=None, flags=None)
        return
    result.update(stderr=bars.stderr, covariance=bars.covariance, flags=bars.flags)
    if NOT_CONVERGED in bars.flags.values():
        result.update(success=False, message=f"{result.message} The fit has not converged.")

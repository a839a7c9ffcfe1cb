"""What `minimize` returns."""

import math

from scipy.optimize import OptimizeResult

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


def make_result(optimizer: Optimizer, reason: str, causes: list[str]) -> OptimizeResult:
    record, message = optimizer.internals.record, REASONS[reason]
    violation = optimizer.best_violation
    if violation == math.inf:
        message += " No evaluation succeeded" + (f": {'; '.join(dict.fromkeys(causes))}" if causes else ".")
    elif violation > 0:
        message += " No point was feasible."
    if len(record.goals.objectives) > 1:
        best = {"x": optimizer.front.x, "fun": optimizer.front.values, "front": optimizer.front}
    else:
        best = {"x": optimizer.best_x, "fun": optimizer.best_value, "recommended_x": optimizer.recommend()}
    return OptimizeResult(
        **best,
        nfev=optimizer.n_evaluations,
        success=violation == 0 and reason in ("budget", "target", "time", "exhausted", "converged"),
        status=list(REASONS).index(reason),
        message=message,
        reason=reason,
        constr_violation=violation,
        maxcv=float(record.best.constraints.max()) if 0 < violation < math.inf else violation,
        optimizer=optimizer,
    )

"""A study's results as its model reads them: each outcome with a sign, and penalties as failures."""

import numpy as np

from ..common.arrays import SAFE_TO_SQUARE, Array, within
from ..record.goals import Goals, Limit
from ..record.results import Results

# A penalty is a constant that a simulation returns in place of a failure.
PENALTY_RATIO = 100  # over the median size of the values below it
PENALTY_GAP = 3  # over the largest size of those
ABSURD_GAP = 1e5  # likewise; a plateau so far off is a penalty, whatever its digits
LARGEST_PERCENTAGE = 100


def penalty_thresholds(results: Results) -> Array:
    """Return, for each objective, the loss from which on a result counts as a failure. (objectives,)

    A value that the user has declared possible, by a bound on that side, is no penalty.
    """
    goals = results.goals
    thresholds = []
    for column, outcome in enumerate(goals.objectives.outcomes):
        losses = results.losses[:, column]
        threshold = penalty_threshold(losses, goals.objectives.target_of(outcome) or 0.0)
        ends = np.array(goals.bounds_of(outcome))
        worst_possible = goals.objectives.losses(ends[:, None])[:, column].max()
        is_possible = threshold <= worst_possible < np.inf
        thresholds.append(np.inf if is_possible else threshold)
    return np.array(thresholds)


def penalty_threshold(losses: Array, origin: float = 0.0) -> float:
    """Return the least loss that came back more than once and dwarfs all below it, or infinity if there is none.

    A real plateau does that too, such as the error of a classifier at chance. So the value must also look made up.

    Args:
        origin: The target, if the losses are distances from one.
    """
    ordered = np.sort(losses[np.isfinite(losses)])
    if len(ordered) < 3:
        return np.inf
    is_repeated = ordered[1:-1] == ordered[2:]
    largest_below = np.maximum(np.abs(ordered[:-2]), abs(ordered[0]))
    is_far = ordered[1:-1] / PENALTY_GAP > largest_below
    least_count_below = within(len(ordered) / 20, 2, 10)
    for place in np.flatnonzero(is_repeated & is_far) + 1:
        median_below = abs(ordered[place // 2])
        loss = float(ordered[place])
        if place < least_count_below or not 0 < median_below < loss / PENALTY_RATIO:
            continue
        if loss / ABSURD_GAP > largest_below[place - 1] or _is_made_up(loss + origin) or _is_made_up(loss - origin):
            return loss
    return np.inf


def _is_made_up(size: float) -> bool:
    """Return whether a number is too large for a percentage and is written like 1000, 2.5e6 or 9999."""
    digits = f"{size:.12e}".partition("e")[0].replace(".", "").rstrip("0")
    return size > LARGEST_PERCENTAGE and (len(digits) <= 2 or set(digits) == {"9"})


def loss_sign(goals: Goals, outcome: str) -> float:
    """Return the factor, 1 or -1, that makes lower values of an outcome the better ones. With a target it is 1."""
    objectives = goals.objectives
    if outcome in objectives.outcomes:
        return float(objectives.signs[objectives.outcomes.index(outcome)])
    has_lower_end = any(limit.name == outcome and limit.low is not None for limit in goals.limits)
    return -1.0 if has_lower_end else 1.0


def losses_and_errors(results: Results, outcome: str) -> tuple[Array, Array]:
    """Return an outcome's values (n,) times its `loss_sign`, and their standard errors (n,).

    A value that a model cannot learn from is not finite. An outcome with a target is modelled as it was measured: its
    distance from the target has a kink there, and hides on which side a result lies.
    """
    objectives = results.goals.objectives.outcomes
    if outcome in objectives:
        column = objectives.index(outcome)
        return loss_sign(results.goals, outcome) * results.values[:, column], results.errors[:, column]
    measured = results.outcomes.select([outcome])
    losses = loss_sign(results.goals, outcome) * measured.values[:, 0]
    return np.where(np.abs(losses) < SAFE_TO_SQUARE, losses, np.nan), measured.errors[:, 0]


def has_outcome(results: Results, outcome: str) -> Array:
    """Return whether a model can learn this outcome from each result. (n,)"""
    losses, _ = losses_and_errors(results, outcome)
    return np.isfinite(losses)


def limits_of_constraints(goals: Goals) -> list[Limit]:
    """Return the limit that each column of `Results.constraints` is an end of."""
    return [limit for limit in goals.all_limits for _ in limit.ends]


def most_often_broken(results: Results, most: int) -> Array:
    """Return at most so many columns of `Results.constraints` that were ever broken, the most often broken first."""
    breaks = (results.modelled_constraints > 0).sum(0)
    count = min(most, np.count_nonzero(breaks))
    return (-breaks).argsort(kind="stable")[:count]

"""A study's results as its model reads them: each outcome as a loss, and penalties as failures."""

import numpy as np

from ..common.arrays import Array, within
from ..record.goals import Goals, Limit
from ..record.results import LARGEST_MODELLED, Results

# A penalty is a constant that a simulation returns in place of a failure.
PENALTY_RATIO = 100  # over the median size of the values below it
PENALTY_GAP = 3  # over the largest size of those


def penalty_threshold(losses: Array) -> float:
    """Return the least loss that came back more than once and dwarfs all below it, or infinity if there is none."""
    ordered = np.sort(losses[np.isfinite(losses)])
    if len(ordered) < 3:
        return np.inf
    is_repeated = ordered[1:-1] == ordered[2:]
    largest_below = np.maximum(np.abs(ordered[:-2]), abs(ordered[0]))
    is_far = ordered[1:-1] / PENALTY_GAP > largest_below
    least_count_below = within(len(ordered) / 20, 2, 10)
    for place in np.flatnonzero(is_repeated & is_far) + 1:
        median_below = abs(ordered[place // 2])
        if place >= least_count_below and 0 < median_below < ordered[place] / PENALTY_RATIO:
            return float(ordered[place])
    return np.inf


def loss_sign(goals: Goals, outcome: str) -> float:
    """Return the factor, 1 or -1, that makes lower values of an outcome the better ones."""
    objectives = goals.objectives
    if outcome in objectives.outcomes:
        return float(objectives.signs[objectives.outcomes.index(outcome)])
    has_lower_end = any(limit.name == outcome and limit.low is not None for limit in goals.limits)
    return -1.0 if has_lower_end else 1.0


def losses_and_errors(results: Results, outcome: str) -> tuple[Array, Array]:
    """Return an outcome's values (n,) times its `loss_sign`, and their standard errors (n,).

    A value that a model cannot learn from is not finite.
    """
    objectives = results.goals.objectives.outcomes
    if outcome in objectives:
        column = objectives.index(outcome)
        return results.losses[:, column], results.errors[:, column]
    measured = results.outcomes.select([outcome])
    losses = loss_sign(results.goals, outcome) * measured.values[:, 0]
    return np.where(np.abs(losses) < LARGEST_MODELLED, losses, np.nan), measured.errors[:, 0]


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

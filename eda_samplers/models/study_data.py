"""A study's results as its model reads them: which count as failures, which to model, and what replicates show."""

import numpy as np

from ..common.arrays import Array, squared_norms, within
from ..record.goals import Goals
from ..record.results import LARGEST_MODELLED, Results
from .noise import REPLICATE_DISTANCE as REPLICATE_DISTANCE

# A penalty is a constant that a simulation returns in place of a failure.
PENALTY_RATIO = 100  # over the median size of the values below it
PENALTY_GAP = 3  # over the largest size of those


def penalty_threshold(losses: Array) -> float:
    """The least loss that came back exactly and dwarfs all below it; infinite if there is none."""
    ordered = np.sort(losses[np.isfinite(losses)])
    if len(ordered) < 3:
        return np.inf
    is_repeated = ordered[1:-1] == ordered[2:]
    is_far = ordered[1:-1] / PENALTY_GAP > np.maximum(np.abs(ordered[:-2]), abs(ordered[0]))
    for place in np.flatnonzero(is_repeated & is_far) + 1:
        if ordered[place] / PENALTY_RATIO > abs(ordered[place // 2]) > 0 and place >= within(len(ordered) / 20, 2, 10):
            return float(ordered[place])
    return np.inf


def representative(x: Array, ranks: Array, count: int) -> Array:
    """The places of `count` results: the best few, the latest, and then whichever lies farthest from those chosen."""
    if len(x) <= count:
        return np.arange(len(x))
    is_chosen = ranks < count // 8
    is_chosen[-count // 3 :] = True
    distances = (squared_norms(x[is_chosen]) - 2 * x @ x[is_chosen].T).min(1) + squared_norms(x)
    distances[is_chosen] = -1
    for _ in range(count - np.count_nonzero(is_chosen)):
        farthest = distances.argmax()
        distances = np.minimum(distances, squared_norms(x - x[farthest]))
        distances[farthest] = -1
        is_chosen[farthest] = True
    return np.flatnonzero(is_chosen)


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

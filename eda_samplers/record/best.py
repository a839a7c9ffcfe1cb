"""Keeps the best result, or the front of several objectives, up to date as results come in."""

import numpy as np

from ..common.pareto import covered, crowding, undominated
from ..space import Space
from .results import Results


def rank_of_best(best: Results) -> tuple[float, float]:
    """Return the violation and the first loss of the first result. Both are infinite if there is none."""
    if not len(best):
        return np.inf, np.inf
    return float(best.violations[0]), float(best.losses[0, 0])


def improved_best(best: Results, new: Results, space: Space, capacity: int | None) -> Results:
    """Return the best of the results so far and the new ones. Only those with all values, in the space, count.

    Args:
        capacity: The most results on a front, if there is a limit.
    """
    is_single = len(new.goals.objectives) == 1
    violation, loss = rank_of_best(best)
    if is_single and violation == 0 and not (new.losses < loss).any():
        return best  # as for most results
    new = new[new.has_objectives & space.inside(new.rows)]
    if not len(new):
        return best
    if not is_single:
        return _extended_front(best, new, capacity)
    least_violating = np.flatnonzero(new.violations == new.violations.min())
    leader = new[least_violating[[new.losses[least_violating, 0].argmin()]]]
    return leader if rank_of_best(leader) < (violation, loss) else best


def _extended_front(front: Results, new: Results, capacity: int | None) -> Results:
    """Add the new results that nothing beats. Until one is feasible, only those with the least violation count."""
    violation = rank_of_best(front)[0]
    least = min(new.violations.min(), violation)
    old = front if violation == least else new[:0]
    new = new[new.violations == least]
    new = new[undominated(new.losses)]
    new = new[~covered(new.losses, old.losses)]
    if not len(new):
        return front
    front = Results.join([old[~covered(old.losses, new.losses)], new])
    if capacity is not None and len(front) > capacity:
        least_crowded = (-crowding(front.losses)).argsort()[: capacity * 9 // 10]
        front = front[np.sort(least_crowded)]
    return front

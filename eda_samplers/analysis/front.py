"""The best trade-offs of several objectives, and how they grew."""

from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.pareto import hypervolume, undominated
from ..record.record import Record

MARGIN = 0.1  # of the front's extent, so that its ends count


class Front(NamedTuple):
    """Sorted by the first objective, best first."""

    x: Any  # an array of shape (n, D), or a list of dicts
    values: Array  # shape (n, objectives)
    ids: Array


def front_of(record: Record) -> Front:
    best = record.best[record.best.violations == 0]
    best = best[np.lexsort(record.losses(best).T[::-1])]
    return Front(record.space.to_points(best.rows), best.values, best.ids)


def reference_losses(record: Record) -> Array:
    """The thresholds; where there is none, a little beyond the median result or the front's worst."""
    told = record.told[record.told.violations == 0]
    front, typical = record.losses(record.best), np.median(record.losses(told), axis=0)
    worst, given = np.maximum(front.max(0), typical), record.settings.objectives.worst_losses
    return np.where(np.isnan(given), worst + MARGIN * (worst - front.min(0)), given)


def hypervolumes(record: Record, counts: Array) -> Array:
    """After each of these ascending numbers of evaluations."""
    told, reference = record.told, reference_losses(record)
    losses = np.where(((told.violations == 0) & record.space.inside(told.rows))[:, None], record.losses(told), np.inf)
    front, volumes = losses[:0], []
    for part in np.split(losses, counts)[:-1]:
        front = np.vstack([front, part])
        front = front[undominated(front)]
        volumes.append(hypervolume(front, reference))
    return np.array(volumes)

"""The best trade-offs of several objectives, and how they grew."""

from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.pareto import hypervolume, undominated
from ..record.record import Record
from ..search.driver import Driver
from .outputs import objectives_of
from .prediction import predictor

MARGIN = 0.1  # of the front's extent, so that its ends count


class Front(NamedTuple):
    """Results that no other beats in every objective, sorted by the first objective, best first.

    Attributes:
        x: The points: an array (n, D), or a list of dicts.
        values: Their values. (n, objectives)
        ids: Their ids in the history. (n,)
    """

    x: Any
    values: Array
    ids: Array


def front_of(record: Record) -> Front:
    best = record.best[record.best.violations == 0]
    best = best[np.lexsort(best.losses.T[::-1])]
    return Front(record.space.to_points(best.rows), best.values, best.ids)


def predicted_front(driver: Driver) -> Front:
    record = driver.record
    model = driver.model
    predictors = [predictor(model, output) for output in objectives_of(record)]
    data = model.data[(model.data.violations == 0) & model.is_inside]
    data = data[np.sort(np.unique(data.rows, axis=0, return_index=True)[1])]
    values = np.transpose([each.predict(data.rows, noise=False)[0] for each in predictors])
    losses = values * record.goals.objectives.signs
    best = undominated(losses)
    best = best[np.lexsort(losses[best].T[::-1])]
    return Front(record.space.to_points(data.rows[best]), values[best], data.ids[best])


def reference_losses(record: Record) -> Array:
    """The thresholds; where there is none, a little beyond the median result or the front's worst."""
    told = record.told[record.told.violations == 0]
    front, typical = record.best.losses, np.median(told.losses, axis=0)
    worst, given = np.maximum(front.max(0), typical), record.goals.objectives.worst_losses
    return np.where(np.isnan(given), worst + MARGIN * (worst - front.min(0)), given)


def hypervolumes(record: Record, counts: Array) -> Array:
    """After each of these ascending numbers of evaluations."""
    told, reference = record.told, reference_losses(record)
    losses = np.where(((told.violations == 0) & record.space.inside(told.rows))[:, None], told.losses, np.inf)
    front, volumes = losses[:0], []
    for part in np.split(losses, counts)[:-1]:
        front = np.vstack([front, part])
        front = front[undominated(front)]
        volumes.append(hypervolume(front, reference))
    return np.array(volumes)

"""The best trade-offs of several objectives, and how they grew."""

from itertools import pairwise
from typing import Any, Generic, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.pareto import hypervolume, undominated
from ..common.types import PointsT
from ..models.acquisition import reference_point
from ..record.record import Record
from ..search.driver import Driver
from .outputs import objectives_of
from .prediction import predictor


class Front(NamedTuple, Generic[PointsT]):
    """The best trade-offs of a run: the feasible results that no other beats in every objective.

    They are sorted by the first objective, best first. A front unpacks as `x, values, ids`.

    Attributes:
        x: The points, as an array (n, D) for a list of bounds, or as a list of dicts for a dict of bounds.
        values: The objectives at each point, in the order in which they were declared. (n, objectives)
        ids: The id of each result in the history. (n,)
    """

    x: PointsT
    values: Array
    ids: Array


def front_of(record: Record) -> Front[Any]:
    """Return the front of the feasible results, by their measured values."""
    best = record.best[record.best.violations == 0]
    best = best[_lexical_order(best.losses)]
    return Front(record.space.to_points(best.rows), best.values, best.ids)


def predicted_front(driver: Driver) -> Front[Any]:
    """Return the front of the feasible results, by the model's values. Replicates count once."""
    record = driver.record
    predictors = [predictor(driver.model, output) for output in objectives_of(record)]
    feasible = driver.feasible
    _, first_places = np.unique(feasible.rows, axis=0, return_index=True)
    distinct = feasible[np.sort(first_places)]
    values = np.transpose([each.predict(distinct.rows, noise=False).mean for each in predictors])
    losses = record.goals.objectives.losses(values)
    best = undominated(losses)
    best = best[_lexical_order(losses[best])]
    return Front(record.space.to_points(distinct.rows[best]), values[best], distinct.ids[best])


def _lexical_order(losses: Array) -> Array:
    """Return the order by the first loss, with ties broken by the next ones."""
    return np.lexsort(losses.T[::-1])


def reference_losses(record: Record) -> Array:
    """Return the thresholds or, where there is none, a loss a little beyond the median result and the front's worst."""
    feasible = record.told[record.told.violations == 0]
    typical = np.median(feasible.losses, axis=0)
    return reference_point(record.best.losses, typical, record.goals.objectives.worst_losses)


def hypervolumes(record: Record, counts: Array) -> Array:
    """Return the hypervolume of the front after each of these ascending numbers of evaluations."""
    told = record.told
    reference = reference_losses(record)
    is_valid = (told.violations == 0) & record.space.inside(told.rows)
    losses = np.where(is_valid[:, None], told.losses, np.inf)
    front = np.empty((0, losses.shape[1]))
    volumes = []
    for start, end in pairwise([0, *counts]):
        front = np.vstack([front, losses[start:end]])
        front = front[undominated(front)]
        volumes.append(hypervolume(front, reference))
    return np.array(volumes)

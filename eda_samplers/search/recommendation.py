"""The point that the study's model expects to be best, for when single results cannot be trusted."""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..models.acquisition import cautious_merit, log_probability_between
from ..models.regression import Regression
from ..models.study_data import limits_of_constraints
from ..models.study_model import StudyModel
from ..record.goals import Limit
from ..space import Space
from .maximizer import maximize

CAUTION = 0.5  # deviations that count against a point
CONFIDENCE = 0.98  # that the point meets noisy limits
LEAST_SUCCESS = 0.5  # the probability that an untried point does not fail
DOUBT_WEIGHT = 1e3  # of a shortfall in those log probabilities, against the objective's z
# Without replicates, the results' scatter around the model may be noise or ruggedness. So much of it counts as real.
REAL_SHARE = 0.5
PARENTS = 4


class Estimate(NamedTuple):
    """A point that seems best.

    Attributes:
        value: The loss that is expected there.
        point: Its unit coordinates. (D,)
    """

    value: float
    point: Array


def best_predicted(model: StudyModel, space: Space, *, anywhere: bool) -> Estimate:
    """Return the best cautious prediction among the points that are likely to be feasible.

    Args:
        model: That of a study with one objective, and at least one success.
        space: The model's own space, or a restricted view of it. The point has the unit coordinates of this one.
        anywhere: Whether untried points count too. They do not where evaluations fail or exact limits bind, unless
            the space is restricted.
    """
    data = model.data
    objective = data.goals.objectives.outcomes[0]
    regression = model.regression(objective)
    modelled_limits = [
        limit for limit in model.broken_limits() if space.is_restricted or model.presumed_noise(limit.name).is_noisy
    ]
    feasibility = model.feasibility() if space.is_restricted and data.is_failed.any() else None

    def merit(rows: Array) -> Array:
        x = model.encode(rows)
        doubts = math.log(CONFIDENCE) - _log_probability_within(model, modelled_limits, x)
        if feasibility is not None:
            doubts = np.maximum(doubts, math.log(LEAST_SUCCESS) - feasibility.log_probability(x))
        return cautious_merit(regression, x, CAUTION) - DOUBT_WEIGHT * np.maximum(doubts, 0)

    is_taken_as_measured = [limit not in modelled_limits for limit in limits_of_constraints(data.goals)]
    is_broken = data.is_failed | (data.constraints[:, is_taken_as_measured] > 0).any(1)
    is_barred = is_broken | (data.violations == np.inf)
    merits = merit(data.rows)
    if model.noise(objective).is_unknown:
        merits[np.isin(data.ids, regression.sample.ids)] -= REAL_SHARE * _residuals(regression)
    order = np.lexsort((-merits, np.where(is_barred, data.violations, 0), data.is_failed, ~model.is_inside))
    tried = space.to_unit(data.rows[order])
    points = tried[:PARENTS]
    if space.is_restricted or (anywhere and not is_broken.any()):
        sides = model.scales[model.space.box.free.searchsorted(space.free)]
        points = maximize(merit, space, parents=points, others=tried, sides=sides, rng=np.random.default_rng(0))
    row = space.from_unit(points[:1], gated=False)
    return Estimate(float(regression.predicted_losses(model.encode(row))[0]), points[0])


def _residuals(regression: Regression) -> Array:
    """Return each result's shortfall less the model's. (n,)"""
    predicted = regression.posterior.mean(regression.sample.x)[:, 0]
    return regression.shortfalls(regression.transform.z) - regression.shortfalls(predicted)


def _log_probability_within(model: StudyModel, limits: list[Limit], x: Array) -> Array:
    """Return the log probability that the true outcomes meet all these limits, by the process of each. (n,)"""
    total = np.zeros(len(x))
    for limit in limits:
        regression = model.regression(limit.name)
        means, deviations = regression.posterior.predict(x)
        low, high = regression.range_as_z(limit.low, limit.high)
        total += log_probability_between(means[:, 0], deviations, low, high)
    return total

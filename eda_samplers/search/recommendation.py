"""The point that the study's model expects to be best, for when single results cannot be trusted."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..models.study_model import StudyModel
from .maximizer import maximize

CAUTION = 0.5  # deviations that count against a point
CONFIDENCE = 0.98  # that the point meets noisy constraints
PARENTS = 4
NEGLIGIBLE_NOISE = 1e-3  # a fitted variance, as a share of the results'


class Estimate(NamedTuple):
    value: float  # the loss that is expected
    point: Array  # (D,), in unit coordinates


def seems_noisy(model: StudyModel, output: int) -> bool:
    """Replicates and standard errors decide. Without any, the fitted noise does."""
    if not np.isnan(level := model.noise_levels()[output]):
        return bool(level > 0)
    return (
        model.measured(model.data, output)[0].sum() > 1
        and model.regression(output, False).process.noise > NEGLIGIBLE_NOISE
    )


def best_predicted(model: StudyModel, anywhere: bool) -> Estimate:
    """The least cautious prediction among the points that are likely to be feasible.

    Without `anywhere`, and wherever evaluations fail or exact constraints bind, only points that were tried count.
    """
    space = model.space
    data = model.data
    regression = model.regression(0, robust=bool(model.noise_levels()[0] > 0))
    is_held = space.held is not None
    uncertain = [index for index in model.binding_constraints() if is_held or seems_noisy(model, 1 + index)]
    exact = np.setdiff1d(np.arange(data.constraints.shape[1]), uncertain)
    is_broken = (data.violations == np.inf) | (data.constraints[:, exact] > 0).any(1)
    feasibility = model.feasibility() if is_held and data.is_failed.any() else None

    def merit(rows: Array) -> Array:
        x = model.encode(rows)
        means, deviations = regression.posterior.predict(x)
        doubts = np.log(CONFIDENCE) - sum(model.log_probability_of_meeting(index, x) for index in uncertain)
        if feasibility is not None:
            doubts = np.maximum(doubts, np.log(0.5) - feasibility.log_probability(x))
        return -means[:, 0] - CAUTION * deviations - 1e3 * np.maximum(doubts, 0)

    tried = data.rows[np.lexsort((-merit(data.rows), np.where(is_broken, data.violations, 0), ~model.is_inside))]
    points = space.to_unit(tried[:PARENTS])
    if is_held or (anywhere and not is_broken.any()):
        sides = model.scales[space.box.free.searchsorted(space.free)]
        points = maximize(merit, space, points, space.to_unit(tried), sides, np.random.default_rng(0))
    mean = regression.posterior.mean(model.encode(space.from_unit(points[:1], gated=False)))[:, 0]
    return Estimate(float(regression.transform.values(mean)[0]), points[0])

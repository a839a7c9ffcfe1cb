"""The point to recommend when single results cannot be trusted."""

import numpy as np

from ...common.arrays import Array, quartiles, squared_norms
from ...search.observations import Observations
from ...search.recommendation import best_predicted
from .response_surface import regression_minimum
from .state import SearchState
from .strategy import Belief
from .traits import Trait, have

LEAST_SUCCESSES = 5  # with fewer, no model is better than the best result
STRONG_SUPPORT = 105  # results, from which on a belief is preferred to a model that holds only a subset of all
NEIGHBOURS = 5  # the nearest results, whose median a low value must agree with
LUCK = 3  # a result that is so many noise levels below a belief is no luck
RECENT = 50  # results whose interquartile range counts as a noise level too


def recommendation(state: SearchState, belief: Belief | None) -> Array | None:
    """Return a unit point, or None for the incumbent.

    The estimate of the study's model competes with the strategies' belief. The one that rests on more results wins,
    unless the results near the other are clearly better.
    """
    model = state.context.model
    noise = state.noise
    if state.is_flat or state.successes < LEAST_SUCCESSES or (state.has_residuals and not noise.is_noisy):
        return None
    if not noise.casts_doubt_on_best(model):
        return None
    estimate = best_predicted(model, state.space, anywhere=noise.dominates)
    has_target = bool(
        state.context.record.goals.objectives.targets
    )  # a belief rests on distances, which noise inflates
    if belief is None or state.has_constraints or has_target or not noise.dominates:
        return estimate.point

    known = state.recent.peek()
    known = known[np.isfinite(known.values)]
    margin = noise.level if belief.support > STRONG_SUPPORT else -noise.level
    if corroborated(estimate.value, estimate.point, known) + margin < belief.value:
        return estimate.point
    if _incumbent_is_no_luck(state, belief, known):
        return None
    return regression_minimum(known, state.space.snap(belief.point[None])[0], state.space.discrete)


def _incumbent_is_no_luck(state: SearchState, belief: Belief, known: Observations) -> bool:
    value = state.best.value
    if not have(state.incumbent.kinds[0], Trait.EXTERNAL):  # a result from elsewhere has no neighbours to bear it out
        value = corroborated(value, state.incumbent.points[0], known)
    low, high = quartiles(known.values[-RECENT:])
    return bool(value + LUCK * max(state.noise.level, high - low) < belief.value)


def corroborated(value: float, point: Array, known: Observations) -> float:
    """Raise a value to the median of the results nearest to its point, which one lucky outlier cannot pull down."""
    nearest = squared_norms(known.points - point).argsort()[:NEIGHBOURS]
    values = np.sort(known.values[nearest])
    return max(value, float(values[len(values) // 2]))

"""How far each related study agrees with this one."""

import numpy as np

from ..common.arrays import Array
from ..models.related_data import Quantity, signed_values
from ..models.study_model import StudyModel

HALF_EVIDENCE = 5  # results, at which a correlation counts for half
SHARPNESS = 8  # the power of the correlation that says how far two results repeat each other


def relatedness(model: StudyModel) -> list[float]:
    """Return a number from -1 to 1 for each related study, which is its mean agreement over the objectives."""
    agreements: list[list[float]] = [[] for _ in model.record.related]
    if agreements and model.count:
        for outcome in model.record.goals.objectives.outcomes:
            for study, agreement in _agreements(model, outcome).items():
                agreements[study].append(agreement)
    return [float(np.mean(each)) if each else 0.0 for each in agreements]


def _agreements(model: StudyModel, outcome: str) -> dict[int, float]:
    """Return, by study, the rank correlation between this study's results and what the other predicts for them.

    A search crowds its results around the best, so a result counts for less the more others there are like it. The
    correlation is shrunk while the results are few, and as far as the other study is noise.
    """
    related = model.related
    places = related.places(Quantity(outcome))
    values = signed_values(model.data, outcome)
    is_known = np.isfinite(values)
    if not len(places) or not is_known.any():
        return {}
    rows = model.data.rows[is_known]
    weights = 1 / (related.correlation(rows) ** SHARPNESS).sum(1)
    predictions = related.predict(rows)
    differences = len(rows) - 1
    evidence = differences**2 / (differences**2 + (HALF_EVIDENCE - 1) ** 2)
    agreements = {}
    for place in places:
        column = related.columns[place]
        correlation = rank_correlation(values[is_known], predictions[:, place], weights)
        agreements[column.study] = evidence * correlation * column.signal_share**0.5
    return agreements


def rank_correlation(first: Array, second: Array, weights: Array) -> float:
    """Return Spearman's correlation, in which each pair counts as often as its weight says. A constant gives zero."""
    first_ranks = _centred_ranks(first, weights)
    second_ranks = _centred_ranks(second, weights)
    variances = (weights @ first_ranks**2) * (weights @ second_ranks**2)
    if not variances:
        return 0.0
    return float(np.clip(weights @ (first_ranks * second_ranks) / np.sqrt(variances), -1, 1))


def _centred_ranks(values: Array, weights: Array) -> Array:
    """Return the weight of the values below each one, less that of the values above it."""
    _, places = np.unique(values, return_inverse=True)
    totals = np.bincount(places, weights)
    up_to = totals.cumsum()
    return (up_to - totals - (up_to[-1] - up_to))[places]

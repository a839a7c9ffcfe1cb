"""Cross-validation of a study's model, which leaves out one point at a time with all its replicates."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..models.noise import replicate_groups
from .prediction import DEVIATIONS_95, Predictor

HELD_OUT = 2000  # the latest results outside the modelled subset that are predicted too
GOOD = 0.7  # the share of the variance that a good model explains
FAIR = 0.3
BY_CHANCE = 4  # over the number of distinct points: the share that a model may explain of pure noise
MOST_BY_CHANCE = 0.9


@dataclass(frozen=True)
class CrossValidation:
    """How well the model predicts each result from the results at other points. Replicates are left out together.

    The arrays have an entry for each successful result, in the order told. A study of more than about 2,400 results
    is represented by that many of them. Beyond about 400, some replicates of other results are left out.

    Attributes:
        ids: The id of each result in the history. (n,)
        measured: The value that was told for it. (n,)
        predicted: The mean that the model gives it without knowing that value. (n,)
        deviation: The standard deviation of that prediction, with the noise of a measurement. (n,)
        r2: The share of the measured values' variance that the predictions explain: 1 is all, and 0 or less none.
        coverage: The share of the results that lie within 1.96 deviations of their prediction. It should be near 0.95.
    """

    ids: Array
    measured: Array
    predicted: Array
    deviation: Array
    r2: float
    coverage: float


def _r2(measured: Array, predicted: Array) -> float:
    """Return the share of the variance that is explained. Values are scaled first, so that no square overflows."""
    scale = np.abs(measured).max()
    if scale == 0:
        return 0.0
    variance = np.var(measured / scale)
    if variance == 0:
        return 0.0
    return float(1 - np.mean((measured / scale - predicted / scale) ** 2) / variance)


def cross_validate(predictor: Predictor) -> CrossValidation:
    """Predict each modelled result from the other modelled ones, and the latest of the rest from all of those."""
    model = predictor.model
    told = model.with_penalties_as_failures(model.told)
    told = told[~np.isnan(predictor.output.values(told))]
    is_shown = np.isin(told.ids, predictor.ids)
    groups = replicate_groups(model.inputs.unit_points(told.rows))
    is_unseen = ~np.isin(groups, groups[is_shown])
    is_shown[np.flatnonzero(is_unseen)[-HELD_OUT:]] = True
    shown = told[is_shown]

    is_modelled = np.isin(shown.ids, predictor.ids)
    moments = np.empty((2, len(shown)))
    moments[:, is_modelled] = predictor.moments(predictor.left_out)
    unseen = predictor.predict(shown.rows[~is_modelled], noise=True)
    moments[:, ~is_modelled] = unseen.mean, unseen.deviation
    predicted, deviation = moments
    measured = predictor.output.values(shown)
    is_covered = np.abs(measured - predicted) <= DEVIATIONS_95 * deviation
    return CrossValidation(
        ids=shown.ids,
        measured=measured,
        predicted=predicted,
        deviation=deviation,
        r2=_r2(measured, predicted),
        coverage=float(is_covered.mean()),
    )


def explained(predictor: Predictor) -> float:
    """Return r2 after the output transform, where a few huge values do not decide it."""
    return _r2(predictor.transform.z, predictor.left_out.mean)


def rating(predictor: Predictor) -> str:
    """Return how the model predicts: "well", "roughly" or "poorly"."""
    share = explained(predictor)
    by_chance = min(BY_CHANCE / len(np.unique(predictor.groups)), MOST_BY_CHANCE)
    if share < max(FAIR, by_chance):
        return "poorly"
    return "well" if share >= GOOD else "roughly"

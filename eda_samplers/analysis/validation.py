"""Leave-one-out cross-validation of a study's model."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from .prediction import Predictor

HELD_OUT = 2000  # the latest results outside the modelled subset that are predicted too
GOOD, FAIR = 0.7, 0.3  # shares of the variance that is explained
BY_CHANCE = 4  # over the number of results: the share that a model may explain of pure noise


@dataclass(frozen=True)
class CrossValidation:
    """Each result as the other results predict it, in the order told.

    Attributes:
        ids: Of the results. (n,)
        measured: Their values. (n,)
        predicted: The mean that the model gives each without knowing it. (n,)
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
    scale = np.abs(measured).max() or 1.0
    variance = np.var(measured / scale)
    return float(1 - np.mean((measured / scale - predicted / scale) ** 2) / variance) if variance else 0.0


def cross_validate(predictor: Predictor) -> CrossValidation:
    model = predictor.model
    told = model.with_penalties_as_failures(model.told)
    is_usable, values = model.measured(told, predictor.output.column)
    told = told[is_usable]
    is_modelled = np.isin(told.ids, predictor.ids)
    is_held_out = ~is_modelled & (np.cumsum(~is_modelled[::-1])[::-1] <= HELD_OUT)
    both = np.empty((2, len(told)))
    both[:, is_modelled] = predictor.moments(*predictor.left_out)
    both[:, is_held_out] = predictor.predict(told.rows[is_held_out], noise=True)
    is_shown = is_modelled | is_held_out
    predicted, deviation = both[:, is_shown]
    measured = predictor.output.offset + predictor.output.sign * values[is_shown]
    coverage = float(np.mean(np.abs(measured - predicted) <= 1.96 * deviation))
    return CrossValidation(told.ids[is_shown], measured, predicted, deviation, _r2(measured, predicted), coverage)


def explained(predictor: Predictor) -> float:
    """r2 after the output transform, where a few huge values do not decide it."""
    means, _, weights = predictor.left_out
    return _r2(predictor.transform.z, (weights * means).sum(0))


def rating(predictor: Predictor) -> str:
    """How the model predicts: "well", "roughly" or "poorly"."""
    share = explained(predictor)
    if share < max(FAIR, min(BY_CHANCE / len(predictor.ids), 0.9)):
        return "poorly"
    return "well" if share >= GOOD else "roughly"

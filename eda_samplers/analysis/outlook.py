"""What to expect at the recommended point, and from one more experiment."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..common.arrays import Array
from ..record.record import Record
from .prediction import LEAST_RESULTS, Predictor

CANDIDATES = 1000
WORTHWHILE = 0.01  # of the distance from the typical result to the best
TOO_FEW = (2, 5)  # with fewer than 2 D + 5 results, a model cannot say that nothing is left


class Outlook(NamedTuple):
    expected: float
    deviation: float  # of that expectation, without the noise of a measurement
    gain: float  # the largest expected improvement on it
    pays: bool


def _chance_of_feasibility(record: Record, model: Predictor, candidates: Array) -> Array:
    """By a model of the worst constraint; and none for a point that the space does not hold."""
    worst = np.fmax.reduce(record.known().constraints, axis=1, initial=np.nan)
    is_inside = record.space.inside(model.space.from_unit(candidates))
    if np.isfinite(worst).sum() < LEAST_RESULTS:
        return is_inside
    mean, deviation = Predictor(record, worst).predict(candidates, with_noise=False)
    return is_inside * ndtr(-mean / np.maximum(deviation, np.finfo(float).tiny))


def outlook(record: Record, model: Predictor, recommended: Array) -> Outlook:
    centre = model.space.to_unit(recommended)
    (expected,), (deviation,) = model.predict(centre, with_noise=False)
    anywhere = model.background(CANDIDATES)
    shares = np.geomspace(0.02, 1, CANDIDATES)[:, None]  # of the way from the recommended point to each
    keeps_category = shares < np.random.default_rng(0).random(anywhere.shape)
    nearby = np.where(
        model.space.categorical, np.where(keeps_category, centre, anywhere), centre + shares * (anywhere - centre)
    )
    candidates = model.space.snap(np.vstack([anywhere, nearby]))
    means, deviations = model.standard(candidates)
    now = model.standard(centre)[0]
    z = (now - means) / deviations
    improvements = deviations * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    improvement = (improvements * _chance_of_feasibility(record, model, candidates)).max()
    gain = float((model.warp.values(now) - model.warp.values(now - improvement))[0])
    is_early = record.evaluations < TOO_FEW[0] * record.space.dimension + TOO_FEW[1]
    is_exhausted = record.evaluations >= record.space.size
    return Outlook(
        float(expected),
        float(deviation),
        gain,
        not is_exhausted and (is_early or gain > WORTHWHILE * 2 * model.warp.unit),
    )

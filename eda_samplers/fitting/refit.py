"""Refits the parameters that are not held, by a trust-region method from a start that is nearly right.

It differs from the search's own descents in knowing what matters here: a gain is judged against the threshold of an
interval, and the curvature is carried from one refit to the next. Most refits measure one model.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .criterion import Evaluation
from .quadratic import Accuracy, Quadratic, Steps, measure
from .slices import Slice

MOST_MODELS = 30
MOST_REPEATED_MODELS = 4  # whose probes had the wrong lengths
MOST_TRIES = 12  # of steps, with one model
MOST_CORRECTIONS = 3  # of one step, for the bend of a valley (Transtrum and Sethna 2012)

# The trust region, over the parameters' scales.
FIRST_RADIUS = 1.0
LARGEST_RADIUS = 100.0
RADIUS_FACTOR = 3

GOOD = 0.75  # of the promised gain
FAIR = 0.25
SMALL_GAIN = 20  # tolerances. After a full step that gains this as promised, less than one is left.
CRAWL = 0.1  # tolerances. Short steps along a valley add up, so they end a refit only if they gain less.


@dataclass(frozen=True)
class Refit:
    """The best evaluation that a refit has found, and its last model if any could be measured."""

    best: Evaluation
    model: Quadratic | None
    has_converged: bool


class _Trial(NamedTuple):
    result: Evaluation
    gain: float
    promised: float
    length: float


def refit(plane: Slice, start: Evaluation, curvature: Array, accuracy: Accuracy) -> Steps[Refit]:
    """Descend from `start` within a slice. `curvature` is a guess at the Hessian's factor there."""
    if not len(plane.columns):
        return Refit(start, None, has_converged=True)
    best = start
    model = None
    radius = FIRST_RADIUS
    repeats = 0
    for _ in range(MOST_MODELS):
        model = yield from measure(plane, best, curvature, accuracy)
        if model is None:
            break
        curvature = model.curvature
        may_repeat = not model.had_fitting_probes and repeats < MOST_REPEATED_MODELS
        repeats += int(may_repeat)
        if model.gain(model.best_step(LARGEST_RADIUS)) < accuracy.tolerance:
            has_arrived = True
        else:
            trial, radius = yield from _descend(plane, model, radius)
            best = trial.result
            has_arrived = _has_arrived(trial, radius, accuracy.tolerance)
        if has_arrived and not may_repeat:
            return Refit(best, model, has_converged=True)
        if has_arrived:
            radius = FIRST_RADIUS
    return Refit(best, model, has_converged=False)


def _has_arrived(trial: _Trial, radius: float, tolerance: float) -> bool:
    is_full_step = trial.length < radius / 2
    if not is_full_step:
        return trial.gain < CRAWL * tolerance
    is_as_promised = abs(trial.gain - trial.promised) < (1 - GOOD) * trial.promised
    return trial.gain < (SMALL_GAIN * tolerance if is_as_promised else CRAWL * tolerance)


def _descend(plane: Slice, model: Quadratic, radius: float) -> Steps[tuple[_Trial, float]]:
    """Try longer or shorter steps with one model. Return the best, which may be no step, and its radius."""
    leader = _Trial(model.base, gain=0.0, promised=0.0, length=0.0)
    leading_radius = radius
    may_grow = True
    for _ in range(MOST_TRIES):
        trial = yield from _try_step(plane, model, radius)
        if trial.gain > leader.gain:
            leader = trial
            leading_radius = radius
            is_cut_short = radius / 2 <= trial.length and radius < LARGEST_RADIUS
            if not (may_grow and is_cut_short and trial.gain > FAIR * trial.promised):
                break
            radius *= RADIUS_FACTOR
        elif leader.gain > 0 or trial.promised < CRAWL * model.accuracy.tolerance:
            break
        else:
            may_grow = False
            radius = min(radius, trial.length) / RADIUS_FACTOR
    return leader, leading_radius


def _try_step(plane: Slice, model: Quadratic, radius: float) -> Steps[_Trial]:
    """Take the model's best step. While it falls short, correct it by what its residuals show."""
    multiples = model.best_step(radius)
    promised = model.gain(multiples)
    length = model.length(multiples)
    best = Evaluation(model.base.row, np.inf)
    for _ in range(1 + MOST_CORRECTIONS):
        row = plane.after(model.base.row, multiples @ model.probes)
        if row is None or np.array_equal(row, best.row):
            break
        (result,) = yield [row]
        if not result.score < best.score:
            break
        best = result
        bend = model.bend(multiples, result)
        shortfall = promised - (model.base.value - best.score)
        if bend is None or shortfall < max((1 - GOOD) * promised, model.accuracy.tolerance):
            break
        multiples = model.best_step(radius, bend)
    return _Trial(best, model.base.value - best.score, promised, length)

"""The first stage of the profiles: make sure of the optimum, and measure the curvature and the noise there."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..record.record import Record
from .criterion import Criterion, Evaluation
from .differences import Slope
from .jacobian import PROBE
from .linear import SlopeMeasurement, Start, parameter_summary
from .neighbourhood import Neighbourhood
from .quadratic import Accuracy, Quadratic, Steps
from .refit import Refit, refit
from .slices import Slice
from .summary import NEGLIGIBLE_GAIN, FitSummary, quantile
from .uncertainty import LinearFit, uncertainty

TOLERANCE = 1e-3  # of a refit, as a share of the threshold
LEAST_NOISE = 1e-13  # as a share of the signal; rounding would hide the profiles of data that are more exact
JITTER = 3  # standard deviations of a value's jitter, within which a gain means nothing

# The length of a probe, in standard errors. It is the least at which the simulator's precision does no harm.
SHORTEST_PROBE = 0.01
SHORTEST_LIKELIHOOD_PROBE = 0.03
LONGEST_PROBE = 0.5
CLEAR_CHANGE = 100  # times the precision

FIRST_LIKELIHOOD_PROBE = 1e-3  # of a parameter's size
CURVATURE_ERROR = 1e-4  # of the factor of a likelihood's Hessian


@dataclass(frozen=True)
class Optimum:
    """The best fit, from which the profiles begin.

    Attributes:
        summary: Its linear errors.
        curvature: The factor of its Hessian, for steps of all continuous parameters.
        accuracy: How finely the refits work.
        threshold: The rise of the value up to which a profile is followed.
        shrinkage: The factor by which the intervals are then shortened. It is one, unless the data are so exact that
            their own threshold is lost in rounding.
    """

    summary: FitSummary
    curvature: Array
    accuracy: Accuracy
    threshold: float
    shrinkage: float = 1.0

    @property
    def notable_gain(self) -> float:
        """The gain from which on a result counts as a better optimum."""
        return max(NEGLIGIBLE_GAIN * self.threshold, self.accuracy.tolerance)


class _Leader:
    """Keeps the best evaluation of some computations. It may be a mere probe, which they do not return."""

    def __init__(self, start: Evaluation) -> None:
        self.best = start

    def note(self, results: list[Evaluation]) -> None:
        self.best = min([self.best, *results], key=lambda evaluation: evaluation.score)

    def watch(self, steps: Steps[Refit]) -> Steps[Refit]:
        try:
            rows = next(steps)
            while True:
                results = yield rows
                self.note(results)
                rows = steps.send(results)
        except StopIteration as stop:
            return stop.value


def examine(record: Record, criterion: Criterion, start: Start, *, refits: bool) -> Steps[Optimum]:
    """Describe the best point that is found near `start`. Unless it `refits`, a fit of residuals only probes."""
    around = Neighbourhood(record.space, start.best.row)
    if criterion.is_likelihood:
        return (yield from _examine_likelihood(record, criterion, around, start))

    slopes = SlopeMeasurement(around, start, criterion)
    while len(slopes.rows):
        slopes.advance(around, (yield list(slopes.rows)))
    optimum = _least_squares_optimum(record, around, slopes)
    if not refits or math.isnan(optimum.threshold):
        return optimum
    leader = _Leader(slopes.best)
    yield from leader.watch(refit(Slice(around), slopes.best, optimum.curvature, optimum.accuracy))
    return replace(optimum, summary=slopes.summary(record, around, leader.best))


def _stretches(around: Neighbourhood) -> Array:
    """Return the slope of each continuous parameter by its own step."""
    return np.where(around.space.log, around.centre, 1)[around.columns]


def _least_squares_optimum(record: Record, around: Neighbourhood, slopes: SlopeMeasurement) -> Optimum:
    summary = slopes.summary(record, around, slopes.best)
    fit = slopes.linear_fit()
    jacobian = np.zeros((len(fit.residuals), len(around.columns)))
    for column, slope in fit.slopes.items():
        jacobian[:, around.columns.index(column)] = slope.values
    signal = (np.linalg.norm(jacobian, axis=0) * slopes.finished.sizes[around.columns]).max(initial=0)
    variance = summary.variance
    if not summary.is_absolute:
        variance = max(variance, (LEAST_NOISE * signal) ** 2, 1e-200)
    noise = math.sqrt(variance)
    threshold = variance * summary.quantile**2

    # Each residual is off by about precision / sqrt(n), and so their sum of squares by 2 |r| precision / sqrt(n).
    precision = slopes.finished.precision
    jitter = 2 * math.sqrt(summary.value / len(fit.residuals)) * precision
    accuracy = Accuracy(
        noise=noise,
        probe=float(np.clip(CLEAR_CHANGE * precision / noise, SHORTEST_PROBE, LONGEST_PROBE)),
        tolerance=max(TOLERANCE * threshold, JITTER * jitter),
    )
    curvature = np.asarray(np.linalg.qr(jacobian * _stretches(around), mode="r"))
    return Optimum(summary, curvature, accuracy, threshold, shrinkage=math.sqrt(summary.variance / variance))


def _examine_likelihood(record: Record, criterion: Criterion, around: Neighbourhood, start: Start) -> Steps[Optimum]:
    plane = Slice(around)
    sizes = plane.scales(around.centre, least=FIRST_LIKELIHOOD_PROBE * around.ranges[around.columns])
    nudge = np.zeros(around.space.width)
    nudge[around.columns] = PROBE * sizes * _stretches(around)
    (nudged,) = yield list(around.moved_in_all(nudge))
    leader = _Leader(start.best)
    leader.note([nudged])
    jitter = abs(nudged.value - start.best.value) if nudged.value < np.inf else 0.0
    precision = max(start.precision, jitter)

    threshold = quantile(None) ** 2
    accuracy = Accuracy(
        noise=1.0,
        probe=float(np.clip(math.sqrt(CLEAR_CHANGE * precision), SHORTEST_LIKELIHOOD_PROBE, LONGEST_PROBE)),
        tolerance=max(TOLERANCE * threshold, JITTER * precision),
    )
    curvature = np.diag(accuracy.probe / (FIRST_LIKELIHOOD_PROBE * sizes))
    model = (yield from leader.watch(refit(plane, start.best, curvature, accuracy))).model
    if model is not None:
        curvature = model.curvature
    errors = uncertainty(around, _as_least_squares(around, model), start.sizes)
    return Optimum(parameter_summary(record, criterion, leader.best, errors), curvature, accuracy, threshold)


def _as_least_squares(around: Neighbourhood, model: Quadratic | None) -> LinearFit:
    """Return the problem whose sum of squares has the same gradient and Hessian as the likelihood's model."""
    if model is None:
        return LinearFit(np.zeros(1), {}, count=0, scatter=None)
    columns = (model.curvature / _stretches(around)).T
    slopes = {column: Slope(values, CURVATURE_ERROR) for column, values in zip(around.columns, columns, strict=True)}
    return LinearFit(model.offset, slopes, count=len(model.offset), scatter=None)

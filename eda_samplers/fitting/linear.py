"""The linear errors of a fit: the measurement of its slopes, and the summary that follows from them."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..record.record import Record
from ..space import Space
from . import differences
from .criterion import Criterion, Evaluation
from .data import real_vector
from .differences import Difference, Slope
from .jacobian import JacobianMeasurement, Round, scales_from_results
from .neighbourhood import Neighbourhood
from .precision import decimal_digit
from .summary import FitSummary, space_key
from .uncertainty import NOT_CONVERGED, LinearFit, Uncertainty, uncertainty

ROUNDED_VALUES = 30  # of the best, whose last digits are looked at
LEAST_WEIGHT = 1e-12  # of an outlier's curvature, which a robust loss makes zero or negative
LEAST_MEAN_CURVATURE = 1e-3  # of a robust loss, as a share of the mean weight


@dataclass(frozen=True)
class Start:
    """What the results of the search say about the best point and its surroundings.

    Attributes:
        best: The best result. It has no prediction, and has residuals only if the record kept them.
        sizes: A guess at the size of each parameter. (width,)
        sensitivities: A guess at the norm of its slope. (width,)
        earlier: Residuals at other points.
        precision: The error that rounding gives the values, if they are a likelihood.
    """

    best: Evaluation
    sizes: Array
    sensitivities: Array
    earlier: list[Array]
    precision: float = 0.0

    @classmethod
    def of(cls, record: Record, criterion: Criterion) -> "Start":
        row = record.best.rows[0].copy()
        kept = record.residuals.vectors
        best = Evaluation(row, criterion.best_value(record), residuals=kept.get(int(record.best.ids[0])))
        around = Neighbourhood(record.space, row)
        if criterion.is_likelihood:
            unknown = np.full(len(row), np.nan)
            sizes = np.minimum(np.abs(row), around.ranges)
            return cls(replace(best, residuals=None), sizes, unknown, earlier=[], precision=_last_digit(record))
        sizes, sensitivities = scales_from_results(record, around)
        earlier = [] if criterion.loss.is_robust else list(kept.values())
        return cls(best, sizes, sensitivities, earlier)


def _last_digit(record: Record) -> float:
    """Return the last decimal place of the best values, or zero if they are not rounded."""
    losses = record.told.losses[:, 0]
    best = np.unique(losses[losses < np.inf])[:ROUNDED_VALUES]
    return decimal_digit((best[1:] - best[:1])[:, None])


class SlopeMeasurement:
    """Measures the slopes of the residuals, and of the predictions if there are any, in a few rounds.

    Attributes:
        centre: The evaluation around which they are measured.
        best: The best of all its evaluations. A step may gain a little on the centre.
        jacobian: The measurement of the residuals' slopes. With data, it waits for the prediction at the centre.
        steps: By column, how each step changed the prediction.
    """

    def __init__(self, around: Neighbourhood, start: Start, criterion: Criterion) -> None:
        self.start = start
        self.criterion = criterion
        self.centre = start.best
        self.best = start.best
        self.steps: dict[int, list[Difference]] = {}
        self.jacobian: JacobianMeasurement | None = None
        if criterion.data is None:
            self.jacobian = JacobianMeasurement(around, start.best.residuals, start.sizes, start.sensitivities)

    @property
    def rows(self) -> Array:
        """The points of the current round. There are none once it is done."""
        return self.centre.row[None] if self.jacobian is None else self.jacobian.rows

    def advance(self, around: Neighbourhood, evaluations: list[Evaluation]) -> None:
        """Take in the evaluations of `rows`, in their order."""
        start = self.start
        vectors = np.array([self.criterion.misfits(evaluation) for evaluation in evaluations])
        if self.jacobian is None or self.jacobian.residuals is None:
            if not np.isfinite(vectors).all():
                raise ValueError("the model has failed at the best point, where it succeeded before")
            self.centre = replace(evaluations[0], value=start.best.value)
            self.best = self.centre
        if self.jacobian is None:
            self.jacobian = JacobianMeasurement(around, vectors[0], start.sizes, start.sensitivities)
        else:
            if self.jacobian.round != Round.PROBE:
                self._note_steps(self.jacobian.stepped, evaluations)
            self.jacobian.advance(around, vectors, start.earlier)
        self.best = min([self.best, *evaluations], key=lambda evaluation: evaluation.score)

    def _note_steps(self, columns: list[int], evaluations: list[Evaluation]) -> None:
        if self.centre.prediction is None:
            return
        for column, evaluation in zip(columns, evaluations, strict=True):
            step = float(evaluation.row[column] - self.centre.row[column])
            with np.errstate(invalid="ignore"):
                change = real_vector(evaluation.prediction - self.centre.prediction)
            if evaluation.value < np.inf:  # a gap may then still have no prediction, and so gets no band
                self.steps.setdefault(column, []).append(Difference(step, np.nan_to_num(change, posinf=0, neginf=0)))

    @property
    def finished(self) -> JacobianMeasurement:
        assert self.jacobian is not None
        return self.jacobian

    def linear_fit(self) -> LinearFit:
        """Return the least-squares problem that has the gradient and the curvature of the fit's loss."""
        misfits = np.array(self.finished.residuals)
        slopes = self.finished.slopes
        count = len(misfits)
        if self.criterion.data is None:  # a masked residual is zero throughout, and does not count
            count = int(np.any([misfits, *(slope.values for slope in slopes.values())], axis=0).sum())

        influence = self.criterion.loss.influence(misfits)
        weights = np.maximum(influence.curvatures, LEAST_WEIGHT)
        scatter = None
        if not self.criterion.is_absolute:
            # Huber's estimate, sum(psi^2) / mean(psi'). It is the sum of squares if the loss is linear.
            mean_curvature = max(influence.curvatures.mean(), LEAST_MEAN_CURVATURE * weights.mean())
            weights *= mean_curvature / weights.mean()
            scatter = float(influence.slopes @ influence.slopes) / mean_curvature
        roots = np.sqrt(weights)
        weighted = {column: Slope(roots * slope.values, slope.error) for column, slope in slopes.items()}
        return LinearFit(influence.slopes / roots, weighted, count, scatter)

    def summary(self, record: Record, around: Neighbourhood, best: Evaluation) -> FitSummary:
        """Describe the fit at `best`, which must be as good as the centre to within a small part of the errors."""
        fit = self.linear_fit()
        errors = uncertainty(around, fit, self.finished.sizes)
        misfits = self.criterion.misfits(best)
        summary = replace(
            parameter_summary(record, self.criterion, best, errors),
            variance=fit.variance(len(fit.slopes)),
            chi_square=float(misfits @ misfits),
            degrees_of_freedom=max(fit.count - len(fit.slopes), 0),
            loss=self.criterion.loss.name,
            residuals=misfits,
        )
        data = self.criterion.data
        if data is None or best.prediction is None:
            return summary
        return replace(
            summary,
            residuals=data.weighted(best.prediction),
            measured=data.measured,
            best_fit=best.prediction,
            confidence_band=self._band(best.prediction, errors, summary.quantile),
        )

    def _band(self, prediction: Array, errors: Uncertainty, quantile: float) -> Array:
        """Carry the parameters' covariance over to the prediction, by the delta method."""
        size = len(real_vector(prediction))
        slopes = np.reshape([self._prediction_slope(column) for column in errors.free], (-1, size))
        variances = np.einsum("in,in->n", errors.free_covariance @ slopes, slopes)
        reach = quantile * np.sqrt(variances.clip(0))
        if NOT_CONVERGED in errors.flags.values():
            reach[:] = np.nan
        reach = reach.view(prediction.dtype).reshape(prediction.shape)
        return np.array([prediction - reach, prediction + reach])

    def _prediction_slope(self, column: int) -> Array:
        first, *others = self.steps[column]
        if not others:
            return first.slope
        return differences.slope(first, others[0], size=1, precision=0).values


def parameter_summary(record: Record, criterion: Criterion, best: Evaluation, errors: Uncertainty) -> FitSummary:
    """Return the part of a summary that needs no residuals."""
    space = record.space
    labels = space.labels(best.row)
    return FitSummary(
        names=list(space.names),
        values=[label if isinstance(label, float | int) else str(label) for label in labels],
        covariance=errors.covariance,
        flags=errors.flags,
        row=best.row,
        value=best.value,
        variance=1.0,
        is_absolute=criterion.is_absolute,
        criterion_key=criterion.key,
        space_key=space_key(record),
        is_log=space.log,
        remarks=_remarks_on_bounds(space, errors),
    )


def _remarks_on_bounds(space: Space, errors: Uncertainty) -> list[str]:
    if not errors.held_on_bounds or not errors.free:
        return []
    names = ", ".join(space.names[column] for column in errors.held_on_bounds)
    return [f"the data press {names} against a bound, and the other errors hold only if that bound is right"]

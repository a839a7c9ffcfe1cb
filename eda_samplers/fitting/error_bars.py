"""Error bars for a fit, as one more ask/tell object."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Generic

import numpy as np

from ..common.arrays import Array
from ..common.types import PointLike, PointsT, PointT, Values
from ..optimizer import Optimizer
from ..record.record import Record
from .criterion import Criterion, Evaluation, Told
from .data import FitData
from .differences import Difference
from .jacobian import JacobianMeasurement, Probe, Round
from .linear import SlopeMeasurement, Start
from .neighbourhood import Neighbourhood
from .summary import FitSummary, current_summary, store_summary
from .uncertainty import NOT_CONVERGED

__all__ = ["NOT_CONVERGED", "ErrorBars"]


class ErrorBars(Generic[PointT, PointsT]):
    """The standard errors of a fit's parameters, from the slopes of the residuals at the optimizer's best point.

    Ask and tell until `ask` gives no points. That takes at most 2D + 1 evaluations: one for the simulator's precision,
    and two rounds of steps that suit it. With `data` it takes one more. The optimizer is told the results too, and
    keeps the `summary` for plots and reports. A parameter that has no honest error gets NaN, and an entry in `flags`.

    Args:
        optimizer: An optimizer that was told residuals, and has converged.
        data: The `FitData` that those residuals came from. The model's `predictions` are then told in their place.
        absolute_sigma: The residuals are in units of their true errors. Otherwise the noise is estimated from them, as
            in `scipy.optimize.curve_fit`.

    Raises:
        ValueError: If the optimizer has no successful result with residuals.
    """

    _evaluations: list[Evaluation | None]  # of this round

    def __init__(
        self, optimizer: Optimizer[PointT, PointsT], data: FitData | None = None, *, absolute_sigma: bool = False
    ) -> None:
        self._optimizer = optimizer
        record = self._record
        criterion = Criterion.of(data, absolute_sigma=absolute_sigma)
        if not record.is_fit or not len(record.best):
            raise ValueError("error bars need a fit: tell the optimizer residuals, and let it converge first")
        self._centre = record.best.rows[0].copy()
        self._around = Neighbourhood(record.space, self._centre)
        self._slopes = SlopeMeasurement(self._around, Start.of(record, criterion), criterion)
        self._begin_round()

    @property
    def _record(self) -> Record:
        return self._optimizer.internals.record

    @cached_property
    def _around(self) -> Neighbourhood:
        return Neighbourhood(self._record.space, self._centre)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_around", "_summary")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_evaluations" in state:
            vars(self).update(state)
        elif "_round" in state:
            self._optimizer = state["_optimizer"]
            self._centre = state["_centre"]
            self._slopes = _third_release_slopes(state, self._around)
            self._evaluations = [
                None if vector is None else _evaluation(row, vector)
                for row, vector in zip(self._slopes.rows, state["_vectors"], strict=True)
            ]
        else:  # the second release chose other steps, so the measurement begins again
            ErrorBars.__init__(self, state["_optimizer"])

    def _begin_round(self) -> None:
        self._evaluations = [None] * len(self._slopes.rows)
        if self.done:
            self._keep_summary()

    def _keep_summary(self) -> None:
        """Keep the summary with the run, together with any profiles of the same fit."""
        summary = self._summary
        earlier = current_summary(self._record)
        if earlier is not None and earlier.criterion_key == summary.criterion_key:
            summary = replace(summary, profiles=earlier.profiles)
        store_summary(self._record, summary)

    def _missing(self) -> list[int]:
        return [index for index, evaluation in enumerate(self._evaluations) if evaluation is None]

    @property
    def done(self) -> bool:
        """Whether every point has been told."""
        return not self._missing()

    def ask(self) -> PointsT:
        """Get the points that are still needed in this round. They can be evaluated side by side.

        Returns:
            The points, in the optimizer's form. There are none once the error bars are done.
        """
        return self._around.space.to_points(self._slopes.rows[self._missing()])

    def tell(
        self, x: PointLike, *, residuals: Values = None, predictions: Any = None, constraints: Values = None
    ) -> None:
        """Report the results of one or several of those points.

        Args:
            x: The points, with all their digits.
            residuals: Their residuals, with None for an evaluation that failed.
            predictions: With `data`, the model's values in place of the residuals.
            constraints: Their constraints, which are passed on to the optimizer.

        Raises:
            ValueError: If a point is not one that was asked for, or a vector has the wrong length.
        """
        criterion = self._slopes.criterion
        told = Told(x, residuals=residuals, predictions=predictions, constraints=constraints)
        evaluations = criterion.read(self._record, told)
        places = self._places_of(evaluations)
        criterion.pass_on(self._optimizer, told, evaluations)
        results = self._evaluations.copy()
        for place, evaluation in zip(places, evaluations, strict=True):
            results[place] = evaluation
        complete = [result for result in results if result is not None]
        if places and len(complete) == len(results):
            self._slopes.advance(self._around, complete)
            self._begin_round()
        else:
            self._evaluations = results

    def _places_of(self, evaluations: list[Evaluation]) -> list[int]:
        waiting = self._missing()
        places = []
        for evaluation in evaluations:
            matches = [index for index in waiting if (self._slopes.rows[index] == evaluation.row).all()]
            if not matches:
                raise ValueError("x is not a point that these error bars are waiting for")
            waiting.remove(matches[0])
            places.append(matches[0])
        return places

    @cached_property
    def _summary(self) -> FitSummary:
        return self._slopes.summary(self._record, self._around, self._slopes.best)

    @property
    def summary(self) -> FitSummary:
        """The errors, the correlations and the quality of the fit. Printing it gives a table."""
        if not self.done:
            raise ValueError("the error bars are not ready: tell every point, until ask gives none")
        return self._summary

    @property
    def covariance(self) -> Array:
        """The covariance matrix, in the order of the parameters."""
        return self.summary.covariance.copy()

    @property
    def stderr(self) -> Array:
        """The standard error of each parameter."""
        return self.summary.stderr

    @property
    def flags(self) -> dict[str, str]:
        """The reason why a parameter has no error, by its name."""
        return dict(self.summary.flags)


def _evaluation(row: Array, residuals: Array | None) -> Evaluation:
    value = np.nan if residuals is None else float(residuals @ residuals)
    return Evaluation(row, np.inf if np.isnan(value) else value, residuals=residuals)


def _third_release_slopes(state: dict[str, Any], around: Neighbourhood) -> SlopeMeasurement:
    earlier = list(state["_optimizer"].internals.record.residuals.vectors.values())
    centre = _evaluation(state["_centre"], state["_residuals"])
    slopes = SlopeMeasurement(around, Start(centre, state["_sizes"], state["_sensitivities"], earlier), Criterion())
    slopes.jacobian = _third_release_measurement(state)
    return slopes


def _third_release_measurement(state: dict[str, Any]) -> JacobianMeasurement:
    """Collect the state that the third release pickled as attributes of the error bars themselves."""
    measurement = object.__new__(JacobianMeasurement)
    measurement.round = Round(state["_round"])
    measurement.residuals = state["_residuals"]
    measurement.sizes = state["_sizes"]
    measurement.sensitivities = state["_sensitivities"]
    measurement.precision = state["_precision"]
    measurement.probe = None if state["_probe_result"] is None else Probe(*state["_probe_result"])
    measurement.first = {column: Difference(*pair) for column, pair in state["_first"].items()}
    measurement.slopes = {
        column: slope for column, slope in state["_slopes"].items() if np.isfinite(slope.values).all()
    }
    measurement.stepped = state["_probed"]
    measurement.rows = state["_rows"]
    return measurement

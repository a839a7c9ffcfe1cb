"""Error bars for a fit, as one more ask/tell object."""

from functools import cached_property
from typing import Any, Generic

import numpy as np

from ..common.arrays import Array
from ..common.types import PointLike, PointsT, PointT, Values
from ..optimizer import Optimizer
from ..record.record import Record
from ..record.values import read_vectors
from .differences import Difference
from .jacobian import JacobianMeasurement, Probe, Round
from .neighbourhood import Neighbourhood
from .uncertainty import NOT_CONVERGED, Uncertainty, uncertainty

__all__ = ["NOT_CONVERGED", "ErrorBars"]


class ErrorBars(Generic[PointT, PointsT]):
    """The standard errors of a fit's parameters, from the slopes of the residuals at the optimizer's best point.

    Ask and tell until `ask` gives no points. That takes at most 2D + 1 evaluations: one for the simulator's precision,
    and two rounds of steps that suit it. The optimizer is told the results too. As in `scipy.optimize.curve_fit`, the
    noise is estimated from the residuals. A parameter that has no honest error gets NaN, and an entry in `flags`.

    Args:
        optimizer: An optimizer that was told residuals, and has converged.

    Raises:
        ValueError: If it has no successful result with residuals.
    """

    def __init__(self, optimizer: Optimizer[PointT, PointsT]) -> None:
        self._optimizer = optimizer
        record = self._record
        if not record.is_fit or not len(record.best):
            raise ValueError("error bars need a fit: tell the optimizer residuals, and let it converge first")
        self._centre = record.best.rows[0].copy()
        self._around = Neighbourhood(record.space, self._centre)
        self._measurement = JacobianMeasurement(record, self._around)
        self._vectors: list[Array | None] = [None] * len(self._measurement.rows)

    @property
    def _record(self) -> Record:
        return self._optimizer.internals.record

    @cached_property
    def _around(self) -> Neighbourhood:
        return Neighbourhood(self._record.space, self._centre)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_around"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_measurement" in state:
            vars(self).update(state)
        elif "_round" in state:
            self._optimizer = state["_optimizer"]
            self._centre = state["_centre"]
            self._vectors = state["_vectors"]
            self._measurement = _third_release_measurement(state)
        else:  # the second release chose other steps, so the measurement begins again
            ErrorBars.__init__(self, state["_optimizer"])

    def _missing(self) -> list[int]:
        return [index for index, vector in enumerate(self._vectors) if vector is None]

    @property
    def done(self) -> bool:
        """Whether every point has been told."""
        return not self._missing()

    def ask(self) -> PointsT:
        """Get the points that are still needed in this round. They can be evaluated side by side.

        Returns:
            The points, in the optimizer's form. There are none once the error bars are done.
        """
        return self._around.space.to_points(self._measurement.rows[self._missing()])

    def tell(self, x: PointLike, *, residuals: Values, constraints: Values = None) -> None:
        """Report the results of one or several of those points.

        Args:
            x: The points, with all their digits.
            residuals: Their residuals, with None for an evaluation that failed.
            constraints: Their constraints, which are passed on to the optimizer.

        Raises:
            ValueError: If a point is not one that was asked for, or a vector has the wrong length.
        """
        rows, single = self._around.space.to_rows(x)
        vectors = read_vectors(residuals, len(rows), single, "residuals", self._record.residuals.length)[0]
        places = self._places_of(rows)
        self._optimizer.tell(x, residuals=vectors[0] if single else vectors, constraints=constraints)
        for place, vector in zip(places, vectors, strict=True):
            self._vectors[place] = vector
        if places and self.done:
            self._measurement.advance(self._record, self._around, np.array(self._vectors))
            self._vectors = [None] * len(self._measurement.rows)

    def _places_of(self, rows: Array) -> list[int]:
        waiting = self._missing()
        places = []
        for row in rows:
            matches = [index for index in waiting if (self._measurement.rows[index] == row).all()]
            if not matches:
                raise ValueError("x is not a point that these error bars are waiting for")
            waiting.remove(matches[0])
            places.append(matches[0])
        return places

    def _uncertainty(self) -> Uncertainty:
        if not self.done:
            raise ValueError("the error bars are not ready: tell every point, until ask gives none")
        measurement = self._measurement
        return uncertainty(self._around, np.array(measurement.residuals), measurement.slopes, measurement.sizes)

    @property
    def covariance(self) -> Array:
        """The covariance matrix, in the order of the parameters. Those on a bound are taken as held there."""
        return self._uncertainty().covariance

    @property
    def stderr(self) -> Array:
        """The standard error of each parameter."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def flags(self) -> dict[str, str]:
        """The reason why a parameter has no error, by its name."""
        return self._uncertainty().flags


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

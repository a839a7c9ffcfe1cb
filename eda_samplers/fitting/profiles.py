"""Profile likelihood intervals, as one more ask/tell object."""

import contextlib
import math
from typing import Any, Generic

import numpy as np

from ..common.arrays import Array
from ..common.types import PointLike, PointsT, PointT, Values
from ..optimizer import Optimizer
from ..record.record import Record
from ..record.telling import NOT_GIVEN
from .criterion import Criterion, Evaluation, Told
from .data import FitData
from .keys import PROFILES_KEY
from .packing import pack, unpack
from .profiling import Profiling
from .summary import FitSummary, finished_summary, space_key, store_summary
from .tasks import key_of

SAME_FIT = 1e-4  # the relative change of the best value, up to which stored work is taken up
STATE_VERSION = 1  # work that was stored in another form is begun again


class Profiles(Generic[PointT, PointsT]):
    """The 95% intervals of a fit's parameters, by moving each one and refitting the others until the fit gets worse.

    Unlike standard errors, they hold where the model is far from linear. Ask and tell until `done`. The optimizer is
    told the results too, and keeps the work in progress: after `save` and `load`, new `Profiles` with the same
    arguments go on from there. If a better optimum turns up, the profiles begin again from it.

    Args:
        optimizer: An optimizer that has converged on a fit.
        data: The `FitData` that its residuals came from. The model's `predictions` are then told in their place.
        absolute_sigma: The residuals are in units of their true errors, so the threshold is that of chi-square.
            Otherwise the noise is estimated from them, and the threshold is that of the F-test.
        likelihood: The values are a negative log-likelihood, or a log-likelihood that is maximized. They are told
            instead of residuals, and the threshold is that of chi-square.

    Raises:
        ValueError: If the optimizer has no feasible result, several objectives, or neither residuals nor a likelihood.
    """

    def __init__(
        self,
        optimizer: Optimizer[PointT, PointsT],
        data: FitData | None = None,
        *,
        absolute_sigma: bool = False,
        likelihood: bool = False,
    ) -> None:
        self._optimizer = optimizer
        self._criterion = Criterion.of(data, absolute_sigma=absolute_sigma, likelihood=likelihood)
        _check_is_fit(self._record, self._criterion)
        self._begin(self._record.metadata.get(PROFILES_KEY))

    @property
    def _record(self) -> Record:
        return self._optimizer.internals.record

    def _begin(self, stored: dict[str, Any] | None) -> None:
        """Take up finished profiles or the stored work, if they are of this fit. Otherwise begin afresh."""
        record = self._record
        self._identity = [STATE_VERSION, self._criterion.key, space_key(record)]
        self._told: dict[bytes, Evaluation] = {}
        self._profiling: Profiling | None = None
        self._stored: dict[str, Any] | None = None
        self._summary = finished_summary(record, self._criterion)
        if self._summary is not None and self._summary.profiles is not None:
            return
        if stored is not None and self._is_of_this_fit(stored):
            with contextlib.suppress(ValueError, LookupError):
                self._told = {key_of(each.row): each for each in unpack(stored["told"], [Evaluation])}
                self._profiling = Profiling(record, self._criterion, stored)
        if self._profiling is None:
            self._told = {}
            self._profiling = Profiling(record, self._criterion)
        self._store()
        self._go_on()

    @property
    def _best_value(self) -> float:
        return self._criterion.best_value(self._record)

    def _is_of_this_fit(self, stored: dict[str, Any]) -> bool:
        if stored.get("identity") != self._identity:
            return False
        return math.isclose(stored["best"], self._best_value, rel_tol=SAME_FIT)

    def __getstate__(self) -> dict[str, Any]:
        return {"optimizer": self._optimizer, "criterion": self._criterion, "stored": self._stored}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._optimizer = state["optimizer"]
        self._criterion = state["criterion"]
        self._begin(state["stored"])

    def _store(self) -> None:
        """Keep the work with the run, or the summary once it is done."""
        assert self._profiling is not None
        self._summary = self._profiling.summary
        if self._summary is not None:
            store_summary(self._record, self._summary)
            self._record.metadata.pop(PROFILES_KEY, None)
            self._stored = None
            return
        told = pack(list(self._told.values()))
        self._stored = {"identity": self._identity, "best": self._best_value, "told": told, **self._profiling.state()}
        self._record.metadata[PROFILES_KEY] = self._stored

    def _go_on(self) -> None:
        """Begin the next round, if this one is complete."""
        while self._profiling is not None and not self.done and not self._missing():
            try:
                self._profiling.advance(self._told)
            except ValueError:  # the best point has failed, and a caller who goes on is asked for it again
                self._begin(None)
                raise
            self._told = {}
            self._store()

    def _missing(self) -> dict[bytes, Array]:
        rows = [] if self._profiling is None else self._profiling.rows
        by_key = {key_of(row): row for row in rows}
        return {key: row for key, row in by_key.items() if key not in self._told}

    @property
    def done(self) -> bool:
        """Whether all intervals are known."""
        return self._summary is not None

    def ask(self) -> PointsT:
        """Get the points that are still needed in this round. They can be evaluated side by side.

        Returns:
            The points, in the optimizer's form. There are none once the profiles are done.
        """
        space = self._record.space
        return space.to_points(np.reshape(list(self._missing().values()), (-1, space.width)))

    def tell(
        self,
        x: PointLike,
        value: Values = NOT_GIVEN,
        *,
        residuals: Values = None,
        predictions: Any = None,
        constraints: Values = None,
    ) -> None:
        """Report the results of one or several of those points, in any order. None stands for a failure.

        Args:
            x: The points, with all their digits.
            value: With `likelihood`, their values.
            residuals: Their residuals.
            predictions: With `data`, the model's values in place of the residuals.
            constraints: Their constraints. A profile does not go where they are broken.

        Raises:
            ValueError: If a point is not one that was asked for, or a result has the wrong shape.
            TypeError: If the results are of another kind than these profiles are for.
        """
        told = Told(x, value, residuals=residuals, predictions=predictions, constraints=constraints)
        evaluations = self._criterion.read(self._record, told)
        by_key = {key_of(evaluation.row): evaluation for evaluation in evaluations}
        if len(by_key) < len(evaluations) or not by_key.keys() <= self._missing().keys():
            raise ValueError("x is not a point that these profiles are waiting for")
        if not evaluations:
            return
        assert self._stored is not None
        self._criterion.pass_on(self._optimizer, told, evaluations)
        self._told |= by_key
        self._stored["told"] += pack(evaluations)
        self._stored["best"] = self._best_value
        self._go_on()

    @property
    def summary(self) -> FitSummary:
        """The intervals, the errors, the correlations and the quality of the fit. Printing it gives a table."""
        if self._summary is None:
            raise ValueError("the profiles are not ready: tell every point, until ask gives none")
        return self._summary

    @property
    def intervals(self) -> Array:
        """The ends of each interval. (D, 2)

        An end is infinite if the profile reaches the bound below the threshold. A parameter that is fixed, discrete or
        inactive has NaN.
        """
        intervals = self.summary.intervals
        assert intervals is not None
        return intervals


def _check_is_fit(record: Record, criterion: Criterion) -> None:
    objectives = record.goals.objectives
    if len(objectives) > 1 or objectives.targets:
        raise ValueError("profiles are for a fit, which has one objective and no Target")
    if not len(record.best) or record.best_key[0] > 0:
        raise ValueError("profiles need a feasible result: let the optimizer converge first")
    if not record.is_fit and not criterion.is_likelihood:
        advice = "tell the optimizer residuals, or pass likelihood=True if its values are a negative log-likelihood"
        raise ValueError(f"profiles need a fit: {advice}")

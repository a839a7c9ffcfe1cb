"""What a fit minimizes, and the evaluations that its error bars and profiles are told."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.options import FLAG
from ..common.types import PointLike
from ..optimizer import Optimizer
from ..record.origin import make_origins
from ..record.record import Record
from ..record.results import Results
from ..record.telling import NOT_GIVEN, ResultReader
from ..record.values import aligned, split_by_point
from .data import FitData
from .losses import Loss


@dataclass(frozen=True)
class Evaluation:
    """A point and its result.

    Attributes:
        row: The point. (width,)
        value: The sum of squares, or twice the negative log-likelihood. It is infinite after a failure.
        is_feasible: Whether it meets the measured constraints.
        residuals: The residuals as the optimizer was told them, if it was.
        prediction: The model's values, if there are data to compare them with.
    """

    row: Array
    value: float
    is_feasible: bool = True
    residuals: Array | None = None
    prediction: Array | None = None

    @property
    def score(self) -> float:
        """The value, or infinity if the point is not feasible."""
        return self.value if self.is_feasible else np.inf


@dataclass(frozen=True)
class Told:
    """The arguments of a call of `tell`."""

    x: PointLike
    value: Any = NOT_GIVEN
    residuals: Any = None
    predictions: Any = None
    constraints: Any = None


@dataclass(frozen=True)
class Criterion:
    """How the results of a fit are to be read.

    Attributes:
        data: The data, if predictions are told instead of residuals.
        is_absolute: Whether the size of the noise is known, and so is not to be estimated from the residuals.
        is_likelihood: Whether the values are a negative log-likelihood, and there are no residuals.
    """

    data: FitData | None = None
    is_absolute: bool = False
    is_likelihood: bool = False

    @classmethod
    def of(cls, data: FitData | None, *, absolute_sigma: bool, likelihood: bool = False) -> "Criterion":
        """Check the arguments of `ErrorBars` or `Profiles`."""
        absolute_sigma = FLAG("absolute_sigma", absolute_sigma)
        likelihood = FLAG("likelihood", likelihood)
        if data is None:
            return cls(is_absolute=absolute_sigma or likelihood, is_likelihood=likelihood)
        if not isinstance(data, FitData):
            raise TypeError(f"data must be a FitData, got {data!r:.80}")
        if likelihood:
            raise ValueError("give data or likelihood=True, not both: a likelihood has no residuals")
        return cls(data, is_absolute=absolute_sigma or data.absolute_sigma)

    @property
    def loss(self) -> Loss:
        return Loss() if self.data is None else self.data.loss

    @property
    def key(self) -> str:
        """A text that is the same for two criteria that give the same errors."""
        source = "residuals" if self.data is None else self.data.key
        if self.is_likelihood:
            source = "likelihood"
        return f"{source}, {'absolute' if self.is_absolute else 'relative'}"

    def best_value(self, record: Record) -> float:
        """Return the value of the best result, on the scale of an `Evaluation`."""
        return float(self._values(record.best)[0])

    def _values(self, results: Results) -> Array:
        losses = results.losses[:, 0]
        return 2 * losses if self.is_likelihood else losses

    def misfits(self, evaluation: Evaluation) -> Array:
        """Return the weighted residuals, before any robust loss."""
        if self.data is not None and evaluation.prediction is not None:
            return self.data.misfits(evaluation.prediction)
        assert evaluation.residuals is not None
        return evaluation.residuals

    def read(self, record: Record, told: Told) -> list[Evaluation]:
        """Check what a caller tells, and change nothing."""
        self._check_form(told)
        rows, single = record.space.to_rows(told.x)
        predictions: list[Any] = [None] * len(rows)
        residuals = aligned(told.residuals, told.x)
        if self.data is not None:
            given = split_by_point(told.predictions, len(rows), single, "predictions")
            predictions = [self.data.read(prediction) for prediction in given]
            vectors = [self.data.residuals(prediction) for prediction in predictions]
            residuals = vectors[0] if single else vectors
        value = aligned(told.value, told.x)
        if value is NOT_GIVEN and residuals is None:
            value = None if single else [None] * len(rows)
        reader = ResultReader(record, rows, single)
        read = reader.new_results(value, residuals, aligned(told.constraints, told.x), stderr=None)
        results = Results(np.zeros(len(rows), int), rows, make_origins(len(rows)), read.outcomes, read.goals)

        vectors = list(self._residual_vectors(record, read.residuals, len(rows)))
        is_feasible = (results.violations == 0).tolist()
        parts = zip(rows, self._values(results).tolist(), is_feasible, vectors, predictions, strict=True)
        return [Evaluation(*part) for part in parts]

    def _residual_vectors(self, record: Record, told: Array | None, count: int) -> Any:
        if self.is_likelihood:
            return [None] * count
        return np.full((count, record.residuals.length or 1), np.nan) if told is None else told

    def _check_form(self, told: Told) -> None:
        has_value = told.value is not NOT_GIVEN and told.value is not None
        if self.is_likelihood:
            if told.value is NOT_GIVEN or told.residuals is not None or told.predictions is not None:
                raise TypeError("with likelihood=True, tell the value of each point, and None if it failed")
        elif self.data is not None:
            if has_value or told.residuals is not None:
                raise TypeError("with data, tell the model's values as predictions=, and None for a point that failed")
        elif told.predictions is not None:
            raise TypeError("predictions need data to compare them with: pass a FitData, or tell residuals=")
        elif has_value and told.residuals is None:
            raise TypeError("tell residuals=; if the values are a negative log-likelihood, pass likelihood=True")

    def pass_on(self, optimizer: Optimizer, told: Told, evaluations: list[Evaluation]) -> None:
        """Tell the optimizer what has been read."""
        if self.is_likelihood:
            optimizer.tell(told.x, told.value, constraints=told.constraints)
            return
        vectors = [evaluation.residuals for evaluation in evaluations]
        _, single = optimizer.internals.record.space.to_rows(told.x)
        optimizer.tell(told.x, told.value, residuals=vectors[0] if single else vectors, constraints=told.constraints)

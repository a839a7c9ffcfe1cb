"""What the loop of `minimize` does differently when `fit_model` calls it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eda_samplers.fitting import ErrorBars, FitData, Profiles
from eda_samplers.fitting.criterion import Criterion
from eda_samplers.fitting.keys import DATA_KEY
from eda_samplers.fitting.summary import FitSummary, finished_summary
from eda_samplers.optimizer import Optimizer
from eda_samplers.record.record import Record


@dataclass(frozen=True)
class ModelFit:
    """A model and its data, which `minimize` takes in place of an objective.

    The workers evaluate the model alone, and its predictions are compared with the data as they come back.
    """

    model: Callable[..., Any]
    data: FitData
    profiles: bool

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.data.residuals(self.model(x, *args))

    def claim(self, record: Record) -> None:
        """Note which data a run is fitted to. Raises ValueError if it has results of others."""
        if record.evaluations and record.metadata.get(DATA_KEY) != self.data.key:
            raise ValueError("the checkpoint is not of a fit to these data, with this sigma and loss; use a new file")
        record.metadata[DATA_KEY] = self.data.key

    def summary(self, record: Record) -> FitSummary | None:
        """Return the summary of the best result, if it has been measured."""
        return finished_summary(record, Criterion.of(self.data, absolute_sigma=False))

    def analysis(self, optimizer: Optimizer) -> ErrorBars | Profiles | None:
        """Return what has yet to be measured at the best result."""
        if self.profiles and optimizer.best_violation == 0:
            return Profiles(optimizer, self.data)
        if self.summary(optimizer.internals.record) is not None:
            return None
        return ErrorBars(optimizer, self.data)

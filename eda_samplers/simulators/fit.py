"""What `run` does for a fit: it weighs the simulator's output, and measures the errors at the end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.options import POSITIVE
from ..fitting import ErrorBars, FitData, Profiles
from ..fitting.criterion import Criterion
from ..fitting.keys import DATA_KEY, PROFILES_KEY, SUMMARY_KEY
from ..fitting.losses import Loss
from ..fitting.summary import FitSummary, finished_summary
from ..optimizer import Optimizer
from ..record.record import Record
from ..sheets.options import ReadingOptions
from .answers import Answer
from .comparison import simulated_at
from .measured import ColumnChoices, MeasuredCurves, read_measured
from .reading.text import Text


@dataclass(frozen=True)
class FitOptions:
    """The choices of `fit_model`, as `run` takes them.

    Attributes:
        data: The sheet of measured curves. Without one, the simulator gives the residuals itself.
        columns: What its columns are.
        reading: What the user has said about reading it.
        sigma: The standard error of every value, as a number or as a percentage of it.
    """

    data: str | None = None
    columns: ColumnChoices = field(default_factory=ColumnChoices)
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    sigma: str | None = None
    absolute_sigma: bool = False
    loss: str = "linear"
    f_scale: float = 1.0
    profiles: bool = False


class Fit:
    """Turns a simulator's output into residuals.

    Raises:
        ValueError: If the options or the sheet are not valid.
    """

    def __init__(self, options: FitOptions) -> None:
        self._options = options
        self._loss = Loss(options.loss, POSITIVE("--f-scale", options.f_scale))
        self._curves: MeasuredCurves | None = None
        self._data: FitData | None = None
        self._sigma: Array | float | None = None
        if options.data is None:
            self._sigma = _read_sigma(options.sigma, None)
            return
        curves = read_measured(options.data, options.columns, options.reading)
        if options.sigma is not None and curves.errors is not None:
            raise ValueError(f"{options.data} has a column of errors: leave out --sigma, or --ignore that column")
        self._sigma = _read_sigma(options.sigma, curves.values) if curves.errors is None else curves.errors
        if options.absolute_sigma and self._sigma is None:
            raise ValueError(f"--absolute-sigma needs --sigma, or a column of errors in {options.data}")
        self._curves = curves
        self._data = self._fit_data(curves.values, xdata=curves.x, labels=curves.headings, xlabel=curves.abscissa)

    def _fit_data(self, values: Array, **names: Any) -> FitData:
        options = self._options
        return FitData(
            values,
            sigma=self._sigma,
            absolute_sigma=options.absolute_sigma,
            loss=options.loss,
            f_scale=options.f_scale,
            **names,
        )

    @property
    def notes(self) -> list[str]:
        return [] if self._curves is None else self._curves.notes

    @property
    def has_curves(self) -> bool:
        return self._curves is not None

    @property
    def _weighs_residuals(self) -> bool:
        return not self.has_curves and (self._sigma is not None or self._loss.is_robust)

    def _data_for(self, length: int) -> FitData | None:
        """Residuals that are to be weighed count as the predictions of data that are all zero."""
        return self._fit_data(np.zeros(length), labels=["residual"]) if self._weighs_residuals else self._data

    @property
    def _key(self) -> str | None:
        data = self._data_for(length=1)
        return None if data is None else data.key

    def check(self, record: Record) -> None:
        """Raise ValueError if the run has results that cannot be compared with this fit's."""
        if len(record.best) and record.metadata.get(DATA_KEY) != self._key:
            advice = "give the same as before, or start afresh in a new file, with `eda-samplers init`"
            raise ValueError(f"this run has results of other --data, --sigma, --loss or --f-scale: {advice}")

    def remember(self, record: Record) -> None:
        record.metadata.pop(DATA_KEY, None)
        if self._key is not None:
            record.metadata[DATA_KEY] = self._key

    def compare(self, texts: Sequence[Text], folder: Path) -> Answer:
        """Compare the simulated table with the measured curves. Raises Unclear if that cannot be done."""
        assert self._curves is not None and self._data is not None
        simulated = simulated_at(self._curves, texts)
        residuals = self._data.residuals(simulated.prediction).tolist()
        return Answer(
            folder, residuals=residuals, prediction=simulated.prediction, lines={"residuals": simulated.header}
        )

    def weighed(self, answer: Answer) -> Answer:
        """Apply the error and the loss to the residuals that a simulator has given."""
        if answer.residuals is None or not self._weighs_residuals:
            return answer
        data = self._data_for(len(answer.residuals))
        assert data is not None
        prediction = np.array(answer.residuals)
        return replace(answer, residuals=data.residuals(prediction).tolist(), prediction=prediction)

    def analyse(self, optimizer: Optimizer, evaluate: Callable[[Array], list[Answer]]) -> FitSummary:
        """Measure the errors or the profiles at the optimizer's best point, unless it has them already."""
        record = optimizer.internals.record
        data = self._data_for(record.residuals.length or 1)
        absolute_sigma = self._options.absolute_sigma
        analysis: ErrorBars | Profiles
        if self._options.profiles:
            analysis = Profiles(optimizer, data, absolute_sigma=absolute_sigma)
        else:
            known = finished_summary(record, Criterion.of(data, absolute_sigma=absolute_sigma))
            if known is not None:
                return known
            analysis = ErrorBars(optimizer, data, absolute_sigma=absolute_sigma)
        while not analysis.done:
            points = analysis.ask()
            answers = evaluate(record.space.to_rows(points)[0])
            if data is None:
                analysis.tell(points, residuals=[answer.residuals for answer in answers])
            else:
                predictions = [None if answer.problem else answer.prediction for answer in answers]
                analysis.tell(points, predictions=predictions)
        return analysis.summary


def copy_analysis(source: Record, target: Record) -> None:
    """Keep the summary and any unfinished profiles of a run's copy with the run itself."""
    for key in (SUMMARY_KEY, PROFILES_KEY):
        target.metadata.pop(key, None)
        if key in source.metadata:
            target.metadata[key] = source.metadata[key]


def _read_sigma(text: str | None, values: Array | None) -> Array | float | None:
    if text is None:
        return None
    try:
        number = POSITIVE("--sigma", float(text.removesuffix("%")))
    except ValueError:
        raise ValueError(f"--sigma must be a positive number or a percentage, got {text!r}") from None
    if not text.endswith("%"):
        return number
    if values is None:
        raise ValueError("--sigma as a percentage needs --data")
    if (values == 0).any():
        raise ValueError("--sigma as a percentage gives a measured value of zero no error; add a column of errors")
    return number / 100 * np.abs(values)

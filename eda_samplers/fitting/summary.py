"""All that is known of a finished fit. It is kept with the run, so that a report or a plot evaluates nothing."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ..common.arrays import Array
from ..record.record import Record
from .criterion import Criterion
from .data import Measured
from .keys import SUMMARY_KEY
from .packing import pack, unpack
from .table import table_lines

LEVEL = 0.95
NEGLIGIBLE_GAIN = 0.01  # of the threshold: a better result by less than this moves no interval noticeably


@dataclass(frozen=True)
class Profile:
    """The least value that the fit can reach, against the setting of one parameter.

    Attributes:
        settings: The settings at which the other parameters were refitted, in rising order.
        rises: By how much each refit is worse than the best fit, as a share of the threshold.
        low: The lower end of the interval. It is infinite if it is open, and NaN if it was not found.
        high: Its upper end.
        notes: What a reader should know about the ends.
    """

    settings: Array
    rises: Array
    low: float
    high: float
    notes: list[str]


@dataclass(frozen=True, repr=False)
class FitSummary:
    """The parameters of a fit with their errors and intervals. Printing it gives the table.

    Attributes:
        names: The names of the parameters.
        values: The best value of each.
        covariance: Their covariance, with NaN for a flagged parameter. (D, D)
        flags: The reason why a parameter has no error, by its name.
        profiles: The profile of each parameter that has one, by its name. It is None if none were asked for.
        chi_square: The sum of the squared weighted residuals, before any robust loss. A likelihood has none.
        degrees_of_freedom: The number of residuals less that of the fitted parameters.
        residuals: The weighted residuals, of the shape of the data.
        best_fit: The model's values at the best point, if there are data.
        confidence_band: The lower and the upper end of their pointwise 95% intervals. (2, *data.shape)
        remarks: What else a reader should know.
    """

    names: list[str]
    values: list[float | int | str]
    covariance: Array
    flags: dict[str, str]
    row: Array  # the best point
    value: float  # of an evaluation there
    variance: float  # of the noise, in units of the value
    is_absolute: bool
    criterion_key: str
    space_key: str
    is_log: Array
    chi_square: float | None = None
    degrees_of_freedom: int | None = None
    loss: str = "linear"
    residuals: Array | None = None
    measured: Measured | None = None
    best_fit: Array | None = None
    confidence_band: Array | None = None
    profiles: dict[str, Profile] | None = None
    remarks: list[str] = field(default_factory=list)

    @property
    def stderr(self) -> Array:
        """The standard error of each parameter."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Array:
        """The correlation matrix, with NaN for a flagged parameter."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (self.covariance / self.stderr / self.stderr[:, None]).clip(-1, 1)

    @property
    def intervals(self) -> Array | None:
        """The 95% profile intervals (D, 2), or None without profiles. An open end is infinite."""
        if self.profiles is None:
            return None
        ends = np.full((len(self.names), 2), np.nan)
        for name, profile in self.profiles.items():
            ends[self.names.index(name)] = profile.low, profile.high
        return ends

    @property
    def reduced_chi_square(self) -> float | None:
        """The chi-square for each degree of freedom, or None if there is none."""
        if self.chi_square is None or not self.degrees_of_freedom:
            return None
        return self.chi_square / self.degrees_of_freedom

    @property
    def quantile(self) -> float:
        # The number of standard errors from the middle of a linear interval to its end.
        return quantile(None if self.is_absolute else self.degrees_of_freedom)

    @property
    def threshold(self) -> float:
        # The rise of the value that ends an interval. The square of Student's quantile is that of F(1, dof).
        return self.variance * self.quantile**2

    def __repr__(self) -> str:
        return "\n".join(table_lines(self))


def quantile(degrees_of_freedom: int | None) -> float:
    """Return the two-sided quantile of Student's t, or of the normal distribution if the noise is known."""
    tail = (1 + LEVEL) / 2
    if degrees_of_freedom is None:
        return float(ndtri(tail))
    return float(stdtrit(degrees_of_freedom, tail)) if degrees_of_freedom > 0 else math.nan


def space_key(record: Record) -> str:
    """Return a text that changes with the parameters, their ranges and the rules."""
    space = record.space
    return repr([space.names, space.low.tolist(), space.high.tolist(), space.step.tolist(), space.rules])


def store_summary(record: Record, summary: FitSummary) -> None:
    record.metadata[SUMMARY_KEY] = pack(summary)


def stored_summary(record: Record) -> FitSummary | None:
    """Return the summary that is kept with a run, whether or not it still holds."""
    if SUMMARY_KEY not in record.metadata:
        return None
    return unpack(record.metadata[SUMMARY_KEY], [FitSummary, Profile, Measured])


def current_summary(record: Record) -> FitSummary | None:
    """Return the summary that is kept with a run, unless the space or the best result has changed since."""
    summary = stored_summary(record)
    if summary is None or summary.space_key != space_key(record) or len(record.best) != 1:
        return None
    if is_at_best(summary, record):
        return summary
    best_value = record.best.losses[0, 0] * (2 if summary.chi_square is None else 1)
    return summary if abs(summary.value - best_value) <= NEGLIGIBLE_GAIN * summary.threshold else None


def finished_summary(record: Record, criterion: Criterion) -> FitSummary | None:
    """Return the summary that is kept with a run, if measuring it again by this criterion would give the same."""
    summary = current_summary(record)
    if summary is None or summary.criterion_key != criterion.key or not is_at_best(summary, record):
        return None
    if criterion.data is None:
        return summary
    return replace(summary, measured=criterion.data.measured)  # whose abscissas and names may be new


def is_at_best(summary: FitSummary, record: Record) -> bool:
    return np.array_equal(summary.row, record.best.rows[0])

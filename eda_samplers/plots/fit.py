"""The model on the data, and the residuals."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..fitting.data import Measured
from ..fitting.summary import FitSummary, current_summary
from ..optimizer import Optimizer
from .canvas import Axes, legend_above, new_axes, plain_text, wrapped_labels
from .view import RunView

MOST_CURVES = 30
MOST_IN_LEGEND = 9
MOST_ERROR_BARS = 300  # of all curves together; more would hide the model
LEAST_SWEEP = 4  # the mean number of points in a sweep; shorter ones are taken for points in no order
LOG_RATIO = 300  # of the largest value to the least, from which on an axis may be logarithmic
NO_SUMMARY = "this plot needs a fit's errors at its best point: use fit_model, ErrorBars, Profiles or `run --errors`"


class Curve(NamedTuple):
    """Says which entries of an array with the shape of the data belong to one curve."""

    label: str
    axis: int
    place: int
    is_imaginary: bool = False

    def of(self, array: Array) -> Array:
        entries = np.moveaxis(array, self.axis, -1).reshape(-1, array.shape[self.axis])[self.place]
        if not np.iscomplexobj(entries):
            return entries
        return entries.imag if self.is_imaginary else entries.real


def summary_of(fit: Any) -> FitSummary:
    """Return the summary of whatever a user passes as a fit. Raises ValueError if it has none."""
    if isinstance(fit, FitSummary):
        return fit
    if isinstance(fit, Optimizer):
        summary = current_summary(RunView(fit).record)
    elif hasattr(fit, "summary"):
        summary = fit.summary
    elif hasattr(fit, "optimizer"):
        return summary_of(fit.optimizer)
    else:
        raise TypeError(f"fit must be the result of fit_model, an optimizer, ErrorBars or Profiles, got {fit!r:.80}")
    if summary is None:
        raise ValueError(NO_SUMMARY)
    return summary


def plot_fit(fit: Any, ax: Axes | None = None) -> Axes:
    """Draw the data as points, and the fitted model as a line within its 95% confidence band.

    Args:
        fit: The result of `fit_model`, finished `ErrorBars` or `Profiles` with data, or their optimizer.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the errors of the fit have not been measured, or it has residuals but no data.
    """
    summary = summary_of(fit)
    measured = summary.measured
    if measured is None or summary.best_fit is None or summary.confidence_band is None:
        raise ValueError("this plot needs the data: use fit_model, FitData or `run --data`, or plot the residuals")
    ax = new_axes(ax)
    curves = _curves(measured)
    errors = _drawn_errors(summary, measured)
    for number, curve in enumerate(curves):
        colour = f"C{number}"
        x = curve.of(measured.abscissas)
        bars = None if errors is None else curve.of(errors)
        style = _point_style(len(x) * len(curves))
        ax.errorbar(x, curve.of(measured.values), bars, color=colour, elinewidth=0.8, label=curve.label, **style)
        line_colour = colour if len(x) * len(curves) <= MOST_ERROR_BARS and len(curves) > 1 else "0.1"
        for sweep in _sweeps(x):
            low, high = (curve.of(end)[sweep] for end in summary.confidence_band)
            ax.fill_between(x[sweep], low, high, color=colour, alpha=0.25, linewidth=0)
            ax.plot(x[sweep], curve.of(summary.best_fit)[sweep], color=line_colour, linewidth=1.2, zorder=3)

    if _calls_for_log_axis(measured.values):
        ax.set_yscale("log")
    is_lone_label = len(curves) == 1 and measured.labels
    ax.set_ylabel(curves[0].label if is_lone_label else "value")
    _finish(ax, measured, curves, "Data, and the model with its 95% band")
    return ax


def plot_residuals(fit: Any, ax: Axes | None = None) -> Axes:
    """Draw the residuals, which are the model less the data. Those of a good fit scatter around zero with no pattern.

    Args:
        fit: The result of `fit_model`, finished `ErrorBars` or `Profiles`, or their optimizer.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the errors of the fit have not been measured, or it is that of a likelihood.
    """
    summary = summary_of(fit)
    residuals = summary.residuals
    if residuals is None:
        raise ValueError("a fit by its likelihood has no residuals")
    index = np.arange(residuals.size)
    measured = summary.measured or Measured(residuals, None, abscissas=index, axis=0, labels=[], xlabel="index")
    ax = new_axes(ax)
    ax.axhline(0, color="0.3", linewidth=1)
    curves = _curves(measured)
    for curve in curves:
        x = curve.of(measured.abscissas)
        ax.plot(x, curve.of(residuals), label=curve.label, **_point_style(len(x) * len(curves)))
    ax.set_ylabel("residual" if measured.errors is None else "residual / sigma")
    _finish(ax, measured, curves, "Residuals")
    return ax


def _curves(measured: Measured) -> list[Curve]:
    """Return the curves to draw: all of them, or some that are evenly spread."""
    count = _curve_count(measured)
    labels = wrapped_labels(measured.labels or [f"curve {place + 1}" for place in range(count)])
    places = range(0, count, math.ceil(count / MOST_CURVES))
    if not np.iscomplexobj(measured.values):
        return [Curve(labels[place], measured.axis, place) for place in places]
    curves = []
    for place in places:
        prefix = f"{labels[place]}, " if count > 1 or measured.labels else ""
        curves.append(Curve(f"{prefix}real part", measured.axis, place))
        curves.append(Curve(f"{prefix}imaginary part", measured.axis, place, is_imaginary=True))
    return curves


def _curve_count(measured: Measured) -> int:
    return measured.values.size // measured.values.shape[measured.axis]


def _drawn_errors(summary: FitSummary, measured: Measured) -> Array | None:
    """Return the error bars of the data. Errors that are only relative get the size that the residuals show."""
    if measured.errors is None or measured.values.size > MOST_ERROR_BARS:
        return None
    return measured.errors * math.sqrt(summary.variance)


def _point_style(count: int) -> dict[str, Any]:
    if count > MOST_ERROR_BARS:
        return {"marker": "o", "linestyle": "none", "markersize": 2, "markeredgewidth": 0, "alpha": 0.6}
    return {"marker": "o", "linestyle": "none", "markersize": 3.5}


def _sweeps(x: Array) -> Iterator[Array]:
    """Yield the places of each run of points that a line joins. A new one begins where the abscissa jumps back."""
    directions = np.sign(np.diff(x.astype(float)))
    usual = 1 if np.nansum(directions) >= 0 else -1
    starts = np.flatnonzero(directions == -usual) + 1
    is_repeated_sweep = len(starts) > 0 and len(x) >= LEAST_SWEEP * (len(starts) + 1)
    is_out_and_back = len(starts) > 1 and (np.diff(starts) == 1).all()
    if is_out_and_back:
        yield np.arange(len(x))
    elif is_repeated_sweep:
        yield from np.split(np.arange(len(x)), starts)
    else:
        yield np.argsort(x, kind="stable")


def _calls_for_log_axis(values: Array) -> bool:
    """Return whether values are positive, span decades, and are spread more evenly on a log scale."""
    if values.dtype.kind != "f":
        return False
    values = values[np.isfinite(values)]
    if not len(values) or values.min() <= 0 or values.max() < LOG_RATIO * values.min():
        return False
    return bool(np.median(values) < values.max() / 10)


def _finish(ax: Axes, measured: Measured, curves: list[Curve], title: str) -> None:
    ax.set_xlabel(plain_text(measured.xlabel))
    if _calls_for_log_axis(measured.abscissas):
        ax.set_xscale("log")
    shown = len({curve.place for curve in curves})
    if shown < _curve_count(measured):
        title += f" ({shown} of {_curve_count(measured)} curves)"
    ax.set_title(title, fontsize="medium")
    if 1 < len(curves) <= MOST_IN_LEGEND:
        legend_above(ax)

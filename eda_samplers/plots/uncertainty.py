"""The uncertainty of a fit's parameters: their profiles and their correlations."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..common.arrays import Array
from ..common.wording import written
from ..fitting.summary import FitSummary, Profile
from .canvas import Axes, new_axes, pyplot, wrapped_labels
from .fit import summary_of

PANEL_SIZE = (3.2, 2.5)  # in inches
MOST_PANEL_COLUMNS = 3
TOP = 1.5  # of a profile's axis, as a multiple of the threshold
FEW_DECADES = 300  # the ratio of the ends of an axis on which whole decades are too few ticks
CURVE_POINTS = 200
MOST_NUMBERED = 10  # parameters, up to which each correlation is written out
MOST_NAMED = 40


def plot_profiles(fit: Any, parameters: Sequence[str | int] | None = None) -> Array:
    """Draw how much worse the fit gets as each parameter is moved and the others are refitted, in a figure of its own.

    The 95% interval is shaded, and ends where the profile crosses the threshold. The dashed parabola is what the
    standard error claims.

    Args:
        fit: The result of `fit_model` with `profiles=True`, finished `Profiles`, or their optimizer.
        parameters: The parameters to show, by name or by place. By default, all that have a profile.

    Returns:
        The axes, one for each parameter.

    Raises:
        ValueError: If the fit has no profiles, or one of these parameters has none.
    """
    summary = summary_of(fit)
    profiles = summary.profiles
    if not profiles:
        raise ValueError("this fit has no profiles: use profiles=True, Profiles or `run --profiles`")
    names = list(profiles) if parameters is None else [_name(summary, key) for key in parameters]
    rows = math.ceil(len(names) / MOST_PANEL_COLUMNS)
    columns = math.ceil(len(names) / rows)
    size = (PANEL_SIZE[0] * columns + 0.3, PANEL_SIZE[1] * rows + 0.4)
    figure, grid = pyplot.subplots(rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained")
    axes = grid.ravel()
    for ax, name, label in zip(axes, names, wrapped_labels(names), strict=False):
        _draw_profile(ax, summary, profiles[name], summary.names.index(name))
        ax.set_xlabel(label)
    for ax in axes[len(names) :]:
        ax.remove()
    for ax in grid[:, 0]:
        ax.set_ylabel("rise of -2 log L" if summary.chi_square is None else "rise of chi-square")
    entries: dict[str, Any] = {}
    for ax in axes[: len(names)]:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(handles=list(entries.values()), loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return axes[: len(names)]


def _name(summary: FitSummary, key: str | int) -> str:
    is_place = isinstance(key, int | np.integer) and 0 <= key < len(summary.names)
    name = summary.names[int(key)] if is_place else key
    if name not in (summary.profiles or {}):
        raise ValueError(f"parameters: {key!r} has no profile; expected one of {list(summary.profiles or {})!r:.500}")
    return str(name)


def _draw_profile(ax: Axes, summary: FitSummary, profile: Profile, column: int) -> None:
    height = summary.quantile**2  # of the threshold, in units of the noise's variance
    best = summary.row[column]
    settings, heights = _smooth_profile(profile, best, is_log=bool(summary.is_log[column]))
    ax.plot(settings, height * heights, color="C0", label="profile")
    ax.plot(profile.settings, height * profile.rises, "o", color="C0", markersize=3)
    if summary.stderr[column] > 0:
        parabola = ((settings - best) / summary.stderr[column]) ** 2
        ax.plot(settings, parabola, "--", color="C1", linewidth=1, label="standard error")
    ax.axhline(height, color="0.3", linewidth=1, linestyle=":", label="95%")
    low, high = np.clip([profile.low, profile.high], settings[0], settings[-1])
    if low < high:
        ax.axvspan(low, high, color="C0", alpha=0.1, linewidth=0)
    ax.set_ylim(-0.05 * height, TOP * height)

    if summary.is_log[column] and settings[-1] > 10 * settings[0]:
        ax.set_xscale("log")
        if settings[-1] < FEW_DECADES * settings[0]:
            _label_between_decades(ax, settings[0], settings[-1])
    else:
        ax.locator_params(axis="x", nbins=4)
        ax.ticklabel_format(axis="x", scilimits=(-3, 5))
    open_sides = [side for side, end in (("below", profile.low), ("above", profile.high)) if math.isinf(end)]
    if open_sides:
        ax.set_title(f"open {' and '.join(open_sides)}", fontsize="small")


def _label_between_decades(ax: Axes, low: float, high: float) -> None:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [digit * 10.0**decade for decade in decades for digit in (1, 3)]
    ticks = [tick for tick in ticks if low <= tick <= high]
    ax.set_xticks(ticks, [written(tick) for tick in ticks])
    ax.tick_params(axis="x", which="minor", labelbottom=False)


def _smooth_profile(profile: Profile, best: float, *, is_log: bool) -> tuple[Array, Array]:
    """Interpolate the signed root of the rises, which is a straight line if the model is linear."""
    places = np.log(profile.settings) if is_log else profile.settings
    places, distinct = np.unique(places, return_index=True)
    if len(places) < 2:
        return profile.settings, profile.rises
    roots = np.sign(profile.settings - best) * np.sqrt(profile.rises.clip(0))
    grid = np.union1d(np.linspace(places[0], places[-1], CURVE_POINTS), places)
    rises = PchipInterpolator(places, roots[distinct])(grid) ** 2
    return (np.exp(grid) if is_log else grid), rises


def plot_correlations(fit: Any, ax: Axes | None = None) -> Axes:
    """Draw the correlation of each pair of parameters. One that has no standard error is left out.

    Args:
        fit: The result of `fit_model`, finished `ErrorBars` or `Profiles`, or their optimizer.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the errors of the fit have not been measured, or fewer than two parameters have one.
    """
    summary = summary_of(fit)
    columns = np.flatnonzero(summary.stderr > 0)
    if len(columns) < 2:
        raise ValueError("correlations need two parameters that have a standard error")
    labels = wrapped_labels([summary.names[column] for column in columns])
    # The lower triangle, without the diagonal.
    correlation = summary.correlation[np.ix_(columns[1:], columns[:-1])]
    correlation[np.triu_indices_from(correlation, k=1)] = np.nan

    ax = new_axes(ax)
    image = ax.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1)
    ax.figure.colorbar(image, ax=ax)
    stride = math.ceil(len(columns) / MOST_NAMED)
    places = range(0, len(correlation), stride)
    ax.set_xticks(places, labels[:-1:stride], rotation=40, ha="right", fontsize="small")
    ax.set_yticks(places, labels[1::stride], fontsize="small")
    ax.spines[:].set_visible(False)
    if len(columns) <= MOST_NUMBERED:
        for row, column in np.argwhere(~np.isnan(correlation)).tolist():
            value = correlation[row, column]
            colour = "white" if abs(value) > 0.6 else "black"
            ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, fontsize="x-small")
    ax.set_title("Correlations", fontsize="medium")
    return ax

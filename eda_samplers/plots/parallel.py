"""Every result as a line across its settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.outputs import Output
from ..common.arrays import Array
from ..common.wording import written
from ..optimizer import Optimizer
from ..record.results import Results
from ..space.box import Box
from ..space.parameters import Categorical
from .canvas import CROWDED, LARGEST_DRAWN, Axes, pyplot, wrapped_labels
from .view import RunView

MOST_PARAMETERS = 12
MOST_LINES = 1000
MOST_TICKS = 12
WIDE_RATIO = 1000  # an objective's largest value over its smallest, from which on its axis is logarithmic


@dataclass(frozen=True)
class _Scale:
    """One vertical axis, which reaches from 0 to 1.

    Attributes:
        heights: Where each result crosses it, with NaN if the parameter is inactive. (n,)
        ticks: The labels by their heights.
    """

    heights: Array
    ticks: dict[float, str]


def plot_parallel(
    optimizer: Optimizer,
    parameters: Sequence[str | int] | None = None,
    objective: str | int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw parallel coordinates, with an axis for each parameter and objective. Better results have darker lines.

    Args:
        optimizer: The run to draw.
        parameters: The parameters to show, by name or by place. By default, the first twelve that are not fixed.
        objective: What ranks the results: the name of any outcome, or an objective's place.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the run has no history or no success, if a parameter is unknown or fixed, or if the objective
            is unknown.
    """
    view = RunView(optimizer)
    view.require_history()
    box = view.box
    told = view.record.told
    successes = told[told.has_objectives]
    if not len(successes):
        raise ValueError("parallel coordinates need a successful result")
    columns = box.free[:MOST_PARAMETERS].tolist() if parameters is None else view.columns(parameters)
    if not set(columns) <= set(box.free):
        raise ValueError("parameters must be parameters that are not fixed")

    results = _worst_first(successes, view.output(objective))
    scales = [_parameter_scale(box, column, results.rows) for column in columns]
    scales += [_objective_scale(values) for values in results.values.T]
    names = [box.names[column] for column in columns]
    names += view.record.goals.objectives.labels("result")

    if ax is None:
        width = float(np.clip(1.35 * len(scales), 5.4, 11))
        _, ax = pyplot.subplots(figsize=(width, 4.2), layout="constrained")
    _draw_lines(ax, np.column_stack([scale.heights for scale in scales]))
    for place, scale in enumerate(scales):
        _draw_scale(ax, place, scale)
    ax.set_xticks(range(len(scales)), wrapped_labels(names, width=14), fontsize="small")
    ax.set(yticks=[], frame_on=False, xlim=(-0.4, len(scales) - 0.6))
    title = "Darker lines are better results"
    if len(columns) < box.dimension:
        title += f"; {len(columns)} of {box.dimension} parameters are shown"
    ax.set_title(title, fontsize="medium")
    return ax


def _worst_first(results: Results, output: Output) -> Results:
    """Sort the results so that the best are drawn last. Of too many, keep some that are evenly spread in rank."""
    losses = output.losses(output.values(results))
    best_first = np.lexsort((losses, results.violations > 0))
    ranks = np.unique(np.linspace(0, len(results) - 1, min(len(results), MOST_LINES)).astype(int))
    return results[best_first[ranks[::-1]]]


def _draw_lines(ax: Axes, heights: Array) -> None:
    """Draw a line for each row. The powers make the last few rows, which are the best, stand out."""
    blues = pyplot.get_cmap("Blues")
    merits = np.linspace(0, 1, len(heights) + 1)[1:]
    for line, merit in zip(heights, merits, strict=True):
        ax.plot(line, color=blues(0.2 + 0.8 * merit**3), linewidth=0.7 + 1.3 * merit**20)


def _draw_scale(ax: Axes, place: int, scale: _Scale) -> None:
    ax.axvline(place, color="0.3", linewidth=0.8)
    has_long_labels = any("\n" in label for label in scale.ticks.values())
    font_size = 4.5 if has_long_labels and len(scale.ticks) >= CROWDED else 7
    background = {"color": "white", "alpha": 0.8, "pad": 1}
    for height, label in scale.ticks.items():
        ax.text(place, height, label, ha="center", va="center", fontsize=font_size, bbox=background)


def _parameter_scale(box: Box, column: int, rows: Array) -> _Scale:
    values = np.where(box.active(rows)[:, column], rows[:, column], np.nan)
    parameter = box.labellers[column]
    if isinstance(parameter, Categorical):
        labels = wrapped_labels(parameter.choices, width=18 if len(parameter.choices) < CROWDED else 44)
        last = len(labels) - 1
        stride = math.ceil(len(labels) / MOST_TICKS)
        ticks = {index / last: labels[index] for index in range(0, len(labels), stride)}
        return _Scale(values / last, ticks)
    low = np.nanmin(values, initial=box.low[column])
    high = np.nanmax(values, initial=box.high[column])
    return _number_scale(values, low, high, is_log=bool(box.log[column]))


def _objective_scale(values: Array) -> _Scale:
    values = values.clip(-LARGEST_DRAWN, LARGEST_DRAWN)
    low = np.nanmin(values)
    high = np.nanmax(values)
    return _number_scale(values, low, high, is_log=bool(low > 0 and high > WIDE_RATIO * low))


def _number_scale(values: Array, low: float, high: float, *, is_log: bool) -> _Scale:
    ticks = {0.0: written(float(low), digits=4), 1.0: written(float(high), digits=4)}
    ends = np.array([low, high])
    if is_log:
        values = np.log(values.clip(min=1 / LARGEST_DRAWN))
        ends = np.log(ends.clip(min=1 / LARGEST_DRAWN))
    span = np.ptp(ends)
    if span == 0:
        span = 1.0
    return _Scale((values - ends[0]) / span, ticks)

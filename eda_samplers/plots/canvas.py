"""Figures, axes and labels, as all plots use them."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ..analysis.prediction import Predictor
from ..analysis.validation import rating
from ..common.arrays import Array
from ..common.extras import needs_extra
from ..common.wording import written
from ..space.box import Box
from ..space.parameters import Categorical

with needs_extra("plot"):
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.colors import BoundaryNorm
    from matplotlib.figure import Figure

__all__ = ["Axes", "BoundaryNorm", "Figure", "pyplot"]

LARGEST_DRAWN = 1e300  # so that a difference of two values does not overflow
SKEWED = 30  # the largest value over the median, from which on an axis is logarithmic
CROWDED = 8  # the number of categories from which on their labels are set more tightly
MOST_TICKS = 30
MOST_LABEL_LINES = 5
LEGEND_COLUMNS = 3

# Lengths in characters.
LINE_LENGTH = 26
PARAMETER_LINE_LENGTH = 36
OUTCOME_LINE_LENGTH = 40
ROOM_FOR_LEVEL_LABELS = 30  # along the x axis, for all labels together


def new_axes(ax: Axes | None) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if ax is None:
        _, ax = pyplot.subplots(layout="constrained")
    return ax


def figure_of(axes: Axes | Array) -> Figure:
    """Return the figure of what a plot function has returned."""
    return np.ravel(np.asarray(axes))[0].figure


def plain_text(label: Any) -> str:
    """Escape dollar signs, between which Matplotlib would read a formula."""
    return str(label).replace("$", r"\$")


def wrapped_labels(labels: Sequence[Any], width: int = LINE_LENGTH) -> list[str]:
    """Break long labels into lines. If two would then look alike, number them all."""
    texts = [textwrap.fill(written(label), width, max_lines=MOST_LABEL_LINES, placeholder="…") for label in labels]
    if len(set(texts)) < len(texts):
        texts = [f"{number}: {text}" for number, text in enumerate(texts, start=1)]
    return [plain_text(text) for text in texts]


def outcome_label(name: str) -> str:
    """Return the name of an objective or a constraint, ready to be drawn."""
    return wrapped_labels([name], OUTCOME_LINE_LENGTH)[0]


def caveats(model: Predictor) -> list[str]:
    """Return the lines of warning for the title of a plot that rests on this model."""
    if rating(model) == "poorly":
        return ["The model predicts poorly, so do not rely on this."]
    return []


def draw_target(ax: Axes, target: float | None, which: Literal["x", "y"] = "y") -> None:
    """Mark the value that is wanted on an axis, if there is one."""
    if target is not None:
        line = ax.axhline if which == "y" else ax.axvline
        line(target, color="tab:green", linestyle="--", linewidth=1, label="target")


def is_skewed(values: Array) -> bool:
    """Return whether values are positive, and a few so large that they call for a logarithmic axis."""
    return bool(values.min() > 0 and values.max() > SKEWED * np.median(values))


def colour_map(*, is_high_good: bool) -> str:
    """Return the name of a colour map in which good values are bright."""
    return "viridis" if is_high_good else "viridis_r"


def settings_along(box: Box, column: int, most: int) -> Array:
    """Return every value of a parameter that has few, or else `most` that are evenly spread on its own scale."""
    coordinate = int(box.free.searchsorted(column))
    if box.levels[coordinate] <= most or isinstance(box.parameters[column], Categorical):
        return box.grid(column)
    diagonal = np.tile(np.linspace(0, 1, most)[:, None], box.dimension)
    return np.unique(box.from_unit(diagonal)[:, column])


def label_axis(ax: Axes, which: Literal["x", "y"], box: Box, column: int, order: Array | None = None) -> None:
    """Give an axis the name, the scale and the choices of a parameter.

    Args:
        order: The index of the choice at each place, if they are not drawn in their own order.
    """
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(wrapped_labels([box.names[column]], PARAMETER_LINE_LENGTH)[0])
    if box.log[column]:
        ax.set(**{f"{which}scale": "log"})
    parameter = box.labellers[column]
    if not isinstance(parameter, Categorical):
        return
    choices = parameter.choices if order is None else [parameter.choices[index] for index in order]
    line_length = 2 * LINE_LENGTH if len(choices) >= CROWDED else LINE_LENGTH
    labels = wrapped_labels(choices, line_length)
    stride = math.ceil(len(labels) / MOST_TICKS)
    axis.set_ticks(range(0, len(labels), stride), labels[::stride], **_tick_style(labels, which))


def label_axes(ax: Axes, box: Box, columns: Sequence[int]) -> None:
    """Label the x axis and the y axis with two parameters."""
    x_column, y_column = columns
    label_axis(ax, "x", box, x_column)
    label_axis(ax, "y", box, y_column)


def _tick_style(labels: Sequence[str], which: Literal["x", "y"]) -> dict[str, Any]:
    """Return the text properties that keep the labels of categories apart."""
    is_crowded = len(labels) >= CROWDED
    longest = max(len(label) for label in labels)
    style: dict[str, Any] = {}
    if which == "x" and longest * len(labels) > ROOM_FOR_LEVEL_LABELS:
        if is_crowded:
            style = {"fontsize": "small", "rotation": 90, "ha": "center"}
        else:
            style = {"fontsize": "small", "rotation": 40, "ha": "right"}
    if is_crowded and longest > LINE_LENGTH:
        style["fontsize"] = 5
    return style


def legend_above(ax: Axes) -> None:
    """Put the legend between the axes and their title, where it hides no point."""
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=LEGEND_COLUMNS,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
    )
    rows = math.ceil(len(legend.get_texts()) / LEGEND_COLUMNS)
    ax.set_title(ax.get_title(), pad=10 + 12 * rows)

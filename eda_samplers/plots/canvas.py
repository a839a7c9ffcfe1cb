"""What the plots share."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.outputs import find_output
from ..analysis.prediction import Predictor, predictor
from ..analysis.validation import rating
from ..common.arrays import Array
from ..common.extras import needs_extra
from ..common.wording import written
from ..optimizer import Optimizer
from ..record.record import Record
from ..space.box import Box
from ..space.parameters import Categorical

with needs_extra("plot"):
    from matplotlib import pyplot
    from matplotlib.axes import Axes

__all__ = ["Axes", "pyplot"]

CROWDED = 8  # categories along an axis
LINE_LENGTH, MOST_LINES, MOST_TICKS = 26, 5, 30


def recorded(optimizer: Optimizer, objectives: str = "one") -> Record:
    record = optimizer.internals.record
    if not record.settings.history:
        raise ValueError("this plot needs the history, but the optimizer has history=False")
    if objectives == "one" and len(record.goals.objectives) > 1:
        raise ValueError("this plot is for one objective; for several, plot the front or the hypervolume")
    if objectives == "several" and len(record.goals.objectives) == 1:
        raise ValueError("this plot is for several objectives; for one, plot the convergence")
    return record


def new_axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def plain_text(label: Any) -> str:
    """Matplotlib reads text between dollar signs as a formula."""
    return str(label).replace("$", r"\$")


def wrapped_labels(labels: Sequence[Any], width: int = LINE_LENGTH) -> list[str]:
    """Long ones take several lines. If two would look alike, all are numbered."""
    texts = [textwrap.fill(written(label), width, max_lines=MOST_LINES, placeholder="…") for label in labels]
    if len(set(texts)) < len(texts):
        texts = [f"{number}: {text}" for number, text in enumerate(texts, 1)]
    return list(map(plain_text, texts))


def modelled(optimizer: Optimizer, objective: str | int) -> Predictor:
    driver = optimizer.internals
    return predictor(driver.model, find_output(driver.record, objective))


def output_label(optimizer: Optimizer, objective: str | int) -> str:
    name = objective if isinstance(objective, str) else find_output(optimizer.internals.record, objective).name
    return wrapped_labels([name], 40)[0]


def caveat(model: Predictor) -> str:
    return "\nThe model predicts poorly, so do not rely on this." * (rating(model) == "poorly")


def settings_along(box: Box, column: int, most: int) -> Array:
    """Every value of a parameter that has few, or else values that are evenly spread on its own scale."""
    coordinate = int(box.free.searchsorted(column))
    if box.levels[coordinate] <= most or isinstance(box.parameters[column], Categorical):
        return box.grid(column)
    return np.unique(box.from_unit(np.linspace(0, 1, most)[:, None].repeat(box.dimension, 1))[:, column])


def label_axis(ax: Axes, which: str, box: Box, column: int, order: Array | None = None) -> None:
    """`order` has the index of the category at each place."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(wrapped_labels([box.names[column]], 36)[0])
    if box.log[column]:
        ax.set(**{f"{which}scale": "log"})
    if isinstance(parameter := box.labellers[column], Categorical):
        choices = parameter.choices if order is None else [parameter.choices[index] for index in order]
        is_crowded = len(choices) >= CROWDED
        labels = wrapped_labels(choices, 2 * LINE_LENGTH if is_crowded else LINE_LENGTH)
        every = -(-len(labels) // MOST_TICKS)
        slant: dict[str, Any] = {"fontsize": 5} if is_crowded and max(map(len, labels)) > LINE_LENGTH else {}
        if which == "x" and max(map(len, labels)) * len(labels) > 30:
            slant = {
                "fontsize": "small",
                "rotation": 90 if is_crowded else 40,
                "ha": "center" if is_crowded else "right",
            } | slant
        axis.set_ticks(range(0, len(labels), every), labels[::every], **slant)


def legend_above(ax: Axes) -> None:
    """Where it hides no point."""
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small", borderaxespad=0.2)
    ax.set_title(ax.get_title(), pad=10 + 12 * -(-len(ax.get_legend_handles_labels()[0]) // 3))

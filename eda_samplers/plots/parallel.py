"""Every result as a line across its settings."""

from collections.abc import Sequence

import numpy as np

from ..analysis.outputs import find_output
from ..common.arrays import Array
from ..common.wording import written
from ..optimizer import Optimizer
from ..space.box import Box
from ..space.parameters import Categorical
from .canvas import CROWDED, Axes, pyplot, recorded, wrapped_labels

MOST_AXES, MOST_LINES, MOST_TICKS = 12, 1000, 12


def plot_parallel(
    optimizer: Optimizer,
    parameters: Sequence[str | int] | None = None,
    objective: str | int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Parallel coordinates: an axis for each parameter and objective. The better a result, the darker its line."""
    record = recorded(optimizer, objectives="any")
    box = record.space.box
    told = record.told[~record.told.is_failed]
    if not len(told):
        raise ValueError("parallel coordinates need a successful result")
    columns = (
        box.free[:MOST_AXES].tolist()
        if parameters is None
        else [box.column_of(key, "parameters") for key in parameters]
    )
    if not set(columns) <= set(box.free):
        raise ValueError("parameters must be parameters that are not fixed")
    losses = np.hstack([told.losses, told.constraints])[:, find_output(record, objective).column]
    order = np.lexsort((losses, told.violations > 0))
    told = told[order[np.unique(np.linspace(0, len(told) - 1, min(len(told), MOST_LINES)).astype(int))][::-1]]

    axes = [_parameter_axis(box, column, told.rows) for column in columns]
    axes += [
        _number_axis(values.clip(-1e300, 1e300), is_log=values.min() > 0 and values.max() > 1000 * values.min())
        for values in told.values.T
    ]
    if ax is None:
        ax = pyplot.subplots(figsize=(max(5.4, min(1.35 * len(axes), 11)), 4.2), layout="constrained")[1]
    heights = np.transpose([height for height, _ in axes])
    for line, rank in zip(heights, np.linspace(0, 1, len(told) + 1)[1:], strict=True):
        ax.plot(line, color=pyplot.get_cmap("Blues")(0.2 + 0.8 * rank**3), linewidth=0.7 + 1.3 * rank**20)
    for place, (_, ticks) in enumerate(axes):
        ax.axvline(place, color="0.3", linewidth=0.8)
        for height, label in ticks:
            ax.text(
                place,
                height,
                label,
                ha="center",
                va="center",
                fontsize=4.5 if len(ticks) >= CROWDED and "\n" in "".join(text for _, text in ticks) else 7,
                bbox={"color": "white", "alpha": 0.8, "pad": 1},
            )
    names = [*(box.names[column] for column in columns), *record.goals.objectives.labels("result")]
    ax.set_xticks(range(len(axes)), wrapped_labels(names, 14), fontsize="small")
    ax.set(yticks=[], frame_on=False, xlim=(-0.4, len(axes) - 0.6))
    left_out = f"; {len(columns)} of {box.dimension} parameters are shown" * (len(columns) < box.dimension)
    ax.set_title(f"Darker lines are better results{left_out}", fontsize="medium")
    return ax


def _parameter_axis(box: Box, column: int, rows: Array) -> tuple[Array, list[tuple[float, str]]]:
    """Each row's height from 0 to 1, with NaN where the parameter is inactive, and the ticks."""
    values = np.where(box.active(rows)[:, column], rows[:, column], np.nan)
    if isinstance(parameter := box.labellers[column], Categorical):
        labels = wrapped_labels(parameter.choices, 18 if len(parameter.choices) < CROWDED else 44)
        ticks = [(index / (len(labels) - 1), label) for index, label in enumerate(labels)]
        return values / (len(labels) - 1), ticks[:: -(-len(labels) // MOST_TICKS)]
    heights, ticks = _number_axis(np.r_[values, box.low[column], box.high[column]], bool(box.log[column]))
    return heights[:-2], ticks


def _number_axis(values: Array, is_log: bool) -> tuple[Array, list[tuple[float, str]]]:
    scaled = np.log(values.clip(1e-300)) if is_log else values
    heights = (scaled - np.nanmin(scaled)) / (np.nanmax(scaled) - np.nanmin(scaled) or 1)
    return heights, [(0, written(float(np.nanmin(values)), 4)), (1, written(float(np.nanmax(values)), 4))]

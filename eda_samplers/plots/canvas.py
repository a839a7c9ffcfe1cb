"""What the plots share."""

from collections.abc import Sequence
from typing import Any

from ..common.extras import needs_extra
from ..optimizer import Optimizer
from ..record.record import Record
from ..space.box import Box
from ..space.parameters import Categorical

with needs_extra("plot"):
    from matplotlib import pyplot
    from matplotlib.axes import Axes

__all__ = ["Axes", "pyplot"]

LONGEST_LABEL, MOST_TICKS = 24, 30


def recorded(optimizer: Optimizer, objectives: str = "one") -> Record:
    record = optimizer.internals.record
    if not record.settings.history:
        raise ValueError("this plot needs the history, but the optimizer has history=False")
    if objectives == "one" and len(record.settings.objectives) > 1:
        raise ValueError("this plot is for one objective; for several, plot the front or the hypervolume")
    if objectives == "several" and len(record.settings.objectives) == 1:
        raise ValueError("this plot is for several objectives; for one, plot the convergence")
    return record


def new_axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def plain_text(label: Any) -> str:
    """Matplotlib reads text between dollar signs as a formula."""
    return str(label).replace("$", r"\$")


def short_labels(labels: Sequence[Any]) -> list[str]:
    """Long ones lose their middle. If two then look alike, all are numbered."""
    half = LONGEST_LABEL // 2 - 1
    texts = [text if len(text) <= LONGEST_LABEL else f"{text[:half]}…{text[-half:]}" for text in map(str, labels)]
    if len(set(texts)) < len(texts):
        texts = [f"{number}: {text}" for number, text in enumerate(texts, 1)]
    return list(map(plain_text, texts))


def label_axis(ax: Axes, which: str, box: Box, column: int) -> None:
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(short_labels([box.names[column]])[0])
    if box.log[column]:
        ax.set(**{f"{which}scale": "log"})
    if isinstance(parameter := box.labellers[column], Categorical):
        labels, every = short_labels(parameter.choices), -(-len(parameter.choices) // MOST_TICKS)
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if which == "x" and sum(map(len, labels)) > 30 else {}
        axis.set_ticks(range(0, len(labels), every), labels[::every], **slant)


def legend_above(ax: Axes) -> None:
    """Where it hides no point."""
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small", borderaxespad=0.2)
    ax.set_title(ax.get_title(), pad=10 + 12 * -(-len(ax.get_legend_handles_labels()[0]) // 3))

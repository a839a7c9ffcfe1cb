"""What the plots share."""

from typing import Any

from ..common.extras import needs_extra
from ..optimizer import Optimizer, driver_of
from ..record.record import Record
from ..space import Space

with needs_extra("plot"):
    from matplotlib import pyplot
    from matplotlib.axes import Axes


def recorded(optimizer: Optimizer) -> Record:
    if optimizer.history is None:
        raise ValueError("this plot needs the history, but the optimizer has history=False")
    return driver_of(optimizer).record


def column_of(space: Space, key: str | int) -> int:
    if key in space.names:
        return space.names.index(str(key))
    if isinstance(key, int) and 0 <= key < space.width:
        return key
    raise ValueError(f"unknown parameter {key!r}; expected one of {space.names}")


def new_axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def plain_text(label: Any) -> str:
    """Matplotlib reads text between dollar signs as a formula."""
    return str(label).replace("$", r"\$")

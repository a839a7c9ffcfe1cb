"""The predicted response over two parameters."""

from collections.abc import Sequence

import numpy as np

from ..analysis.sensitivity import importances
from ..common.arrays import Array
from ..optimizer import Optimizer
from ..space.parameters import Categorical
from .canvas import Axes, caveat, label_axis, modelled, new_axes, output_label, settings_along

POSITIONS = 40


def plot_surface(
    optimizer: Optimizer,
    parameters: Sequence[str | int] | None = None,
    objective: str | int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The prediction over two parameters, by default those that matter most, with the others at the best settings.

    Where a rule excludes a point, it is blank.
    """
    model = modelled(optimizer, objective)
    record = optimizer.internals.record
    space = record.space
    box = space.box
    # A part of a mixture that the others determine is an axis only if there is no other.
    shares = importances(model)[box.free] + (np.isin(box.free, space.free) if space.dimension > 1 else 0)
    columns = box.free[(-shares).argsort(kind="stable")[:2]].tolist()
    columns.sort(key=lambda column: box.is_category[column] * box.high[column])  # labels have more room beside the plot
    columns = columns if parameters is None else [box.column_of(key, "parameters") for key in parameters]
    if len(columns) != 2 or len(set(columns) & set(box.free)) != 2:
        raise ValueError("parameters must be two different parameters that are not fixed")
    best = _anchor(optimizer, model.output.column)
    x, y = (settings_along(box, column, POSITIONS) for column in columns)
    rows = best.repeat(len(x) * len(y), 0)
    rows[:, columns] = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
    is_valid = np.ones(len(rows), bool)
    if space.region is not None:
        rows = space.region.polytope.derive(rows) if set(columns) <= set(space.free) else rows
        is_valid = ((box.low <= rows) & (rows <= box.high)).all(1) & space.region.holds(box.canonical(rows), True)
    values = np.ma.masked_array(model.in_units(model.mean_z(rows)), ~is_valid).reshape(len(y), len(x))

    ax = new_axes(ax)
    colours = "viridis" if model.output.sign < 0 else "viridis_r"
    is_smooth = not any(isinstance(box.parameters[column], Categorical) for column in columns) and min(values.shape) > 5
    if is_smooth and values.count() > len(x):
        drawn = ax.contourf(x, y, values, 14, cmap=colours)
    else:
        drawn = ax.pcolormesh(x, y, values, cmap=colours, shading="nearest")  # type: ignore[assignment]
    ax.figure.colorbar(drawn, ax=ax, label=f"predicted {output_label(optimizer, objective)}")
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.plot(*model.model.data.rows[:, columns].T, "o", color="white", markeredgecolor="0.2", markersize=3.5)
    ax.plot(*best[0, columns], "*", color="tab:red", markeredgecolor="white", markersize=14, clip_on=False, zorder=4)
    for which, column in zip("xy", columns, strict=True):
        label_axis(ax, which, box, column)
        if box.log[column]:
            limits[f"{which}lim"] = box.low[column], box.high[column]
    ax.set(**limits)
    others = "\nThe other parameters are as at the star." * (box.dimension > 2)
    ax.set_title(f"Dots were tried, and the star is the best.{others}{caveat(model)}", fontsize="medium")
    return ax


def _anchor(optimizer: Optimizer, column: int) -> Array:
    """The recommended row, or that of the front which is best in this objective."""
    driver = optimizer.internals
    best = driver.record.best
    if not len(best):
        return driver.record.space.box.nearest(driver.record.told.rows[:1])
    if best.values.shape[1] == 1:
        return driver.recommend()
    return best.rows[[best.losses[:, column if column < best.values.shape[1] else 0].argmin()]]

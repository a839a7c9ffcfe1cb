"""Where the search stands in two parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from ..common.arrays import Array
from ..optimizer import Optimizer
from ..record.record import Record
from ..space import Space
from .canvas import Axes, label_axis, legend_above, new_axes, plain_text, recorded


def plot_model(optimizer: Optimizer, parameters: Sequence[str | int] | None = None, ax: Axes | None = None) -> Axes:
    """The evaluated points in two parameters, and where the search draws: 50%, 80% and 95% of its points.

    That is no prediction, for which there is `plot_surface`. Categories have no order, so they get no contours.
    """
    record, search = recorded(optimizer), optimizer.internals.search
    space, told = record.space, record.told
    columns = (
        space.free[:2].tolist() if parameters is None else [space.column_of(key, "parameters") for key in parameters]
    )
    if search is None or len(columns) != 2 or len(set(columns) & set(space.free)) != 2:
        raise ValueError("parameters must be two different parameters that are not fixed, nor set by an equality")
    ax, (x, y), losses = new_axes(ax), told.rows[:, columns].T, told.losses[:, 0]
    failed = losses == np.inf
    dots = ax.scatter(
        x[~failed], y[~failed], c=told.values[~failed, 0], s=12, **_colours(record, told.values[~failed, 0])
    )
    ax.figure.colorbar(dots, ax=ax, label=plain_text(record.goals.objectives.labels("value")[0]), format="%.3g")
    if failed.any():
        ax.plot(x[failed], y[failed], "rx", label="failed")
    if len(record.best):
        ax.plot(*record.best.rows[0, columns], "k*", markersize=11, markerfacecolor="none", label="best")
    if not space.is_category[columns].any():
        draws = search.sample_model(200_000 if space.dimension <= 20 else 10_000, np.random.default_rng(0))
        _draw_contours(ax, space, columns, draws[:, space.free.searchsorted(columns)])
        ax.plot([], [], color="tab:orange", label="where the search draws")
    for which, column in zip("xy", columns, strict=True):
        label_axis(ax, which, space, column)
    # A wide model reaches far past the bounds, and would squeeze the points into the middle.
    x_range, y_range = (space.unrounded(column, np.array([-0.03, 1.03])) for column in columns)
    ax.set(xlim=np.clip(ax.get_xlim(), *x_range), ylim=np.clip(ax.get_ylim(), *y_range))
    ax.set_title("Where the search is; not a prediction", fontsize="medium")
    legend_above(ax)
    return ax


def _colours(record: Record, values: Array) -> dict[str, Any]:
    """Each colour has as many results, so that a few huge values do not flatten the rest. The best are bright."""
    from matplotlib.colors import BoundaryNorm

    edges = np.unique(np.quantile(values.clip(-1e300, 1e300), np.linspace(0, 1, 9))) if len(values) else values
    name = "viridis" if record.goals.objectives.maximize[0] else "viridis_r"
    return {"cmap": name, "norm": BoundaryNorm(edges, 256) if len(edges) > 2 else None}


def _draw_contours(ax: Axes, space: Space, columns: list[int], draws: Array) -> None:
    low, high = np.quantile(draws, [0.002, 0.998], axis=0)
    margin = 0.1 * (high - low) + 1e-12
    counts, *edges = np.histogram2d(draws[:, 0], draws[:, 1], 100, np.column_stack([low - margin, high + margin]))
    density = gaussian_filter(counts, 2 if len(draws) > 100_000 else 4)
    descending = np.sort(density, axis=None)[::-1]
    levels = np.unique(descending[descending.cumsum().searchsorted(np.array([0.95, 0.8, 0.5]) * len(draws))])
    grids = [space.unrounded(column, (edge[1:] + edge[:-1]) / 2) for column, edge in zip(columns, edges, strict=True)]
    ax.contour(*grids, density.T, levels=levels, colors="tab:orange")

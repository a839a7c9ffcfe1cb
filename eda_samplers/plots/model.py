"""Where the search stands in two parameters."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from ..common.arrays import Array
from ..optimizer import Optimizer, driver_of
from ..space import Space
from ..space.parameters import Categorical
from .canvas import Axes, column_of, new_axes, plain_text, recorded


def plot_model(optimizer: Optimizer, parameters: Sequence[str | int] | None = None, ax: Axes | None = None) -> Axes:
    """The evaluated points in two parameters, and the contours that hold 50%, 80% and 95% of the model's draws."""
    record, search = recorded(optimizer), driver_of(optimizer).search
    space, told = record.space, record.told
    columns = space.free[:2].tolist() if parameters is None else [column_of(space, key) for key in parameters]
    if search is None or len(columns) != 2 or len(set(columns) & set(space.free)) != 2:
        raise ValueError("parameters must be two different parameters that are not fixed")
    ax, (x, y), losses = new_axes(ax), told.rows[:, columns].T, record.losses(told)[:, 0]
    failed = losses == np.inf
    ranks = losses[~failed].argsort().argsort() + 1
    dots = ax.scatter(x[~failed], y[~failed], c=ranks, s=12, cmap="viridis_r")
    ax.figure.colorbar(dots, ax=ax, label="rank of the value (1 is best)")
    if failed.any():
        ax.plot(x[failed], y[failed], "rx", label="failed")
    if len(record.best):
        ax.plot(*record.best.rows[0, columns], "k*", markersize=11, markerfacecolor="none", label="best")
    draws = search.sample_model(200_000 if space.dimension <= 20 else 10_000, np.random.default_rng(0))
    _draw_contours(ax, space, columns, draws[:, space.free.searchsorted(columns)])
    for column, axis, set_scale in zip(columns, (ax.xaxis, ax.yaxis), (ax.set_xscale, ax.set_yscale), strict=True):
        axis.set_label_text(plain_text(space.names[column]))
        if space.log[column]:
            set_scale("log")
        if isinstance(parameter := space.parameters[column], Categorical):
            axis.set_ticks(range(len(parameter.choices)), [plain_text(choice) for choice in parameter.choices])
    # A wide model reaches far past the bounds, and would squeeze the points into the middle.
    x_range, y_range = (space.unrounded(column, np.array([-0.03, 1.03])) for column in columns)
    ax.set(xlim=np.clip(ax.get_xlim(), *x_range), ylim=np.clip(ax.get_ylim(), *y_range))
    ax.plot([], [], color="tab:orange", label="model: 50, 80, 95%")
    ax.legend(loc="upper right")
    return ax


def _draw_contours(ax: Axes, space: Space, columns: list[int], draws: Array) -> None:
    low, high = np.quantile(draws, [0.002, 0.998], axis=0)
    margin = 0.1 * (high - low) + 1e-12
    counts, *edges = np.histogram2d(draws[:, 0], draws[:, 1], 100, np.column_stack([low - margin, high + margin]))
    density = gaussian_filter(counts, 2 if len(draws) > 100_000 else 4)
    descending = np.sort(density, axis=None)[::-1]
    levels = np.unique(descending[descending.cumsum().searchsorted(np.array([0.95, 0.8, 0.5]) * len(draws))])
    grids = [space.unrounded(column, (edge[1:] + edge[:-1]) / 2) for column, edge in zip(columns, edges, strict=True)]
    ax.contour(*grids, density.T, levels=levels, colors="tab:orange")

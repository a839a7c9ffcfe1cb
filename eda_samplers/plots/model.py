"""Where the search stands in two parameters."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from ..common.arrays import Array
from ..optimizer import Optimizer
from ..record.record import Record
from ..search.search import Search
from ..space import Space
from .canvas import LARGEST_DRAWN, Axes, BoundaryNorm, colour_map, label_axes, legend_above, new_axes, plain_text
from .view import RunView

COLOURS = 8
CONTOUR_SHARES = np.array([0.95, 0.8, 0.5])  # of the draws, that lie within each contour
HISTOGRAM_BINS = 100  # along each axis
HISTOGRAM_TAIL = 0.002  # the share of the draws at either end that does not count for the histogram's range
MARGIN = 0.03  # how far the axes may go beyond the bounds, as a share of the range

# Draws of many parameters are costly. So there are fewer of them, and their histogram is smoothed over more bins.
MANY_PARAMETERS = 20
DRAWS = 200_000
SMOOTHING = 2
DRAWS_OF_MANY = 10_000
SMOOTHING_OF_MANY = 4


def plot_model(optimizer: Optimizer, parameters: Sequence[str | int] | None = None, ax: Axes | None = None) -> Axes:
    """Draw the evaluated points in two parameters, and contours that hold 50%, 80% and 95% of the search's draws.

    That is no prediction, for which there is `plot_surface`. Categories have no order, so they get no contours.

    Args:
        optimizer: A run with one objective.
        parameters: Two parameters, by name or by place. By default, the first two that are free.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the run has several objectives or no history, or if `parameters` are not two different
            parameters that are neither fixed nor set by an equality.
    """
    view = RunView(optimizer)
    view.require_history()
    view.require_one_objective()
    space = view.space
    columns = space.free[:2].tolist() if parameters is None else view.columns(parameters)
    if view.search is None or len(columns) != 2 or len(set(columns) & set(space.free)) != 2:
        raise ValueError("parameters must be two different parameters that are not fixed, nor set by an equality")

    ax = new_axes(ax)
    _draw_results(ax, view.record, columns)
    if not space.is_category[columns].any():
        _draw_contours(ax, view.search, space, columns)
    label_axes(ax, view.box, columns)

    # A wide model reaches far past the bounds, and would squeeze the points into the middle.
    widest = np.array([-MARGIN, 1 + MARGIN])
    x_limits = np.clip(ax.get_xlim(), *space.unrounded(columns[0], widest))
    y_limits = np.clip(ax.get_ylim(), *space.unrounded(columns[1], widest))
    ax.set(xlim=x_limits, ylim=y_limits)
    ax.set_title("Where the search is; not a prediction", fontsize="medium")
    legend_above(ax)
    return ax


def _draw_results(ax: Axes, record: Record, columns: list[int]) -> None:
    objectives = record.goals.objectives
    x, y = record.told.rows[:, columns].T
    is_failed = record.told.is_failed
    has_value = record.told.has_objectives
    values = record.told.values[has_value, 0]
    colours = colour_map(is_high_good=objectives.maximize[0])
    dots = ax.scatter(x[has_value], y[has_value], c=values, s=12, cmap=colours, norm=_by_quantiles(values))
    ax.figure.colorbar(dots, ax=ax, label=plain_text(objectives.labels("value")[0]), format="%.3g")
    if is_failed.any():
        ax.plot(x[is_failed], y[is_failed], "rx", label="failed")
    if len(record.best):
        ax.plot(*record.best.rows[0, columns], "k*", markersize=11, markerfacecolor="none", label="best")


def _by_quantiles(values: Array) -> BoundaryNorm | None:
    """Give each colour as many results, so that a few huge values do not flatten the rest."""
    if not len(values):
        return None
    quantiles = np.quantile(values.clip(-LARGEST_DRAWN, LARGEST_DRAWN), np.linspace(0, 1, COLOURS + 1))
    edges = np.unique(quantiles)
    if len(edges) <= 2:
        return None
    return BoundaryNorm(edges, ncolors=256)


def _draw_contours(ax: Axes, search: Search, space: Space, columns: list[int]) -> None:
    """Draw the highest-density regions of a smoothed histogram of the search's draws."""
    has_many = space.dimension > MANY_PARAMETERS
    count = DRAWS_OF_MANY if has_many else DRAWS
    smoothing = SMOOTHING_OF_MANY if has_many else SMOOTHING
    draws = search.sample_model(count, np.random.default_rng(0))[:, space.free.searchsorted(columns)]

    low, high = np.quantile(draws, [HISTOGRAM_TAIL, 1 - HISTOGRAM_TAIL], axis=0)
    margin = 0.1 * (high - low) + 1e-12  # a collapsed model still needs a range
    ranges = np.column_stack([low - margin, high + margin])
    counts, x_edges, y_edges = np.histogram2d(draws[:, 0], draws[:, 1], bins=HISTOGRAM_BINS, range=ranges)
    density = gaussian_filter(counts, smoothing)

    descending = np.sort(density, axis=None)[::-1]
    last_bins = descending.cumsum().searchsorted(CONTOUR_SHARES * count)
    levels = np.unique(descending[last_bins])
    x = space.unrounded(columns[0], _centres(x_edges))
    y = space.unrounded(columns[1], _centres(y_edges))
    ax.contour(x, y, density.T, levels=levels, colors="tab:orange")
    ax.plot([], [], color="tab:orange", label="where the search draws")  # contours have no entry in a legend


def _centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2

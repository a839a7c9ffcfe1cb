"""The trade-offs between several objectives."""

import itertools

import numpy as np

from ..analysis.front import hypervolumes
from ..analysis.reporting import needs_predicted_front
from ..common.arrays import Array
from ..common.wording import written
from ..optimizer import Optimizer
from ..record.record import Record
from .canvas import Axes, draw_target, legend_above, new_axes, pyplot, wrapped_labels
from .view import RunView

MOST_STEPS = 100  # at which the hypervolume is computed
MOST_IDS = 30  # a longer front is drawn without its ids
LONG_FRONT = 100  # from this length on, the markers are small
REACH = 2  # how far the axes go beyond the front, in multiples of its extent


def plot_front(optimizer: Optimizer, ax: Axes | None = None) -> Axes | Array:
    """Draw the front with its ids among the other results, and the predicted front if the results are noisy.

    Args:
        optimizer: A run with several objectives.
        ax: The axes to draw two objectives on. By default, those of a new figure.

    Returns:
        The axes. With more than two objectives, an array with the axes of each pair.

    Raises:
        ValueError: If the run has one objective, no history or no feasible result, or if `ax` is given for more than
            two objectives.
    """
    view = RunView(optimizer)
    view.require_history()
    view.require_front()
    count = view.objective_count
    predicted = optimizer.predicted_front.values if needs_predicted_front(view.model) else None
    if count == 2:
        ax = new_axes(ax)
        _draw_pair(ax, view.record, predicted, pair=[0, 1])
        legend_above(ax)
        return ax
    if ax is not None:
        raise ValueError(f"{count} objectives need a panel for each pair, so leave out ax")

    figure = pyplot.figure(figsize=(3.2 * count - 2, 3 * count - 2.4), layout="constrained")
    grid = figure.add_gridspec(count - 1, count - 1)
    panels = []
    for first, second in itertools.combinations(range(count), 2):
        panel = figure.add_subplot(grid[second - 1, first])
        _draw_pair(panel, view.record, predicted, pair=[first, second])
        panels.append(panel)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper right")
    return np.array(panels)


def plot_hypervolume(optimizer: Optimizer, ax: Axes | None = None) -> Axes:
    """Draw the volume that the front dominates, against the number of evaluations.

    The volume reaches to the thresholds, or else a little past the typical result.

    Args:
        optimizer: A run with several objectives.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the run has one objective, no history or no feasible result.
    """
    view = RunView(optimizer)
    view.require_history()
    view.require_front()
    counts = np.unique(np.linspace(1, len(view.record.told), MOST_STEPS).astype(int))
    ax = new_axes(ax)
    ax.step(counts, hypervolumes(view.record, counts), where="post")
    ax.set(xlabel="evaluations", ylabel="hypervolume")
    return ax


def _draw_pair(ax: Axes, record: Record, predicted: Array | None, pair: list[int]) -> None:
    """Draw the results in the two objectives that have these places."""
    told = record.told
    x, y = told.values[:, pair].T
    is_valid = (told.violations == 0) & record.space.inside(told.rows)
    is_invalid = ~is_valid & told.has_objectives & ~told.is_undecided
    ax.plot(x[is_valid], y[is_valid], ".", color="0.65", markersize=4, label="other results")
    if is_invalid.any():
        ax.plot(x[is_invalid], y[is_invalid], "x", color="tab:red", markersize=4, label="not feasible")

    is_undecided = told.is_undecided & told.has_objectives
    if is_undecided.any():
        ax.plot(x[is_undecided], y[is_undecided], "o", color="0.65", fillstyle="none", label="limit not measured")

    front = record.best
    front_x, front_y = front.values[:, pair].T
    marker_size = 5 if len(front) < LONG_FRONT else 2
    ax.plot(front_x, front_y, "o", color="tab:blue", markersize=marker_size, label="front")
    if len(front) <= MOST_IDS:
        for id_, place in zip(front.ids, zip(front_x, front_y, strict=True), strict=True):
            ax.annotate(
                str(id_), place, xytext=(4, 4), textcoords="offset points", fontsize="x-small", color="tab:blue"
            )
    if predicted is not None:
        ax.plot(*predicted[:, pair].T, "D", color="tab:orange", fillstyle="none", markersize=5, label="predicted front")

    targets = record.goals.objectives.targets
    if targets:
        draw_target(ax, targets[pair[0]], "x")
        draw_target(ax, targets[pair[1]], "y")
    labels = _objective_labels(record)
    ax.set(xlabel=labels[pair[0]], ylabel=labels[pair[1]])
    ax.set(xlim=_limits_near(front_x, ax.get_xlim()), ylim=_limits_near(front_y, ax.get_ylim()))


def _objective_labels(record: Record) -> list[str]:
    objectives = record.goals.objectives
    names = wrapped_labels(objectives.labels("objective"))
    directions = [each if isinstance(each, str) else f"target {written(each.value)}" for each in objectives.directions]
    return [f"{name} ({direction})" for name, direction in zip(names, directions, strict=True)]


def _limits_near(front: Array, limits: tuple[float, float]) -> tuple[float, float]:
    """Narrow the limits of an axis, so that a few very bad results do not squeeze the front into a corner."""
    reach = REACH * np.ptp(front)
    if reach == 0:
        return limits
    low, high = np.clip(limits, front.min() - reach, front.max() + reach)
    return low, high

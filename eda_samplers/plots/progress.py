"""How the best result changed over time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.types import PointLike
from ..optimizer import Optimizer
from ..record.record import Record
from ..space import Space
from .canvas import Axes, draw_target, legend_above, new_axes, plain_text, wrapped_labels
from .view import RunView

LONG_RUN = 50_000  # evaluations, beyond which their axis is logarithmic
HEATMAP_COLUMNS = 400
MOST_NAMED_ROWS = 30

# The axis of values is logarithmic if the largest is so many times the lowest decile, or the smallest.
RATIO_TO_DECILE = 100
RATIO_TO_SMALLEST = 1e4


class Trace(NamedTuple):
    """The progress of a run, which stands in for a run that keeps no history.

    Attributes:
        evaluations: Ascending numbers of evaluations. (n,)
        values: The best value after each of those numbers. (n,)
        points: The best point after each, if it is to be drawn. (n, D)
    """

    evaluations: Sequence[float] | Array
    values: Sequence[float] | Array
    points: Sequence[Sequence[float] | Array] | Array | None = None


Run = Optimizer | Trace


def plot_convergence(
    runs: Run | Mapping[str, Run | Sequence[Run]], optimum: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the best value so far against the number of evaluations.

    Args:
        runs: An optimizer, whose results are drawn too, or a `Trace`. A dict gives a line for each label, which is the
            median if the label has a list of runs.
        optimum: The optimal value. If it is given, the distance from it is drawn.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If an optimizer has several objectives or no history.
    """
    groups = runs if isinstance(runs, Mapping) else {"best so far": runs}
    medians = {label: _median_trace(group, optimum) for label, group in groups.items()}
    medians = {label: median for label, median in medians.items() if len(median.evaluations)}

    ax = new_axes(ax)
    heights = [np.asarray(median.values) for median in medians.values()]
    for label, median in medians.items():
        ax.step(median.evaluations, median.values, where="post", label=plain_text(label), zorder=3)
    name = "value"
    if isinstance(runs, Optimizer):
        record = _record_of(runs)
        name = record.goals.objectives.labels("value")[0]
        _draw_results(ax, record, optimum)
        heights.append(_heights(record.told.values[record.told.violations == 0, 0], optimum))

    if heights and _spans_decades(np.concatenate(heights)):
        ax.set_yscale("log")
    if any(median.evaluations[-1] > LONG_RUN for median in medians.values()):
        ax.set_xscale("log")
    ax.set_xlabel("evaluations")
    ax.set_ylabel(plain_text(name) if optimum is None else "distance from the optimal value")
    if isinstance(runs, Optimizer):
        legend_above(ax)
    else:
        ax.legend(fontsize="small")
    return ax


def plot_coordinates(run: Run, optimum: PointLike | None = None, ax: Axes | None = None) -> Axes:
    """Draw a heatmap of how far each coordinate of the best point is from the optimum, over the evaluations.

    Args:
        run: An optimizer, whose distances are shares of each parameter's range, or a `Trace` that has points.
        optimum: The optimal point. By default, the final best point.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the run has no success or no points, or is an optimizer with several objectives or no history.
    """
    trace = _trace(run)
    if trace.points is None or not len(trace.evaluations):
        raise ValueError("a heatmap needs the points of a run with at least one successful evaluation")
    points = np.asarray(trace.points, dtype=float)
    space = _record_of(run).space if isinstance(run, Optimizer) else None
    distances = _distances(points, optimum, space)

    # A distance of zero has no logarithm, so it is drawn a decade below the smallest other distance.
    smallest = distances[distances > 0].min(initial=1.0)
    floor = max(smallest / 10, 1e-16 * distances.max())
    edges = np.linspace(0, trace.evaluations[-1], HEATMAP_COLUMNS + 1)
    powers = np.log10(np.maximum(distances[_latest(trace, edges[1:])], floor))

    ax = new_axes(ax)
    width = points.shape[1]
    mesh = ax.pcolormesh(edges, np.arange(width + 1) - 0.5, powers.T)
    goal = "final best point" if optimum is None else "optimum"
    label = f"log10 of the distance to the {goal}"
    if space is not None:
        label += ",\nas a share of the range"
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="evaluations", ylabel="parameter")
    if space is not None and width <= MOST_NAMED_ROWS:
        ax.set_yticks(range(width), wrapped_labels(space.names))
    return ax


def _record_of(optimizer: Optimizer) -> Record:
    view = RunView(optimizer)
    view.require_history()
    view.require_one_objective()
    return view.record


def _trace(run: Run) -> Trace:
    if isinstance(run, Trace):
        return run
    record = _record_of(run)
    leaders = record.leaders()
    if not len(leaders):
        return Trace(evaluations=[], values=[], points=[])
    # The last leader holds to the end of the run.
    evaluations = np.append(leaders + 1, len(record.told))
    results = record.told[np.append(leaders, leaders[-1])]
    return Trace(evaluations, results.values[:, 0], results.rows)


def _latest(trace: Trace, evaluations: Array) -> Array:
    """Return the place of the entry that holds after each number of evaluations. The first holds from the start."""
    places = np.searchsorted(trace.evaluations, evaluations, side="right") - 1
    return np.maximum(places, 0)


def _heights(values: Sequence[float] | Array, optimum: float | None) -> Array:
    """Return what is drawn for these values: themselves, or their distances from the optimum."""
    heights = np.asarray(values, dtype=float)
    if optimum is None:
        return heights
    return np.abs(heights - optimum)


def _median_trace(group: Run | Sequence[Run], optimum: float | None) -> Trace:
    """Return the median height of these runs at each evaluation at which one of them has an entry."""
    runs = [group] if isinstance(group, Optimizer | Trace) else group
    traces = [_trace(run) for run in runs]
    evaluations = np.unique(np.concatenate([trace.evaluations for trace in traces]))
    heights = [_heights(trace.values, optimum)[_latest(trace, evaluations)] for trace in traces]
    return Trace(evaluations, np.median(heights, axis=0))


def _draw_results(ax: Axes, record: Record, optimum: float | None) -> None:
    told = record.told
    numbers = np.arange(1, len(told) + 1)
    heights = _heights(told.values[:, 0], optimum)
    is_outside = told.has_objectives & ~record.space.inside(told.rows)
    is_ranked = told.has_objectives & ~is_outside
    is_feasible = is_ranked & (told.violations == 0)
    is_undecided = is_ranked & told.is_undecided
    is_infeasible = is_ranked & ~is_feasible & ~is_undecided
    ax.plot(numbers[is_feasible], heights[is_feasible], ".", color="0.65", markersize=3, label="evaluations")
    if is_infeasible.any():
        ax.plot(numbers[is_infeasible], heights[is_infeasible], "+", color="tab:orange", label="not feasible")
    for is_shown, marker, label in [(is_undecided, "o", "limit not measured"), (is_outside, "s", "outside the space")]:
        if is_shown.any():
            ax.plot(numbers[is_shown], heights[is_shown], marker, color="0.65", fillstyle="none", ms=4, label=label)
    if optimum is None:
        draw_target(ax, record.goals.objectives.target_of(record.goals.objectives.outcomes[0]))
    if told.is_failed.any():
        # Failures have no value, so they get a strip of their own at the bad end of the axis.
        is_low_bad = record.goals.objectives.maximize[0] and optimum is None
        strip = np.full(told.is_failed.sum(), 0.02 if is_low_bad else 0.98)
        ax.plot(numbers[told.is_failed], strip, "rx", transform=ax.get_xaxis_transform(), label="failed")
        ax.margins(y=0.08)


def _spans_decades(heights: Array) -> bool:
    """Return whether none of these is negative, and the positive ones call for a logarithmic axis."""
    positive = heights[heights > 0]
    if not len(positive) or (heights < 0).any():
        return False
    if positive.max() > RATIO_TO_SMALLEST * positive.min():
        return True
    return bool(positive.max() > RATIO_TO_DECILE * np.quantile(positive, 0.1))


def _distances(points: Array, optimum: PointLike | None, space: Space | None) -> Array:
    """Return each coordinate's distance from the optimum. In a space, it is a share of the range. (n, D)"""
    if optimum is None:
        goal = points[-1]
    elif space is None:
        goal = np.asarray(optimum, dtype=float)
    else:
        rows, _ = space.to_rows(optimum, "optimum")
        goal = rows[0]
    distances = np.abs(points - goal)
    if space is not None:
        box = space.box
        shares = np.abs(box.to_unit(points) - box.to_unit(goal[None]))
        distances[:, box.free] = np.where(box.categorical & (shares > 0), 1.0, shares)
    return distances

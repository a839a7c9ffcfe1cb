"""How the best result changed over time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..optimizer import Optimizer
from .canvas import Axes, legend_above, new_axes, plain_text, recorded, wrapped_labels


class Trace(NamedTuple):
    """The best value, and optionally the best point, after so many evaluations. Stands in for a run with no history."""

    evaluations: Any
    values: Any
    points: Any = None


Run = Optimizer | Trace


def plot_convergence(
    runs: Run | Mapping[str, Run | list[Run]], optimum: float | None = None, ax: Axes | None = None
) -> Axes:
    """The best value so far, or its distance from `optimum`. A dict gives a line per label: the median of its runs."""
    ax, lowest, highest, longest = new_axes(ax), np.inf, -np.inf, 0
    groups, name = runs if isinstance(runs, Mapping) else {"best so far": runs}, "value"

    def shown(values: Any) -> Array:
        return np.asarray(values, dtype=float) if optimum is None else np.abs(np.asarray(values) - optimum)

    for label, group in groups.items():
        traces = [_trace(run) for run in (group if isinstance(group, list) else [group])]
        grid = np.unique(np.concatenate([trace.evaluations for trace in traces]))
        if len(grid):
            median = np.median([shown(trace.values)[_latest(trace, grid)] for trace in traces], axis=0)
            ax.step(grid, median, where="post", label=plain_text(label), zorder=3)
            lowest, highest, longest = min(lowest, median.min()), max(highest, median.max()), max(longest, grid[-1])
    if isinstance(runs, Optimizer):
        told, name = recorded(runs).told, recorded(runs).goals.objectives.labels("value")[0]
        values, is_feasible = told.values[:, 0], told.violations == 0
        numbers, failed = np.arange(1, len(values) + 1), np.isnan(values)
        ax.plot(numbers[is_feasible], shown(values[is_feasible]), ".", color="0.65", markersize=3, label="evaluations")
        if (broken := ~is_feasible & ~failed).any():
            ax.plot(numbers[broken], shown(values[broken]), "+", color="tab:orange", label="not feasible")
        if failed.any():
            # In a strip of their own, at the bad end of the scale.
            height = 0.02 if recorded(runs).goals.objectives.maximize[0] and optimum is None else 0.98
            ax.plot(
                numbers[failed], np.full(failed.sum(), height), "rx", transform=ax.get_xaxis_transform(), label="failed"
            )
            ax.margins(y=0.08)
        if is_feasible.any():  # the dots set the scale too
            lowest = min(lowest, shown(values[is_feasible]).min())
            highest = max(highest, shown(values[is_feasible]).max())
    if lowest >= 0 and highest > 0:
        drawn = np.concatenate(
            [np.asarray(line.get_ydata(), float) for line in ax.lines if line.get_label() != "failed"]
        )
        drawn = drawn[drawn > 0]
        if highest > 100 * (np.quantile(drawn, 0.1) if len(drawn) > 1 else highest) or highest > 1e4 * drawn.min():
            ax.set_yscale("log")
    if longest > 50_000:
        ax.set_xscale("log")
    ax.set(xlabel="evaluations", ylabel=plain_text(name) if optimum is None else "distance from the optimal value")
    if isinstance(runs, Optimizer):
        legend_above(ax)
    else:
        ax.legend(fontsize="small")
    return ax


def plot_coordinates(run: Run, optimum: Any = None, ax: Axes | None = None) -> Axes:
    """A heatmap of how far each coordinate of the best point is from `optimum`, or else from the final best point."""
    trace = _trace(run)
    if trace.points is None or not len(trace.evaluations):
        raise ValueError("a heatmap needs the points of a run with at least one successful evaluation")
    points, space = np.asarray(trace.points, dtype=float), recorded(run).space if isinstance(run, Optimizer) else None
    goal = points[-1] if optimum is None else space.to_rows(optimum, "optimum")[0][0] if space else optimum
    distances = np.abs(points - goal)
    if space is not None:  # as shares of each range, on its own scale
        box = space.box
        gaps = np.abs(box.to_unit(points) - box.to_unit(goal[None]))
        distances[:, box.free] = np.where(box.categorical, gaps > 0, gaps)
    edges = np.linspace(0, trace.evaluations[-1], 401)
    floor = max(distances[distances > 0].min(initial=1.0) / 10, 1e-16 * distances.max())
    powers = np.log10(np.maximum(distances[_latest(trace, edges[1:])], floor))
    ax, width = new_axes(ax), points.shape[1]
    mesh = ax.pcolormesh(edges, np.arange(width + 1) - 0.5, powers.T)
    goal_name = "final best point" if optimum is None else "optimum"
    ax.figure.colorbar(
        mesh, ax=ax, label=f"log10 of the distance to the {goal_name}" + ",\nas a share of the range" * bool(space)
    )
    ax.set(xlabel="evaluations", ylabel="parameter")
    if space is not None and width <= 30:
        ax.set_yticks(range(width), wrapped_labels(space.names))
    return ax


def _trace(run: Run) -> Trace:
    if isinstance(run, Trace):
        return run
    told, leaders = recorded(run).told, recorded(run).leaders()
    if len(leaders):  # the last leader holds to the end of the run
        numbers, leaders = np.r_[leaders + 1, len(told)], np.r_[leaders, leaders[-1]]
        return Trace(numbers, told.values[leaders, 0], told.rows[leaders])
    return Trace([], [], [])


def _latest(trace: Trace, evaluations: Array) -> Array:
    return np.maximum(np.searchsorted(trace.evaluations, evaluations, side="right") - 1, 0)

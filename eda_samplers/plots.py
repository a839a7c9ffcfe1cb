"""Plots of a run. Each function draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from .algorithms import ScreeningEDA
from .arrays import Array
from .extras import needs_extra
from .history import History
from .optimizer import Optimizer
from .parameters import Categorical
from .space import Space

with needs_extra("plot"):
    from matplotlib import pyplot
    from matplotlib.axes import Axes

__all__ = ["Trace", "plot_convergence", "plot_coordinates", "plot_model", "plot_ranking"]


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
    ax, lowest, highest, longest = _axes(ax), np.inf, -np.inf, 0
    groups = runs if isinstance(runs, Mapping) else {"best so far": runs}

    def shown(values: Any) -> Array:
        return np.asarray(values, dtype=float) if optimum is None else np.abs(np.asarray(values) - optimum)

    for label, group in groups.items():
        traces = [_trace(run) for run in (group if isinstance(group, list) else [group])]
        grid = np.unique(np.concatenate([trace.evaluations for trace in traces]))
        if len(grid):
            median = np.median([shown(trace.values)[_latest(trace, grid)] for trace in traces], axis=0)
            ax.step(grid, median, where="post", label=_text(label), zorder=3)
            lowest, highest, longest = min(lowest, median.min()), max(highest, median.max()), max(longest, grid[-1])
    if isinstance(runs, Optimizer):
        values = _history(runs).values
        numbers, failed = np.arange(1, len(values) + 1), np.isnan(values)
        ax.plot(numbers, shown(values), ".", color="0.65", markersize=3, label="evaluations")
        if failed.any():
            along_top = ax.get_xaxis_transform()
            ax.plot(numbers[failed], np.full(failed.sum(), 0.98), "rx", transform=along_top, label="failed")
    if lowest >= 0 and highest > 100 * lowest and highest > 0:
        ax.set_yscale("log")
    if longest > 50_000:
        ax.set_xscale("log")
    ax.set(xlabel="evaluations", ylabel="value" if optimum is None else "distance from the optimal value")
    place: Any = "best"
    if isinstance(runs, Optimizer):  # finding the best place is slow among thousands of dots
        place = "lower left" if runs._sign > 0 or optimum is not None else "lower right"
    ax.legend(loc=place)
    return ax


def plot_coordinates(run: Run, optimum: Any = None, ax: Axes | None = None) -> Axes:
    """A heatmap of how far each coordinate of the best point is from `optimum`, or else from the final best point."""
    trace = _trace(run)
    if trace.points is None or not len(trace.evaluations):
        raise ValueError("a heatmap needs the points of a run with at least one successful evaluation")
    points, space = np.asarray(trace.points, dtype=float), run._space if isinstance(run, Optimizer) else None
    goal = points[-1] if optimum is None else space.to_rows(optimum, "optimum")[0][0] if space else optimum
    distances = np.abs(points - goal)
    if space is not None:
        distances[:, space.log] = np.abs(np.log10(points[:, space.log] / goal[space.log]))
        categorical = space.free[space.categorical]
        distances[:, categorical] = distances[:, categorical] > 0
    edges = np.linspace(0, trace.evaluations[-1], 401)
    floor = max(distances[distances > 0].min(initial=1.0) / 10, 1e-16 * distances.max())
    powers = np.log10(np.maximum(distances[_latest(trace, edges[1:])], floor))
    ax, width = _axes(ax), points.shape[1]
    mesh = ax.pcolormesh(edges, np.arange(width + 1) - 0.5, powers.T)
    goal_name = "final best point" if optimum is None else "optimum"
    ax.figure.colorbar(mesh, ax=ax, label=f"log10 of the distance to the {goal_name}")
    ax.set(xlabel="evaluations", ylabel="parameter")
    if space is not None and width <= 30:
        names = [name + " (decades)" * bool(log) for name, log in zip(space.names, space.log, strict=True)]
        ax.set_yticks(range(width), map(_text, names))
    return ax


def plot_model(optimizer: Optimizer, parameters: Sequence[str | int] | None = None, ax: Axes | None = None) -> Axes:
    """The evaluated points in two parameters, and the contours that hold 50%, 80% and 95% of the model's draws."""
    space, history = optimizer._space, _history(optimizer)
    columns = space.free[:2].tolist() if parameters is None else [_column(space, key) for key in parameters]
    if optimizer._search is None or len(columns) != 2 or len(set(columns) & set(space.free)) != 2:
        raise ValueError("parameters must be two different parameters that are not fixed")
    ax, (x, y), losses = _axes(ax), history._rows[:, columns].T, optimizer._sign * history.values
    failed = np.isnan(losses)
    ranks = losses[~failed].argsort().argsort() + 1
    dots = ax.scatter(x[~failed], y[~failed], c=ranks, s=12, cmap="viridis_r")
    ax.figure.colorbar(dots, ax=ax, label="rank of the value (1 is best)")
    if failed.any():
        ax.plot(x[failed], y[failed], "rx", label="failed")
    if optimizer._best_row is not None:
        ax.plot(*optimizer._best_row[0, columns], "k*", markersize=11, markerfacecolor="none", label="best")
    draws = optimizer._search.sample_model(200_000 if space.dimension <= 20 else 10_000, np.random.default_rng(0))
    _draw_contours(ax, space, columns, draws[:, space.free.searchsorted(columns)])
    for column, axis, set_scale in zip(columns, (ax.xaxis, ax.yaxis), (ax.set_xscale, ax.set_yscale), strict=True):
        axis.set_label_text(_text(space.names[column]))
        if space.log[column]:
            set_scale("log")
        if isinstance(parameter := space.parameters[column], Categorical):
            axis.set_ticks(range(len(parameter.choices)), [_text(choice) for choice in parameter.choices])
    # A wide model reaches far past the bounds, and would squeeze the points into the middle.
    x_range, y_range = (space.unrounded(column, np.array([-0.03, 1.03])) for column in columns)
    ax.set(xlim=np.clip(ax.get_xlim(), *x_range), ylim=np.clip(ax.get_ylim(), *y_range))
    ax.plot([], [], color="tab:orange", label="model: 50, 80, 95%")
    ax.legend(loc="upper right")
    return ax


def plot_ranking(optimizer: Optimizer, ax: Axes | None = None) -> Axes:
    """A `ScreeningEDA`'s elementary effects, strongest first. A star marks the parameters that have covariances."""
    if not isinstance(optimizer, ScreeningEDA):
        raise ValueError(f"only a ScreeningEDA ranks its parameters, and this is a {type(optimizer).__name__}")
    if not (effects := optimizer.effects):
        raise ValueError("there is no ranking until both phases of the first generation have been told")
    ax, (means, deviations), places = _axes(ax), np.abs(list(effects.values())).T, np.arange(len(effects))
    ax.barh(places - 0.2, means, 0.4, label="size of the mean (influence)")
    ax.barh(places + 0.2, deviations, 0.4, label="deviation (curvature, interaction)")
    space, chosen = optimizer._space, optimizer.chosen_variables
    ax.set_yticks(places, [_text(space.names[_column(space, key)]) + " *" * (key in chosen) for key in effects])
    ax.set(xlabel="elementary effect over the full range", ylabel="parameter (* has covariances)")
    ax.invert_yaxis()
    ax.legend()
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


def _trace(run: Run) -> Trace:
    if isinstance(run, Trace):
        return run
    history = _history(run)
    leaders = history._leaders(run._sign)
    if len(leaders):  # the last leader holds to the end of the run
        numbers, leaders = np.r_[leaders + 1, len(history)], np.r_[leaders, leaders[-1]]
        return Trace(numbers, history.values[leaders], history._rows[leaders])
    return Trace([], [], [])


def _latest(trace: Trace, evaluations: Array) -> Array:
    return np.maximum(np.searchsorted(trace.evaluations, evaluations, side="right") - 1, 0)


def _history(optimizer: Optimizer) -> History:
    if optimizer.history is None:
        raise ValueError("this plot needs the history, but the optimizer has history=False")
    return optimizer.history


def _column(space: Space, key: str | int) -> int:
    if key in space.names:
        return space.names.index(str(key))
    if isinstance(key, int) and 0 <= key < space.width:
        return key
    raise ValueError(f"unknown parameter {key!r}; expected one of {space.names}")


def _axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def _text(label: Any) -> str:
    """Matplotlib reads text between dollar signs as a formula."""
    return str(label).replace("$", r"\$")

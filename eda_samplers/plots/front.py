"""The trade-offs between several objectives."""

import itertools

import numpy as np

from ..analysis.front import hypervolumes
from ..common.arrays import Array
from ..optimizer import Optimizer
from ..record.record import Record
from ..search.recommendation import seems_noisy
from .canvas import Axes, legend_above, new_axes, pyplot, recorded, wrapped_labels

MOST_STEPS, MOST_IDS = 100, 30
LEAST_MODELLED = 8


def plot_front(optimizer: Optimizer, ax: Axes | None = None) -> Axes | Array:
    """The front with its ids among the other results, and the predicted front if they are noisy.

    More than two objectives give an array of axes, one for each pair.
    """
    record = _with_a_front(optimizer)
    count = len(record.goals.objectives)
    model = optimizer.internals.model
    is_noisy = record.evaluations >= LEAST_MODELLED and any(seems_noisy(model, each) for each in range(count))
    predicted = optimizer.predicted_front.values if is_noisy else None
    if count == 2:
        legend_above(ax := _draw_pair(record, predicted, 0, 1, new_axes(ax)))
        return ax
    if ax is not None:
        raise ValueError(f"{count} objectives need a panel for each pair, so leave out ax")
    figure = pyplot.figure(figsize=(3.2 * count - 2, 3 * count - 2.4), layout="constrained")
    axes = [
        _draw_pair(
            record,
            predicted,
            first,
            second,
            figure.add_subplot(count - 1, count - 1, (second - 1) * (count - 1) + first + 1),
        )
        for first, second in itertools.combinations(range(count), 2)
    ]
    figure.legend(*axes[0].get_legend_handles_labels(), loc="upper right")
    return np.array(axes)


def _draw_pair(record: Record, predicted: Array | None, first: int, second: int, ax: Axes) -> Axes:
    told, objectives, pair = record.told, record.goals.objectives, [first, second]
    is_valid = (told.violations == 0) & record.space.inside(told.rows)
    ax.plot(*told.values[is_valid][:, pair].T, ".", color="0.65", markersize=4, label="other results")
    if (invalid := ~is_valid & ~told.is_failed).any():
        ax.plot(*told.values[invalid][:, pair].T, "x", color="tab:red", markersize=4, label="not feasible")
    front = record.best.values[:, pair]
    ax.plot(*front.T, "o", color="tab:blue", markersize=5 if len(front) < 100 else 2, label="front")
    for id_, point in list(zip(record.best.ids, front, strict=True))[: MOST_IDS * (len(front) <= MOST_IDS)]:
        ax.annotate(str(id_), tuple(point), (4, 4), textcoords="offset points", fontsize="x-small", color="tab:blue")
    if predicted is not None:
        ax.plot(*predicted[:, pair].T, "D", color="tab:orange", fillstyle="none", markersize=5, label="predicted front")
    names = wrapped_labels(objectives.labels("objective"))
    ax.set(
        **{
            f"{axis}label": f"{names[i]} ({'max' if objectives.maximize[i] else 'min'})"
            for axis, i in zip("xy", pair, strict=True)
        }
    )
    for column, limits, name in zip(front.T, (ax.get_xlim(), ax.get_ylim()), ("xlim", "ylim"), strict=True):
        if reach := 2 * np.ptp(column):  # a few very bad results must not squeeze the front into a corner
            ax.set(**{name: tuple(np.clip(limits, column.min() - reach, column.max() + reach))})
    return ax


def plot_hypervolume(optimizer: Optimizer, ax: Axes | None = None) -> Axes:
    """The volume that the front dominates, up to the thresholds or else a little past the typical result."""
    record = _with_a_front(optimizer)
    counts = np.unique(np.linspace(1, len(record.told), MOST_STEPS).astype(int))
    ax = new_axes(ax)
    ax.step(counts, hypervolumes(record, counts), where="post")
    ax.set(xlabel="evaluations", ylabel="hypervolume")
    return ax


def _with_a_front(optimizer: Optimizer) -> Record:
    record = recorded(optimizer, objectives="several")
    if record.best_key[0] > 0:
        raise ValueError("there is no front until a feasible point has succeeded")
    return record

"""Which parameters matter, and how."""

import math
from collections.abc import Sequence

import numpy as np

from ..algorithms import ScreeningEDA
from ..analysis.prediction import predictors
from ..common.arrays import Array
from ..optimizer import Optimizer
from ..space.parameters import Categorical
from .canvas import Axes, label_axis, legend_above, new_axes, plain_text, pyplot, short_labels

MOST_PANELS, MOST_BARS, POSITIONS = 9, 30, 30


def plot_ranking(optimizer: Optimizer, ax: Axes | None = None) -> Axes:
    """The `importances`, largest first. A `ScreeningEDA` that has elementary effects shows those instead."""
    if isinstance(optimizer, ScreeningEDA) and optimizer.effects:
        return _plot_elementary_effects(optimizer, new_axes(ax))
    ranked = sorted(optimizer.importances().items(), key=lambda pair: -pair[1])[:MOST_BARS]
    ax = new_axes(ax)
    bars = ax.barh(range(len(ranked)), [100 * share for _, share in ranked])
    ax.bar_label(bars, fmt="%.0f%%", padding=3)
    ax.set_yticks(range(len(ranked)), short_labels([name for name, _ in ranked]))
    ax.set(xlabel="share of the predicted variation (%)", xlim=(0, 112 * ranked[0][1]))
    ax.invert_yaxis()
    return ax


def _plot_elementary_effects(optimizer: ScreeningEDA, ax: Axes) -> Axes:
    effects, space, chosen = optimizer.effects, optimizer.internals.record.space, optimizer.chosen_variables
    (means, deviations), places = np.abs(list(effects.values())).T, np.arange(len(effects))
    ax.barh(places - 0.2, means, 0.4, label="size of the mean (influence)")
    ax.barh(places + 0.2, deviations, 0.4, label="deviation (curvature, interaction)")
    names = short_labels([space.names[space.column_of(key, "effects")] for key in effects])
    ax.set_yticks(places, [name + " *" * (key in chosen) for name, key in zip(names, effects, strict=True)])
    ax.set(xlabel="elementary effect over the full range", ylabel="parameter (* has covariances)")
    ax.invert_yaxis()
    legend_above(ax)
    return ax


def plot_effects(
    optimizer: Optimizer, parameters: Sequence[str | int] | None = None, objective: str | int = 0
) -> Array:
    """A panel for each parameter: the predicted value, averaged over the other parameters, with its 95% band.

    By default it shows the nine that matter most. It makes its own figure, and returns an array of axes.
    """
    record = optimizer.internals.record
    labels = record.settings.objectives.labels("value")
    if objective not in (*labels, *range(len(labels))):
        raise ValueError(f"unknown objective {objective!r}; expected one of {labels}")
    index = labels.index(objective) if isinstance(objective, str) else objective
    model = predictors(record)[index]
    box, strongest = model.space, model.space.free[(-model.importances()).argsort()[:MOST_PANELS]].tolist()
    columns = strongest if parameters is None else [box.column_of(key, "parameters") for key in parameters]
    if not columns or not set(columns) <= set(box.free):
        raise ValueError("parameters must be parameters that are not fixed")
    across = 2 if len(columns) == 4 else min(len(columns), 3)
    down = math.ceil(len(columns) / across)
    figure = pyplot.figure(figsize=(1 + 3.6 * across, 0.5 + 3 * down), layout="constrained")
    axes: list[Axes] = []
    for place, column in enumerate(columns, 1):
        ax, coordinate = (
            figure.add_subplot(down, across, place, sharey=axes[0] if axes else None),
            int(box.free.searchsorted(column)),
        )
        unit = np.full((int(min(box.levels[coordinate], POSITIONS)), box.dimension), 0.5)
        unit[:, coordinate] = (
            np.linspace(0, 1, len(unit)) if len(unit) == POSITIONS else (np.arange(len(unit)) + 0.5) / len(unit)
        )
        if len(unit) < POSITIONS and box.step[column]:
            unit = box.to_unit(
                np.where(np.arange(box.width) == column, box.low + box.step * np.arange(len(unit))[:, None], box.low)
            )
        x, (middle, low, high) = box.from_unit(unit)[:, column], model.effect(coordinate, box.snap(unit)[:, coordinate])
        if isinstance(box.parameters[column], Categorical):
            ax.errorbar(x, middle, [middle - low, high - middle], fmt="o", capsize=4)
            ax.set_xlim(-0.5, box.high[column] + 0.5)
        else:
            ax.fill_between(x, low, high, alpha=0.25, linewidth=0)
            ax.plot(x, middle)
            tried = record.told.rows[:, column]
            tried = tried[(box.low[column] <= tried) & (tried <= box.high[column])][-1000:]
            ax.plot(tried, np.full(len(tried), 0.02), "k|", alpha=0.4, transform=ax.get_xaxis_transform())
        label_axis(ax, "x", box, column)
        ax.set_ylabel(plain_text(labels[index]) if (place - 1) % across == 0 else "")
        axes.append(ax)
    figure.suptitle(
        "Averaged over the other parameters, with 95% bands; ticks mark what was tried", fontsize="medium", wrap=True
    )
    return np.array(axes)

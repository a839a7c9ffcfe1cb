"""Which parameters matter, and how."""

import math
from collections.abc import Sequence

import numpy as np

from ..algorithms import ScreeningEDA
from ..analysis.prediction import Predictor
from ..analysis.sensitivity import importances, partial_dependence
from ..common.arrays import Array
from ..optimizer import Optimizer
from ..space.parameters import Categorical
from .canvas import (
    Axes,
    caveat,
    label_axis,
    legend_above,
    modelled,
    new_axes,
    output_label,
    pyplot,
    settings_along,
    wrapped_labels,
)

MOST_PANELS, MOST_BARS, POSITIONS = 9, 30, 30


def plot_ranking(optimizer: Optimizer, ax: Axes | None = None, *, objective: str | int | None = None) -> Axes:
    """The `importances`, largest first. A `ScreeningEDA` that has elementary effects shows those instead."""
    if isinstance(optimizer, ScreeningEDA) and optimizer.effects and objective is None:
        return _plot_elementary_effects(optimizer, new_axes(ax))
    shares = optimizer.importances(objective)
    ranked = sorted(shares.items(), key=lambda pair: -pair[1])[:MOST_BARS]
    ax = new_axes(ax)
    bars = ax.barh(range(len(ranked)), [100 * share for _, share in ranked])
    ax.bar_label(bars, fmt="%.0f%%", padding=3)
    ax.set_yticks(range(len(ranked)), wrapped_labels([name for name, _ in ranked]))
    ax.set(xlabel="share of the predicted variation (%)", xlim=(0, 112 * ranked[0][1]))
    ax.invert_yaxis()
    title = "What matters, on average over the objectives"
    if objective is not None or len(optimizer.internals.record.goals.objectives) == 1:
        title = (
            f"What matters for {output_label(optimizer, objective or 0)}{caveat(modelled(optimizer, objective or 0))}"
        )
    ax.set_title(title + _left_out(len(ranked), len(shares)), fontsize="medium")
    return ax


def _left_out(shown: int, total: int) -> str:
    return f"\n{shown} of {total} parameters are shown; the others are left out." * (shown < total)


def _plot_elementary_effects(optimizer: ScreeningEDA, ax: Axes) -> Axes:
    effects, space, chosen = optimizer.effects, optimizer.internals.record.space, optimizer.chosen_variables
    (means, deviations), places = np.abs(list(effects.values())).T, np.arange(len(effects))
    ax.barh(places - 0.2, means, 0.4, label="size of the mean (influence)")
    ax.barh(places + 0.2, deviations, 0.4, label="deviation (curvature, interaction)")
    names = wrapped_labels([space.names[space.column_of(key, "effects")] for key in effects])
    ax.set_yticks(places, [name + " *" * (key in chosen) for name, key in zip(names, effects, strict=True)])
    ax.set(xlabel="elementary effect over the full range", ylabel="parameter (* has covariances)")
    ax.invert_yaxis()
    legend_above(ax)
    return ax


def plot_effects(
    optimizer: Optimizer, parameters: Sequence[str | int] | None = None, objective: str | int = 0
) -> Array:
    """A panel for each parameter: the prediction averaged over the others, its 95% band, and the measured results.

    By default it shows the nine that matter most. `objective` may name a constraint too. It makes its own figure,
    and returns an array of axes.
    """
    model = modelled(optimizer, objective)
    box = optimizer.internals.record.space.box
    strongest = box.free[(-importances(model)[box.free]).argsort(kind="stable")[:MOST_PANELS]].tolist()
    columns = strongest if parameters is None else [box.column_of(key, "parameters") for key in parameters]
    if not columns or not set(columns) <= set(box.free):
        raise ValueError("parameters must be parameters that are not fixed")
    across = 2 if len(columns) == 4 else min(len(columns), 3)
    down = math.ceil(len(columns) / across)
    height = 3 + 1.2 * any(box.is_category[columns])
    figure = pyplot.figure(figsize=(1.4 + 3.2 * across, 0.6 + height * down), layout="constrained")
    axes: list[Axes] = []
    for place, column in enumerate(columns):
        axes.append(figure.add_subplot(down, across, place + 1, sharey=axes[0] if axes else None))
        _draw_effect(axes[-1], model, column)
        axes[-1].set_ylabel("" if place % across else output_label(optimizer, objective))
    values = model.in_units(model.transform.z)
    if values.min() > 0 and np.median(values) * 30 < values.max():
        axes[0].set_yscale("log")
    title = "Predicted, averaged over the other parameters, with 95% bands. Dots are measured results."
    figure.suptitle(title + _left_out(len(columns), box.dimension) + caveat(model), fontsize="medium", wrap=True)
    return np.array(axes)


def _draw_effect(ax: Axes, model: Predictor, column: int) -> None:
    box = model.model.space.box
    data = model.model.data
    is_usable, measured = model.model.measured(data, model.output.column)
    rows = data.rows[is_usable]
    is_shown = (
        box.active(rows)[:, column] & (box.low[column] <= rows[:, column]) & (rows[:, column] <= box.high[column])
    )
    tried = rows[is_shown, column]
    measured = model.output.offset + model.output.sign * measured[is_shown]
    settings = settings_along(box, column, POSITIONS)
    middle, low, high = partial_dependence(model, column, settings)
    order = None
    if isinstance(box.parameters[column], Categorical):
        # The best category first, unless they have an order of their own.
        order = (model.output.sign * middle).argsort(kind="stable") if box.is_category[column] else settings.astype(int)
        ax.errorbar(
            settings, middle[order], [(middle - low)[order], (high - middle)[order]], fmt="o", capsize=4, zorder=3
        )
        ax.set_xlim(-0.5, box.high[column] + 0.5)
        tried = order.argsort()[tried.astype(int)] + np.random.default_rng(0).uniform(-0.2, 0.2, len(tried))
    else:
        ax.fill_between(settings, low, high, alpha=0.25, linewidth=0)
        ax.plot(settings, middle, marker="o" if len(settings) < 10 else "", zorder=3)
    ax.scatter(tried, measured, s=9, color="0.45", alpha=0.6, linewidths=0)
    label_axis(ax, "x", box, column, order)

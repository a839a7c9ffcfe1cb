"""Which parameters matter, and how."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..algorithms import ScreeningEDA
from ..analysis.prediction import Predictor
from ..analysis.sensitivity import importances, partial_dependence
from ..common.arrays import Array
from ..optimizer import Optimizer
from ..space.box import Box
from ..space.parameters import Categorical
from .canvas import (
    Axes,
    caveats,
    draw_target,
    is_skewed,
    label_axis,
    legend_above,
    new_axes,
    outcome_label,
    pyplot,
    settings_along,
    wrapped_labels,
)
from .view import RunView

MOST_BARS = 30
MOST_PANELS = 9
MOST_PANELS_ACROSS = 3
POSITIONS = 30  # at which an effect is predicted
FEW_POSITIONS = 10  # fewer than these get a marker each
JITTER = 0.2  # how far the results of a category are spread to either side, so that they do not hide each other


def plot_ranking(optimizer: Optimizer, ax: Axes | None = None, *, objective: str | int | None = None) -> Axes:
    """Draw the parameters' `importances` as bars, largest first.

    A `ScreeningEDA` that has elementary effects shows those instead, unless `objective` is given.

    Args:
        optimizer: The run to draw.
        ax: The axes to draw on. By default, those of a new figure.
        objective: The name of any outcome, or an objective's place. By default, the shares are
            averaged over the objectives.

    Returns:
        The axes.

    Raises:
        ValueError: If the objective is unknown, or has too few results for a model.
    """
    view = RunView(optimizer)
    if isinstance(optimizer, ScreeningEDA) and optimizer.effects and objective is None:
        return _plot_elementary_effects(optimizer, view.box, new_axes(ax))

    shares = optimizer.importances(objective)
    if view.space.held is not None:
        shares = {name: shares[name] for name in itertools.compress(view.space.names, ~view.space.held.is_held)}
    names = sorted(shares, key=shares.__getitem__, reverse=True)[:MOST_BARS]
    percentages = [100 * shares[name] for name in names]
    ax = new_axes(ax)
    bars = ax.barh(range(len(names)), percentages)
    ax.bar_label(bars, fmt="%.0f%%", padding=3)
    ax.set_yticks(range(len(names)), wrapped_labels(names))
    ax.set_xlabel("share of the predicted variation (%)")
    ax.set_xlim(0, 1.12 * max(percentages))  # with room for the longest bar's label
    ax.invert_yaxis()
    title = [*_ranking_title(view, objective), *_left_out(len(names), len(shares))]
    ax.set_title("\n".join(title), fontsize="medium")
    return ax


def plot_effects(
    optimizer: Optimizer, parameters: Sequence[str | int] | None = None, objective: str | int = 0
) -> Array:
    """Draw each parameter's effect in a panel of a new figure.

    A panel has the prediction averaged over the other parameters, its 95% band, and the measured results.

    Args:
        optimizer: The run to draw.
        parameters: The parameters to show, by name or by place. By default, the nine that matter most.
        objective: The name of any outcome, or an objective's place.

    Returns:
        An array with the axes of each panel.

    Raises:
        ValueError: If a parameter is unknown or fixed, or the objective is unknown or has too few results for a model.
    """
    view = RunView(optimizer)
    box = view.box
    model = view.predictor(objective)
    if parameters is None:
        order = np.argsort(-importances(model)[box.free], kind="stable")
        columns = box.free[order[:MOST_PANELS]].tolist()
    else:
        columns = view.columns(parameters)
    if not columns or not set(columns) <= set(box.free):
        raise ValueError("parameters must be parameters that are not fixed")

    across = 2 if len(columns) == 4 else min(len(columns), MOST_PANELS_ACROSS)
    down = math.ceil(len(columns) / across)
    panel_height = 4.2 if box.is_category[columns].any() else 3  # the labels of categories need room
    figure = pyplot.figure(figsize=(1.4 + 3.2 * across, 0.6 + panel_height * down), layout="constrained")
    panels: list[Axes] = []
    for place, column in enumerate(columns):
        ax = figure.add_subplot(down, across, place + 1, sharey=panels[0] if panels else None)
        _draw_effect(ax, view, model, column)
        if place % across == 0:
            ax.set_ylabel(outcome_label(view.output_name(objective)))
        panels.append(ax)
    if is_skewed(model.in_units(model.transform.z)):
        panels[0].set_yscale("log")

    title = ["Predicted, averaged over the other parameters, with 95% bands. Dots are measured results."]
    if model.output.target is not None:
        title.append("The dashed line is the target.")
    title += _left_out(len(columns), box.dimension)
    title += caveats(model)
    figure.suptitle("\n".join(title), fontsize="medium", wrap=True)
    return np.array(panels)


def _ranking_title(view: RunView, objective: str | int | None) -> list[str]:
    if objective is None:
        if view.objective_count > 1:
            return ["What matters, on average over the objectives"]
        objective = 0
    return [f"What matters for {outcome_label(view.output_name(objective))}", *caveats(view.predictor(objective))]


def _left_out(shown: int, total: int) -> list[str]:
    if shown < total:
        return [f"{shown} of {total} parameters are shown; the others are left out."]
    return []


def _plot_elementary_effects(optimizer: ScreeningEDA, box: Box, ax: Axes) -> Axes:
    effects = optimizer.effects
    means, deviations = np.abs(list(effects.values())).T
    places = np.arange(len(effects))
    ax.barh(places - 0.2, means, height=0.4, label="size of the mean (influence)")
    ax.barh(places + 0.2, deviations, height=0.4, label="deviation (curvature, interaction)")

    labels = wrapped_labels([box.names[box.column_of(key, "effects")] for key in effects])
    chosen = optimizer.chosen_variables
    for place, key in enumerate(effects):
        if key in chosen:
            labels[place] += " *"
    ax.set_yticks(places, labels)
    ax.set(xlabel="elementary effect over the full range", ylabel="parameter (* has covariances)")
    ax.invert_yaxis()
    legend_above(ax)
    return ax


def _draw_effect(ax: Axes, view: RunView, model: Predictor, column: int) -> None:
    box = view.box
    tried, measured = _results_along(view, model, column)
    settings = settings_along(box, column, POSITIONS)
    middle, low, high = partial_dependence(model, column, settings)
    order = None
    if isinstance(box.parameters[column], Categorical):
        # The best category comes first, unless the choices have an order of their own.
        order = np.arange(len(settings))
        if box.is_category[column]:
            order = np.argsort(model.output.losses(middle), kind="stable")
        errors = np.array([middle - low, high - middle])
        ax.errorbar(settings, middle[order], errors[:, order], fmt="o", capsize=4, zorder=3)
        ax.set_xlim(-0.5, box.high[column] + 0.5)
        place_of_choice = order.argsort()
        jitter = np.random.default_rng(0).uniform(-JITTER, JITTER, len(tried))
        tried = place_of_choice[tried.astype(int)] + jitter
    else:
        ax.fill_between(settings, low, high, alpha=0.25, linewidth=0)
        ax.plot(settings, middle, marker="o" if len(settings) < FEW_POSITIONS else "", zorder=3)
    ax.scatter(tried, measured, s=9, color="0.45", alpha=0.6, linewidths=0)
    draw_target(ax, model.output.target)
    label_axis(ax, "x", box, column, order)


def _results_along(view: RunView, model: Predictor, column: int) -> tuple[Array, Array]:
    """Return the setting and the value of each result to show that has this parameter."""
    results = view.shown_results()
    results = results[np.isin(results.ids, model.ids) & view.box.active(results.rows)[:, column]]
    return results.rows[:, column], model.output.values(results)

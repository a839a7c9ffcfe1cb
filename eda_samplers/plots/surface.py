"""The predicted response over two parameters."""

from collections.abc import Sequence

import numpy as np

from ..analysis.outputs import Output
from ..analysis.prediction import Predictor
from ..analysis.sensitivity import importances
from ..common.arrays import Array
from ..optimizer import Optimizer
from ..space import Space
from ..space.box import Box
from ..space.parameters import Categorical
from .canvas import Axes, caveats, colour_map, label_axes, new_axes, outcome_label, settings_along
from .section import LEAST_AREA, Section, section_through
from .view import RunView

POSITIONS = 40  # along each axis
FEW_POSITIONS = 5  # an axis with no more than these is drawn in cells, without contours
CONTOUR_LEVELS = 14


class NoSurfaceError(ValueError):
    """The rules exclude every point of a surface."""


def plot_surface(
    optimizer: Optimizer,
    parameters: Sequence[str | int] | None = None,
    objective: str | int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the prediction over two parameters, with the others at the best settings.

    Where a rule excludes a point, the plot is blank. If that would be nearly everywhere, the other parameters move
    from the best settings as far as the rules demand, and the title says so.

    Args:
        optimizer: The run to draw.
        parameters: Two parameters, by name or by place. By default, the two that matter most.
        objective: The name of any outcome, or an objective's place.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If `parameters` are not two different parameters that are not fixed, if the rules leave no point
            to draw, or if the objective is unknown or has too few results for a model.
    """
    view = RunView(optimizer)
    box = view.box
    model = view.predictor(objective)
    columns = _most_important(view.space, model) if parameters is None else view.columns(parameters)
    if len(columns) != 2 or len(set(columns) & set(box.free)) != 2:
        raise ValueError("parameters must be two different parameters that are not fixed")

    best = _best_row(view, model.output)
    x = settings_along(box, columns[0], POSITIONS)
    y = settings_along(box, columns[1], POSITIONS)
    section = section_through(view.space, best, columns, x, y)
    if not section.is_valid.any():
        names = " and ".join(box.names[column] for column in columns)
        raise NoSurfaceError(f"the rules leave no surface over {names}: choose other parameters, or plot the effects")
    predicted = model.in_units(model.mean_z(section.rows)).reshape(section.is_valid.shape)
    values = np.ma.masked_array(predicted, mask=~section.is_valid)

    ax = new_axes(ax)
    colours = colour_map(is_high_good=model.output.sign < 0)
    label = f"predicted {outcome_label(view.output_name(objective))}"
    target = model.output.target
    is_smooth = _is_smooth(box, columns, section)
    shows_target = is_smooth and target is not None and values.min() < target < values.max()
    if shows_target:
        ax.contour(x, y, values, levels=[target], colors="tab:red", linestyles="--", linewidths=1.2, zorder=2)
    if is_smooth:
        ax.figure.colorbar(ax.contourf(x, y, values, levels=CONTOUR_LEVELS, cmap=colours), ax=ax, label=label)
    else:
        ax.figure.colorbar(ax.pcolormesh(x, y, values, cmap=colours, shading="nearest"), ax=ax, label=label)

    # Results outside the bounds must not widen the axes.
    x_limits = _limits(box, columns[0], ax.get_xlim())
    y_limits = _limits(box, columns[1], ax.get_ylim())
    ax.plot(*view.shown_results().rows[:, columns].T, "o", color="white", markeredgecolor="0.2", markersize=3.5)
    ax.plot(*best[0, columns], "*", color="tab:red", markeredgecolor="white", markersize=14, clip_on=False, zorder=4)
    label_axes(ax, box, columns)
    ax.set(xlim=x_limits, ylim=y_limits)

    title = ["Dots were tried, and the star is the best."]
    if shows_target:
        title.append("The dashed line is the target.")
    if section.is_adjusted:
        title.append("The others are as near the star as the rules allow.")
    elif box.dimension > 2:
        title.append("The other parameters are as at the star.")
    title += caveats(model)
    ax.set_title("\n".join(title), fontsize="medium")
    return ax


def _most_important(space: Space, model: Predictor) -> list[int]:
    """Return the columns of the two parameters that matter most, in the order of the axes."""
    box = space.box
    ranked = box.free[np.argsort(-importances(model)[box.free], kind="stable")]
    if space.dimension > 1:  # a part of a mixture that the others determine is an axis only if there is no other
        ranked = ranked[np.isin(ranked, space.free)]
    # The parameter with more categories goes on the y axis, where their labels have more room.
    category_counts = np.where(box.is_category, box.high + 1, 0)
    return sorted(ranked[:2].tolist(), key=lambda column: category_counts[column])


def _best_row(view: RunView, output: Output) -> Array:
    """Return the recommended row, or the row of the front that is best in this objective. (1, width)"""
    if view.objective_count == 1 and len(recommended := view.recommended_row()):
        return recommended
    best = view.record.best
    if not len(best):
        return view.box.nearest(view.model.data.rows[[0]])
    objectives = view.record.goals.objectives.outcomes
    place = objectives.index(output.outcome) if output.outcome in objectives else 0
    return best.rows[[best.losses[:, place].argmin()]]


def _is_smooth(box: Box, columns: list[int], section: Section) -> bool:
    """Return whether contours suit a section: both axes are fine, and the valid points fill an area."""
    if any(isinstance(box.parameters[column], Categorical) for column in columns):
        return False
    return min(section.is_valid.shape) > FEW_POSITIONS and section.area >= LEAST_AREA


def _limits(box: Box, column: int, drawn: tuple[float, float]) -> tuple[float, float]:
    """Return the limits of an axis. On a log scale they are the bounds, since a cell's edge may be negative."""
    if box.log[column]:
        return box.low[column], box.high[column]
    return drawn

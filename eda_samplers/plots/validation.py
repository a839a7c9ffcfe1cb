"""How well the model predicts."""

import numpy as np

from ..analysis.prediction import DEVIATIONS_95
from ..analysis.reporting import Accuracy, accuracy_of
from ..analysis.validation import cross_validate
from ..optimizer import Optimizer
from .canvas import Axes, is_skewed, new_axes, outcome_label
from .view import RunView

MOST_LABELS = 10


def plot_validation(optimizer: Optimizer, objective: str | int = 0, ax: Axes | None = None) -> Axes:
    """Draw each result as the others predict it, against what was measured. A good model keeps to the diagonal.

    Args:
        optimizer: The run to draw.
        objective: The name of any outcome, or an objective's place.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the objective is unknown, or has too few results for a model.
    """
    view = RunView(optimizer)
    model = view.predictor(objective)
    check = cross_validate(model)
    lowest = check.measured.min()
    highest = check.measured.max()

    ax = new_axes(ax)
    reach = DEVIATIONS_95 * check.deviation
    least, most = model.output.bounds
    errors = [np.minimum(reach, check.predicted - least), np.minimum(reach, most - check.predicted)]
    ax.errorbar(check.measured, check.predicted, errors, fmt="o", markersize=4, ecolor="0.8", elinewidth=1)
    ax.plot([lowest, highest], [lowest, highest], color="0.3", linewidth=1)
    for place in np.flatnonzero(np.isin(check.ids, model.doubted[:MOST_LABELS])):
        point = (check.measured[place], check.predicted[place])
        ax.plot(*point, "o", color="tab:orange", zorder=3)
        label = f"id {check.ids[place]}"
        ax.annotate(label, point, xytext=(0, 6), textcoords="offset points", ha="center", fontsize="small")
    if is_skewed(check.measured) and check.predicted.min() > 0:
        ax.set(xscale="log", yscale="log", ylim=(lowest / 3, highest * 3))

    ax.set_xlabel(f"measured {outcome_label(view.output_name(objective))}")
    ax.set_ylabel("predicted from the other results")
    ax.set_title(_title(accuracy_of(model)), fontsize="medium")
    return ax


def _title(accuracy: Accuracy) -> str:
    lines = [
        f"The model predicts {accuracy.rating}",
        f"R² = {accuracy.shown_r2:.2f}; {accuracy.coverage:.0%} lie within their 95% bars",
    ]
    if accuracy.shown_log_r2 is not None:
        lines.append(f"On the log scale by which it is rated, R² = {accuracy.shown_log_r2:.2f}")
    return "\n".join(lines)

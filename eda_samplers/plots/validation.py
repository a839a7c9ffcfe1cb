"""How well the model predicts."""

import numpy as np

from ..analysis.validation import cross_validate, rating
from ..optimizer import Optimizer
from .canvas import Axes, modelled, new_axes, output_label

MOST_LABELS = 10


def plot_validation(optimizer: Optimizer, objective: str | int = 0, ax: Axes | None = None) -> Axes:
    """Each result as the others predict it, against what was measured. A good model keeps to the diagonal."""
    model = modelled(optimizer, objective)
    check = cross_validate(model)
    ax = new_axes(ax)
    ax.errorbar(
        check.measured, check.predicted, 1.96 * check.deviation, fmt="o", markersize=4, ecolor="0.8", elinewidth=1
    )
    ends = [check.measured.min(), check.measured.max()]
    ax.plot(ends, ends, color="0.3", linewidth=1)
    for place in np.flatnonzero(np.isin(check.ids, model.doubted[:MOST_LABELS])):
        where = check.measured[place], check.predicted[place]
        ax.plot(*where, "o", color="tab:orange", zorder=3)
        ax.annotate(f"id {check.ids[place]}", where, (0, 6), textcoords="offset points", ha="center", fontsize="small")
    if min(ends[0], check.predicted.min()) > 0 and np.median(check.measured) * 30 < ends[1]:
        ax.set(xscale="log", yscale="log", ylim=(ends[0] / 3, ends[1] * 3))
    name = output_label(optimizer, objective)
    ax.set(xlabel=f"measured {name}", ylabel="predicted from the other results")
    ax.set_title(
        f"The model predicts {rating(model)}\nR² = {check.r2:.2f}; {check.coverage:.0%} lie within their 95% bars",
        fontsize="medium",
    )
    return ax

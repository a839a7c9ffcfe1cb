"""Which parameters matter."""

import numpy as np

from ..algorithms import ScreeningEDA
from ..optimizer import Optimizer, driver_of
from .canvas import Axes, column_of, new_axes, plain_text


def plot_ranking(optimizer: Optimizer, ax: Axes | None = None) -> Axes:
    """A `ScreeningEDA`'s elementary effects, strongest first. A star marks the parameters that have covariances."""
    if not isinstance(optimizer, ScreeningEDA):
        raise ValueError(f"only a ScreeningEDA ranks its parameters, and this is a {type(optimizer).__name__}")
    if not (effects := optimizer.effects):
        raise ValueError("there is no ranking until both phases of the first generation have been told")
    ax, (means, deviations), places = new_axes(ax), np.abs(list(effects.values())).T, np.arange(len(effects))
    ax.barh(places - 0.2, means, 0.4, label="size of the mean (influence)")
    ax.barh(places + 0.2, deviations, 0.4, label="deviation (curvature, interaction)")
    space, chosen = driver_of(optimizer).record.space, optimizer.chosen_variables
    ax.set_yticks(places, [plain_text(space.names[column_of(space, key)]) + " *" * (key in chosen) for key in effects])
    ax.set(xlabel="elementary effect over the full range", ylabel="parameter (* has covariances)")
    ax.invert_yaxis()
    ax.legend()
    return ax

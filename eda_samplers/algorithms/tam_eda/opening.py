"""Points that cover the space while there is nothing to model."""

import numpy as np

from ...common.arrays import Array
from ...space import Space
from .settings import SURVEY


def covering(space: Space, taken: Array, candidates: Array, scales: Array, rng: np.random.Generator) -> Array:
    """The candidates in order of how well they fill each parameter's gaps, with the categories seen least so far."""
    for column in np.flatnonzero(space.categorical):
        levels = int(space.levels[column])
        seen = np.bincount((taken[:, column] * levels).astype(int), minlength=levels)[:levels]
        candidates[:, column] = (rng.choice(np.flatnonzero(seen == seen.min()), len(candidates)) + 0.5) / levels
    candidates, taken = space.snap(candidates), taken[-SURVEY.covered :]
    crowding = np.exp(-np.abs(candidates[:, None] - taken) * (len(taken) + 1) / scales).sum((1, 2))
    return candidates[crowding.argsort(kind="stable")]

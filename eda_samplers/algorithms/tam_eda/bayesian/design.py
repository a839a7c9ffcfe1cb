"""The initial design: points that cover the space while there is nothing to model.

Each is the best of a few random candidates at filling the gaps of every parameter's range, so that the design is
close to a Latin hypercube at any size and around any points that are there already.
"""

import numpy as np

from ....common.arrays import Array
from ..state import SearchState

CANDIDATES = 16
COVERED = 96  # with more points than this, uniform draws cover as well


def uniform_draws(state: SearchState, count: int, centre: Array, sides: Array) -> Array:
    """In the box around `centre` that has these sides."""
    space = state.space
    if (space.region is not None or space.table is not None) and (not state.has_guess or sides.min() == 1):
        return space.sample(count, state.rng, gated=count <= CANDIDATES)
    corner = np.clip(space.to_quantiles(centre[None]) - sides / 2, 0, 1 - sides)
    return space.from_quantiles(corner + sides * state.rng.random((count, len(sides))))


def initial_design(state: SearchState, count: int, taken: Array, sides: Array) -> Array:
    """The start, if nothing was proposed yet, and then points that fill the gaps between those `taken` (n, D)."""
    novelty = state.context.novelty
    batch = state.space.snap(state.start[None])
    if state.age or novelty.pending or not novelty.is_new(batch)[0]:
        batch = batch[:0]
    while len(batch) < min(count, COVERED - len(taken)):
        candidates = uniform_draws(state, CANDIDATES, state.start, sides)
        ranked = _emptiest_first(state, np.vstack([taken, batch]), candidates, sides)
        batch = np.vstack([batch, novelty.first_new(ranked)])
    return np.vstack([batch, uniform_draws(state, count - len(batch), state.start, sides)])


def _emptiest_first(state: SearchState, taken: Array, candidates: Array, sides: Array) -> Array:
    """The candidates get the categories that were seen least so far."""
    space = state.space
    is_active = space.active(space.complete(taken))[:, space.free]  # a parameter counts only where it is active
    for column in np.flatnonzero(space.categorical):
        levels = int(space.levels[column])
        choices = (taken[is_active[:, column], column] * levels).astype(int).clip(0)
        seen = np.bincount(choices, minlength=levels)[:levels]
        candidates[:, column] = (state.rng.choice(np.flatnonzero(seen == seen.min()), len(candidates)) + 0.5) / levels
    candidates = space.snap(candidates)
    crowding = np.exp(-np.abs(candidates[:, None] - taken) * (len(taken) + 1) / sides) * is_active
    crowding = (crowding.sum(1) * space.active(space.complete(candidates))[:, space.free]).sum(1)
    return candidates[crowding.argsort(kind="stable")]

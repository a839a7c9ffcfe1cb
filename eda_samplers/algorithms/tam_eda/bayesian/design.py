"""The initial design: points that cover the space while there is nothing to model.

Each is the best of a few random candidates at filling the gaps of every parameter's range, so that the design is
close to a Latin hypercube at any size and around any points that are there already. If there are related
studies, their portfolio comes first.
"""

import numpy as np

from ....common.arrays import Array
from ....space import Space
from ..state import SearchState
from .portfolio import portfolio

PORTFOLIO = 5  # points, or half of a larger batch
CANDIDATES = 16
COVERED = 96  # with more points than this, uniform draws cover as well


def uniform_draws(state: SearchState, count: int, centre: Array, sides: Array) -> Array:
    """Draw unit points from the box around `centre` that has these sides."""
    space = state.space
    is_restricted = space.region is not None or space.table is not None
    is_narrowed = state.has_guess and sides.min() < 1
    if is_restricted and not is_narrowed:
        return space.sample(count, state.rng, gated=count <= CANDIDATES)
    corner = np.clip(space.to_quantiles(centre[None]) - sides / 2, 0, 1 - sides)
    return space.from_quantiles(corner + sides * state.rng.random((count, len(sides))))


def initial_design(state: SearchState, count: int, taken: Array, sides: Array) -> Array:
    """Return the portfolio or else the start, and then points that fill the gaps between those `taken`."""
    novelty = state.context.novelty
    portfolio_size = max(PORTFOLIO, state.parallelism // 2)
    batch = portfolio(state, min(count, portfolio_size - len(taken)), taken)
    if not len(batch):
        batch = _unused_start(state)
    while len(batch) < min(count, COVERED - len(taken)):
        candidates = uniform_draws(state, CANDIDATES, state.start, sides)
        ranked = _emptiest_first(state, np.vstack([taken, batch]), candidates, sides)
        batch = np.vstack([batch, novelty.first_new(ranked)])
    return np.vstack([batch, uniform_draws(state, count - len(batch), state.start, sides)])


def _unused_start(state: SearchState) -> Array:
    """Return the start (1, D) if nothing was proposed yet, or else no point."""
    novelty = state.context.novelty
    start = state.space.snap(state.start[None])
    if state.age or novelty.pending or not novelty.is_new(start)[0]:
        return np.empty((0, state.dimension))
    return start


def _emptiest_first(state: SearchState, taken: Array, candidates: Array, sides: Array) -> Array:
    """Give the candidates the categories that were seen least so far, and sort them from the least crowded on."""
    space = state.space
    is_active = _is_active(space, taken)  # a parameter counts only where it is active
    for column in np.flatnonzero(space.categorical):
        levels = int(space.levels[column])
        choices = (taken[is_active[:, column], column] * levels).astype(int).clip(0)
        seen = np.bincount(choices, minlength=levels)[:levels]
        rarest = np.flatnonzero(seen == seen.min())
        candidates[:, column] = (state.rng.choice(rarest, len(candidates)) + 0.5) / levels
    candidates = space.snap(candidates)
    gaps = np.abs(candidates[:, None] - taken) * (len(taken) + 1) / sides  # over those of an even spacing
    by_parameter = (np.exp(-gaps) * is_active).sum(1)
    crowding = (by_parameter * _is_active(space, candidates)).sum(1)
    return candidates[crowding.argsort(kind="stable")]


def _is_active(space: Space, points: Array) -> Array:
    return space.active(space.complete(points))[:, space.free]

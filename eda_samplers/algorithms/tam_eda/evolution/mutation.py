"""Mutations, which change some coordinates of a good point and keep the rest.

The decomposition mutation is that of Gao and Wood (2014), with the number of coordinates and the scale adapted from
a history of successes, as in SHADE (Tanabe and Fukunaga 2013). It improves from its first evaluation on, where
every model needs more results than there are parameters.
"""

import math

import numpy as np

from ....common.arrays import Array, reflect
from ....record.origin import Kind
from ....search.observations import Observations
from ....space import Space
from ..shares import SuccessShare
from ..state import SearchState
from ..strategy import Proposals, Strategy

LEAST_SCALE = 0.03  # these two span the upper part of the paper's schedule, its equation 4
LARGEST_SCALE = 0.6
DEGREES_OF_FREEDOM = 4  # the paper's
HALF_SHARE_DIMENSION = 40  # its largest share grows with the dimension, and is one half at this one
LEAST_SHARE = 0.02
PATIENCE = 0.5  # misses per dimension
MEMORY = 10  # successes
FROM_MEMORY = 0.5  # the share of the mutations that imitate one of those
JITTER = 0.4  # the deviation of the logarithm of what is remembered

NEIGHBOUR_SHARE = 0.15
SINGLE_STEPS = 0.7  # of an integer's moves
SPARE_NEIGHBOURS = 4  # drawn for each one wanted, as many are known already


def _other_levels(space: Space, quantiles: Array, cells: Array, rng: np.random.Generator) -> Array:
    """Move every discrete coordinate of these points by so many cells, or to another category."""
    levels = np.where(space.discrete, space.levels, 1)
    categories = (quantiles + np.ceil(rng.random(quantiles.shape) * (levels - 1)) / levels) % 1
    ahead = quantiles + cells / levels
    ahead = np.where((ahead < 0) | (ahead > 1), quantiles - cells / levels, ahead)
    return np.where(space.categorical, categories, reflect(ahead))


class DecompositionMutation(Strategy[SearchState]):
    """Takes a t step in some coordinates of the incumbent."""

    def __init__(self, state: SearchState) -> None:
        d = state.dimension
        self.success = SuccessShare(largest=1 / (1 + (HALF_SHARE_DIMENSION / d) ** 4), patience=PATIENCE * d)
        self.memory = np.empty((0, 2))  # the logarithms of the number of coordinates, and of the scale

    def share(self, state: SearchState) -> float:
        if not state.options["mutation"] or not len(state.incumbent):
            return 0.0
        least = 0.0 if state.runs.basin is None else LEAST_SHARE
        # Under noise a success is mostly luck, and with residuals a Gauss-Newton step gains far more.
        if state.noise.dominates or state.has_residuals:
            return least
        return max(self.success.value, least)

    def _draw_sizes(self, count: int, dimension: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the number of coordinates (n, 1) and the scale (n, 1) of each mutation."""
        lowest = np.log([1, LEAST_SCALE])
        highest = np.log([max(dimension / 2, 2), LARGEST_SCALE])
        logs = rng.uniform(lowest, highest, (count, 2))
        if len(self.memory):
            remembered = self.memory[rng.integers(len(self.memory), size=count)] + rng.normal(0, JITTER, (count, 2))
            logs = np.where(rng.random((count, 1)) < FROM_MEMORY, remembered.clip(lowest, highest), logs)
        sizes = np.exp(logs)
        return sizes[:, [0]], sizes[:, [1]]

    def propose(self, state: SearchState, count: int) -> Proposals:
        space = state.space
        rng = state.rng
        d = state.dimension
        numbers, scales = self._draw_sizes(count, d, rng)
        is_moved = rng.random((count, d)).argsort(1) < numbers - 0.5

        parent = space.to_quantiles(state.incumbent.points.clip(0, 1).repeat(count, 0))
        steps = scales * rng.standard_t(DEGREES_OF_FREEDOM, (count, d))
        sides = state.scales if state.runs.basin is None else 1.0  # at first it stays in the start region
        moved = reflect(parent + steps * sides)
        if space.discrete.any():
            cells = np.copysign(np.ceil(np.abs(steps) * np.where(space.discrete, space.levels, 1)), steps)
            moved = np.where(space.discrete, _other_levels(space, parent, cells, rng), moved)
        return Proposals.of(space.from_quantiles(np.where(is_moved, moved, parent)), Kind.MUTATION)

    def observe(self, state: SearchState, new: Observations) -> None:
        is_own = new.kinds == Kind.MUTATION
        if not is_own.any() or not len(state.incumbent):
            return
        successes = state.are_improvements(new)[is_own]
        self.success.observe(successes)
        for step in new.points[is_own][successes] - state.incumbent.points:
            moves = np.abs(step[np.abs(step) > 1e-9])
            if len(moves):
                logs = [math.log(len(moves)), math.log(moves.mean())]
                self.memory = np.vstack([self.memory[1 - MEMORY :], logs])


class NeighbourMutation(Strategy[SearchState]):
    """Gives the current run's best point another category, or moves an integer by one step or, seldom, by many."""

    def share(self, state: SearchState) -> float:
        if state.options["mutation"] and len(state.runs.best) and state.space.discrete.any():
            return NEIGHBOUR_SHARE
        return 0.0

    def propose(self, state: SearchState, count: int) -> Proposals:
        space = state.space
        rng = state.rng
        novelty = state.context.novelty
        drawn = SPARE_NEIGHBOURS * count
        columns = rng.choice(np.flatnonzero(space.discrete), (drawn, 1))
        cells = np.where(rng.random((drawn, 1)) < SINGLE_STEPS, 1, space.levels[columns] ** rng.random((drawn, 1)))
        parent = space.to_quantiles(state.runs.best.points[:1].repeat(drawn, 0))
        moved = _other_levels(space, parent, cells * rng.choice([-1, 1], (drawn, 1)), rng)
        is_moved = np.arange(state.dimension) == columns
        points = space.snap(space.from_quantiles(np.where(is_moved, moved, parent)))
        if not novelty.exhausted:
            points = points[novelty.is_new(points)]
        return Proposals.of(points[:count], Kind.NEIGHBOUR)

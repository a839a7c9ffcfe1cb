"""Replicates of the incumbent, which tell noise from ruggedness. An exact function pays for very few."""

import math

import numpy as np

from ...common.arrays import reflect
from ...models.noise import REPLICATE_DISTANCE
from ...record.origin import Kind
from ...search.observations import Observations
from .state import SearchState
from .strategy import Proposals, Strategy

FIRST = 16  # results before the first replicate
FIRST_AFTER_GUESS = 8
CLOSER = 0.5  # slight noise is measured again when the best results' spread has shrunk by this factor


class Replication(Strategy[SearchState]):
    """Repeats the incumbent early on, after each run that stalls, and while slight noise may come to dominate."""

    def __init__(self, state: SearchState) -> None:
        self.first = FIRST_AFTER_GUESS if state.follows_guess else FIRST
        self.has_replicated = False
        self.spread = math.inf  # of the best results, at the last replicate
        self.stalls = 0  # at the last replicate
        self.next_age = 0

    def share(self, state: SearchState) -> float:
        return 1.0 if self._is_due(state) else 0.0

    def _is_due(self, state: SearchState) -> bool:
        if state.noise.dominates or math.isfinite(state.space.size):
            return False
        if not len(state.incumbent) or state.incumbent.is_outside.any() or state.age < self.next_age:
            return False
        if state.runs.stalls > self.stalls:
            return True
        if state.noise.is_known:
            return state.noise.is_noisy and state.spread_of_best() < CLOSER * self.spread
        if self.has_replicated or not state.options["survey"] or state.has_residuals or state.is_flat:
            return False
        return state.age > 0 and state.successes >= self.first

    def propose(self, state: SearchState, count: int) -> Proposals:
        self._note_replicate(state)
        # Until its result is in, another would show nothing new.
        self.next_age = state.age + state.parallelism
        offsets = np.where(state.space.discrete, 0.0, REPLICATE_DISTANCE)
        return Proposals.of(reflect(state.incumbent.points + offsets), Kind.REPLICATE)

    def observe(self, state: SearchState, new: Observations) -> None:
        if np.count_nonzero(new.kinds == Kind.REPLICATE):
            self._note_replicate(state)

    def _note_replicate(self, state: SearchState) -> None:
        self.has_replicated = True
        self.spread = state.spread_of_best()
        self.stalls = state.runs.stalls

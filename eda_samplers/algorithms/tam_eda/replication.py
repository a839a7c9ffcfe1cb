"""Replicates of the incumbent, which tell noise from ruggedness. An exact function pays for very few."""

import math

import numpy as np

from ...common.arrays import reflect
from ...common.state import Stateful
from ...models.study_data import REPLICATE_DISTANCE
from ...record.origin import Kind
from ...search.observations import Observations
from .state import SearchState
from .strategy import Proposals

FIRST = 16  # results before the first replicate
FIRST_AFTER_GUESS = 8
CLOSER = 0.5  # slight noise is measured again when the best results' spread has shrunk by this factor


class Replication(Stateful):
    """One early on, one after each run that stalls, and more while slight noise may have come to dominate."""

    def __init__(self, state: SearchState) -> None:
        self.first = FIRST_AFTER_GUESS if state.follows_guess else FIRST
        self.spread = math.inf  # of the best results, at the last replicate
        self.stalls = 0
        self.next_age = 0

    def share(self, state: SearchState) -> float:
        if state.noise_dominates or state.space.size < math.inf or state.space.held is not None:
            return 0.0
        if not len(state.incumbent) or state.age < self.next_age:
            return 0.0
        if state.stalls > self.stalls:
            return 1.0
        if math.isnan(state.noise):
            is_wanted = state.options["survey"] and state.age > 0 and not (state.has_residuals or state.is_flat)
            return float(is_wanted and state.successes >= self.first and self.spread == math.inf)
        return float(state.is_noisy and state.spread_of_best() < CLOSER * self.spread)

    def propose(self, state: SearchState, count: int) -> Proposals:
        self._note(state)
        # Until its result is in, another would show nothing new.
        self.next_age = state.age + state.parallelism
        point = reflect(state.incumbent.points + REPLICATE_DISTANCE * ~state.space.discrete)
        return Proposals.of(point, Kind.REPLICATE)

    def observe(self, state: SearchState, new: Observations) -> None:
        if np.count_nonzero(new.kinds == Kind.REPLICATE):
            self._note(state)

    def _note(self, state: SearchState) -> None:
        self.spread = min(state.spread_of_best(), 1e308)
        self.stalls = state.stalls

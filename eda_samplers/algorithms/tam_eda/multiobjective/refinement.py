"""Shares points between scalarizations, which reach the front, and the filling of its gaps."""

import numpy as np

from ....common.arrays import SAFE_TO_SQUARE, Array
from ....search.observations import Observations
from ..strategy import Proposals, Strategy
from .gap_filling import GapFilling, around_front
from .scalarization import Scalarization
from .state import FrontState, FrontStrategy

END_WEIGHT = 0.03  # of the other objectives, so that an end does not give up much of them for nothing
EVENNESS = 4  # Dirichlet's parameter for the weights between the ends
DRIFT = 1.4  # a scalarization starts anew when the logarithms of the objectives' scales have moved so far apart
TYPICAL = 100  # the latest results, whose spread helps to scale a small front

# Points per dimension.
SHORTEST_STINT = 8  # of a scalarization
LONGEST_STINT = 25  # of one between the ends
GAPS_BEGIN = 3
GAPS_DOUBLE = 100


class FrontRefinement(Strategy[FrontState]):
    """Keeps a scalarization toward each end of the front, and one toward a place between that keeps changing."""

    def __init__(self, state: FrontState) -> None:
        self.objectives = len(state.weights)
        self.scalarizations: list[Scalarization] = []  # those toward the ends, and then the one between
        self.gap_filling = GapFilling()
        self.started = 0  # scalarizations
        self.proposed = 0
        self.credits = np.zeros(self.objectives + 2)  # the points that each of the `parts` is owed

    @property
    def parts(self) -> list[FrontStrategy]:
        return [*self.scalarizations, self.gap_filling]

    def share(self, state: FrontState) -> float:
        return 1.0

    def propose(self, state: FrontState, count: int) -> Proposals:
        self._rescale(state)
        self._renew_scalarizations(state)
        turns = self._allot(self._shares(state), count)
        self.proposed += count
        pairs = zip(self.parts, turns, strict=True)
        return Proposals.join([part.propose(state, turn) for part, turn in pairs if turn])

    def observe(self, state: FrontState, new: Observations) -> None:
        for part in self.parts:
            part.observe(state, new)

    def sample(self, state: FrontState, count: int, rng: np.random.Generator) -> Array:
        return around_front(state, count, rng)

    def _rescale(self, state: FrontState) -> None:
        results = state.latest.results
        losses = results.values[~results.ranks_last][-TYPICAL:]
        spreads = losses.clip(-SAFE_TO_SQUARE, SAFE_TO_SQUARE).std(0) if len(losses) else np.ones(self.objectives)
        state.front.rescale(spreads)

    def _renew_scalarizations(self, state: FrontState) -> None:
        if not self.scalarizations:
            self.scalarizations = [self._start(state, place) for place in range(self.objectives + 1)]
        for place in range(self.objectives + 1):
            if self._is_outdated(state, place):
                self.scalarizations[place] = self._start(state, place)

    def _is_outdated(self, state: FrontState, place: int) -> bool:
        """Return whether the scale of the objectives has changed much, or the time of the one between is up."""
        scalarization = self.scalarizations[place]
        age = scalarization.proposed / state.dimension
        if place == self.objectives and age >= LONGEST_STINT:
            return True
        return age >= SHORTEST_STINT and np.ptp(np.log(scalarization.spans) - np.log(state.front.spans)) >= DRIFT

    def _start(self, state: FrontState, place: int) -> Scalarization:
        if place < self.objectives:
            weights = np.where(np.arange(self.objectives) == place, 1, END_WEIGHT)
        elif self.started <= self.objectives:  # the first one between the ends aims at the middle
            weights = np.ones(self.objectives)
        else:
            weights = state.rng.dirichlet(np.full(self.objectives, EVENNESS))
        scalarization = Scalarization(state, number=self.started, weights=weights)
        self.started += 1
        return scalarization

    def _shares(self, state: FrontState) -> Array:
        """Return the share of each of the `parts`: half by a plan, and half by recent gain."""
        age = self.proposed / state.dimension
        if not len(state.front):
            planned = self._plan(ends=0, between=1, gaps=0)
        elif age < GAPS_BEGIN:
            planned = self._plan(ends=2, between=0, gaps=0)
        else:
            gaps = 2 if age < GAPS_DOUBLE else 4
            planned = self._plan(ends=2, between=1, gaps=gaps * (self.objectives - 1))
        gains = np.array([part.gain for part in self.parts])
        if age < GAPS_BEGIN or not gains.any():
            return planned
        return (planned + gains / gains.sum()) / 2

    def _plan(self, *, ends: float, between: float, gaps: float) -> Array:
        weights = np.append(np.full(self.objectives, ends / self.objectives), [between, gaps])
        return weights / weights.sum()

    def _allot(self, shares: Array, count: int) -> list[int]:
        """Round the shares of `count` down, and give the points that are left to the parts that are owed most."""
        self.credits = self.credits + count * shares
        turns = np.zeros(len(shares), int) if count < len(shares) else (count * shares).astype(int)
        for _ in range(count - turns.sum()):
            owed = np.where(shares > 0, self.credits - turns, -np.inf)
            turns[owed.argmax()] += 1
        self.credits -= turns
        return turns.tolist()

"""Shares each batch between strategies, of which it knows only the `Strategy` interface."""

from typing import Generic, TypeVar

import numpy as np

from ...common.arrays import Array
from ...search.observations import Observations
from ...search.search import Search
from .state import SearchState
from .strategy import Proposals, Strategy
from .traits import Trait, have

State = TypeVar("State", bound=SearchState)


def allot(share: float, count: int, rng: np.random.Generator) -> int:
    """Round a share of `count` at random. No credit is kept, so a search that was rebuilt shares as any other does."""
    if share <= 0:
        return 0
    if share >= 1:
        return count
    return int(share * count + rng.random())


class Scheduler(Generic[State], Search):
    """Each strategy in turn takes its share of the points that are left.

    Attributes:
        state: What all the strategies know.
        strategies: The strategies in their order. The last one must want all that is left.
        filler: The strategy that fills the batch if the last one falls short.
    """

    LEAST_MOVE = 1e-4
    USES_MODEL = True

    state: State
    strategies: list[Strategy[State]]
    filler: Strategy[State]

    def propose(self, count: int) -> tuple[Array, Array]:
        state = self.state
        state.prepare(count)
        parts: list[Proposals] = []
        left = count
        for strategy in self.strategies:
            if not left:
                break
            turns = allot(strategy.share(state), left, self.rng)
            if turns:
                parts.append(strategy.propose(state, turns))
                left -= len(parts[-1].points)
        if left:
            parts.append(self.filler.propose(state, left))
        self.publish()
        return Proposals.join(parts)

    def publish(self) -> None:
        for strategy in self.strategies:
            strategy.publish(self.state)

    def skip(self, kind: int) -> None:
        if not have(kind, Trait.EXTERNAL | Trait.GLOBAL):  # proposing those changes no strategy
            self.propose(1)

    def observe(self, new: Observations) -> None:
        for strategy in self.strategies:
            strategy.observe(self.state, new)
        self.state.add(new)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        for strategy in self.strategies:
            draws = strategy.sample(self.state, count, rng)
            if draws is not None:
                return draws
        return self.space.sample(count, rng)

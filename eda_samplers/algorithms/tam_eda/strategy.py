"""What a scheduler asks of each way to propose points. It uses nothing else of a strategy."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...common.arrays import Array, stacked
from ...common.state import Stateful
from ...record.origin import make_origins
from ...search.observations import Observations
from .state import SearchState

State = TypeVar("State", bound=SearchState, contravariant=True)


class Proposals(NamedTuple):
    """Points in unit coordinates (n, D), and the origin of each (n,)."""

    points: Array
    origins: Array

    @classmethod
    def of(cls, points: Array, kind: int) -> "Proposals":
        return cls(points, make_origins(len(points), kind=kind))

    @classmethod
    def join(cls, parts: list["Proposals"]) -> "Proposals":
        if len(parts) == 1:
            return parts[0]
        return cls(np.concatenate([part.points for part in parts]), stacked([part.origins for part in parts]))


@dataclass
class Belief(Stateful):
    """Where a strategy believes the minimum to be, when single results cannot be trusted.

    Attributes:
        value: The typical value there.
        point: The place, in unit coordinates. (D,)
        support: How many results the belief rests on.
    """

    value: float
    point: Array
    support: int = 0


class Strategy(Generic[State], Stateful, ABC):
    """A strategy reads the state, owns its constants and its kinds of points, and knows no other strategy.

    It learns what it needs of the others from the state, and from the traits of their results.
    """

    @abstractmethod
    def share(self, state: State) -> float:
        """Return how much it wants of the points that the strategies before it have left, from 0 to 1."""

    @abstractmethod
    def propose(self, state: State, count: int) -> Proposals:
        """Return at most `count` points."""

    def observe(self, state: State, new: Observations) -> None:
        """Take in results, whoever proposed them. The state does not hold them yet."""

    def publish(self, state: State) -> None:
        """Write into the state what the others may know. This is called after each batch of proposals."""

    def replay(self, state: State) -> None:
        """Adapt to the results so far as a proposal would. This is called now and then while a search is rebuilt."""

    def resume(self, state: State, told: Observations) -> None:
        """Get ready to go on. This is called once a rebuilt search has observed all that was told."""

    def belief(self) -> Belief | None:
        """Return where the minimum seems to be, if the strategy has a view of that. This changes nothing."""
        return None

    def sample(self, state: State, count: int, rng: np.random.Generator) -> Array | None:
        """Return draws from the strategy's distribution, if it has one. This changes nothing."""
        return None

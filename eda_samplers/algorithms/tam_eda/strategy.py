"""What the scheduler asks of each way to propose points."""

from enum import StrEnum
from typing import NamedTuple, Protocol

import numpy as np

from ...common.arrays import Array
from ...search.observations import Observations
from .state import SearchState


class Proposals(NamedTuple):
    points: Array  # (n, D), in unit coordinates
    kinds: Array  # (n,)

    @classmethod
    def of(cls, points: Array, kind: int) -> "Proposals":
        return cls(points, np.full(len(points), kind))

    @classmethod
    def join(cls, parts: list["Proposals"]) -> "Proposals":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


class Strategy(Protocol):
    """A strategy reads the state, owns its constants, and knows no other strategy."""

    def share(self, state: SearchState) -> float:
        """How much it wants of the points that the strategies before it have left, from 0 to 1."""

    def propose(self, state: SearchState, count: int) -> Proposals:
        """At most `count` points."""

    def observe(self, state: SearchState, new: Observations) -> None:
        """Take in results, whoever proposed them. The state does not hold them yet."""


class Ending(StrEnum):
    """Why a run or a descent ended."""

    CONVERGED = "its best values are equal"
    COLLAPSED = "its points are equal"
    HOPELESS = "it cannot catch up with the incumbent"
    STAGNATED = "it has not improved for long"
    ROUGH = "its values are unpredictable at a small scale"
    FAILING = "its evaluations fail"
    NOISY = "a replicate revealed noise"
    BLOCKED = "a rule or a failure is in its way"
    LOST = "its results do not come back as they were asked for"
    OVERTAKEN = "a better point was found far away"


def first_ending(*tests: tuple[Ending, object]) -> Ending | None:
    return next((ending for ending, holds in tests if holds), None)

"""What the strategies for several objectives know, and what those that work on the front have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.state import Stateful
from ....search.observations import Observations
from ....search.search import Context
from ..archive import Archive
from ..state import SearchState
from ..strategy import Proposals
from .front import ParetoFront

LATEST = 800  # results that are kept beside the front
WORTHWHILE = 1e-3  # a gain of scaled hypervolume that counts as a success
GAIN_RATE = 0.05  # the weight of the latest result in a recent gain


def weighted(results: Observations, offsets: Array, weights: Array) -> Observations:
    """Return the results with the weighted sum of their objectives as their one value. An overflow is a failure."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = (results.values - offsets) @ weights
    is_failed = np.isnan(values) | np.isposinf(values) | results.ranks_last
    return replace(
        results, values=np.where(is_failed, np.inf, values), violations=np.where(is_failed, np.inf, results.violations)
    )


class FrontState(SearchState):
    """The state of a search for several objectives. Its incumbent is the best in a sum of them.

    Attributes:
        front: The Pareto front.
        latest: The latest results, with all their objectives.
        gains: The scaled hypervolume that each of the results that are being observed has added to the front.
    """

    def __init__(self, context: Context) -> None:
        objectives = context.record.goals.objectives
        super().__init__(context, weights=np.ones(len(objectives)))
        self.front = ParetoFront(self.dimension, objectives.worst_losses.copy())
        self.latest = Archive(self.dimension, recent=LATEST, elite=0)
        self.gains = np.empty(0)

    def prepare(self, count: int) -> None:
        super().prepare(count)
        self.latest.read()

    def extend_front(self, new: Observations) -> None:
        self.gains = self.front.add(new)

    def are_improvements(self, new: Observations) -> Array:
        return self.gains > WORTHWHILE

    def add(self, new: Observations) -> None:
        objectives = len(self.weights)
        uneven = np.sqrt(np.arange(2, 2 + objectives))  # so that results that differ have different sums
        super().add(weighted(new, offsets=np.zeros(objectives), weights=uneven))
        self.latest.add(new)


class FrontStrategy(Stateful, ABC):
    """A way to improve the front. It does not choose its share, but earns it by its `gain`."""

    gain = 0.0  # of scaled hypervolume, for each of its recent points

    @abstractmethod
    def owns(self, new: Observations) -> Array:
        """Return which of these results are of its own points."""

    @abstractmethod
    def propose(self, state: FrontState, count: int) -> Proposals:
        """Return exactly `count` points."""

    def observe(self, state: FrontState, new: Observations) -> None:
        for gain in state.gains[self.owns(new)].tolist():
            self.gain += GAIN_RATE * (gain - self.gain)

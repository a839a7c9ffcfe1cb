"""One weighted sum of several objectives, searched by the default for a single objective."""

from dataclasses import replace

from ....common.arrays import Array
from ....record.origin import make_origins
from ....search.observations import Observations
from ..single_objective import DefaultSearch
from ..strategy import Proposals
from .state import FrontState, FrontStrategy, weighted

WARM_START = 6  # results per dimension


class Scalarization(FrontStrategy):
    """Minimizes a weighted sum, starting from the best results known. The objectives keep the scale they had then.

    Args:
        state: What all strategies know.
        number: Identifies its points, in their origins.
        weights: The weight of each scaled objective.
    """

    def __init__(self, state: FrontState, number: int, weights: Array) -> None:
        self.number = number
        self.offsets = state.front.best.copy()
        self.spans = state.front.spans.copy()
        self.weights = weights / state.front.spans
        self.proposed = 0
        self.search = DefaultSearch(state.context, self.weights)
        known = weighted(state.latest.results, self.offsets, self.weights)
        self._tell_foreign(known[known.order()[: WARM_START * state.dimension]])

    def owns(self, new: Observations) -> Array:
        return new.origins["number"] == self.number

    def _tell_foreign(self, results: Observations) -> None:
        if len(results):
            self.search.observe(replace(results, origins=make_origins(len(results))))

    def propose(self, state: FrontState, count: int) -> Proposals:
        points, origins = self.search.propose(count)
        origins["number"] = self.number
        self.proposed += count
        return Proposals(points, origins)

    def observe(self, state: FrontState, new: Observations) -> None:
        """Tell the search its own results, and those of others that beat its best."""
        super().observe(state, new)
        is_own = self.owns(new)
        sums = weighted(new, self.offsets, self.weights)
        if is_own.any():
            self.search.observe(sums[is_own])
        is_better = (sums.violations == 0) & (sums.values < self.search.state.best.value)
        self._tell_foreign(sums[~is_own & is_better])

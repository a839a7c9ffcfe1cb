"""One weighted sum of several objectives, searched by the default for a single objective."""

from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.state import Stateful
from ....record.origin import make_origins
from ....search.observations import Observations
from ....search.search import Context
from ..scheduler import DefaultSearch
from .front import ParetoFront

WARM_START = 6  # results per dimension


def weighted(results: Observations, offsets: Array, weights: Array) -> Observations:
    with np.errstate(over="ignore", invalid="ignore"):
        values = (results.values - offsets) @ weights
    failed = ~(values < np.inf) | (results.violations == np.inf)
    return replace(
        results, values=np.where(failed, np.inf, values), violations=np.where(failed, np.inf, results.violations)
    )


class Scalarization(Stateful):
    """It starts from the best results known. The scale of the objectives stays as it was then."""

    def __init__(self, context: Context, number: int, weights: Array, front: ParetoFront, known: Observations) -> None:
        self.number = number
        self.offsets = front.best.copy()
        self.spans = front.spans.copy()
        self.weights = weights / front.spans
        self.proposed = 0
        self.gain = 0.0  # of hypervolume, for each of its recent points
        self.search = DefaultSearch(context, self.weights)
        known = weighted(known, self.offsets, self.weights)
        self._tell_foreign(known[known.order()[: WARM_START * context.space.dimension]])

    def _tell_foreign(self, results: Observations) -> None:
        if len(results):
            self.search.observe(replace(results, origins=make_origins(len(results))))

    def propose(self, count: int) -> tuple[Array, Array]:
        points, origins = self.search.propose(count)
        origins["number"] = self.number
        self.proposed += count
        return points, origins

    def observe(self, new: Observations) -> None:
        """Its own results, and those of others that beat its best."""
        new = weighted(new, self.offsets, self.weights)
        is_own = new.origins["number"] == self.number
        if is_own.any():
            self.search.observe(new[is_own])
        self._tell_foreign(new[~is_own & (new.violations == 0) & (new.values < self.search.state.best[1])])

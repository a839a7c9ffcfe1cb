"""One weighting of several objectives, searched by the default for a single objective."""

from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...record.origin import make_origins
from ...search.results import Results
from ...search.search import Search
from .archive import Archive
from .default import DefaultSearch
from .settings import FRONT, scaled
from .trade_offs import TradeOffs


class Descent(Stateful):
    """It starts from the best results known. The scale of the objectives stays as it was then."""

    def __init__(self, search: Search, number: int, weights: Array, front: TradeOffs, archive: Archive) -> None:
        self.number, self.offsets, self.weights = number, front.best.copy(), weights / front.spans
        self.spans, self.spent, self.gain = front.spans.copy(), 0, 0.0
        self.search = DefaultSearch(
            search.space, search.settings, search.options, search.rng, search.novelty, inner=True
        )
        known = self._weighted(archive.results)
        best = known.order()[: int(scaled(FRONT.warm_start, search.dimension))]
        self._tell_foreign(known[best], archive.constraints[best] if archive.constraints.size else None)

    def _weighted(self, results: Results) -> Results:
        with np.errstate(over="ignore", invalid="ignore"):
            values = (results.values - self.offsets) @ self.weights
        failed = ~(values < np.inf) | (results.violations == np.inf)
        return Results(
            results.points,
            np.where(failed, np.inf, values),
            np.where(failed, np.inf, results.violations),
            results.origins,
        )

    def _tell_foreign(self, results: Results, constraints: Array | None) -> None:
        self.search.learn(replace(results, origins=make_origins(len(results))), None, constraints)

    def propose(self, count: int) -> tuple[Array, Array]:
        points, origins = self.search.propose(count)
        origins["number"], self.spent = self.number, self.spent + count
        return points, origins

    def learn(self, results: Results, constraints: Array | None) -> None:
        """Its own results, and those of others that beat its best."""
        results, ours = self._weighted(results), results.origins["number"] == self.number
        if ours.any():
            self.search.learn(results[ours], None, None if constraints is None else constraints[ours])
        better = ~ours & (results.violations == 0) & (results.values < self.search.schedule.record[1])
        if better.any():
            self._tell_foreign(results[better], None if constraints is None else constraints[better])

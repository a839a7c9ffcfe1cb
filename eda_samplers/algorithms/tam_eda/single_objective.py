"""TAM-EDA for one objective and small budgets: its strategies, in their order. `docs/tam-eda.md` has the map."""

import itertools

import numpy as np

from ...common.arrays import Array
from ...search.observations import Observations
from ...search.search import Context
from .bayesian.optimization import BayesianOptimization
from .evolution.coordinate_search import CoordinateSearch
from .evolution.mutation import DecompositionMutation, NeighbourMutation
from .recommendation import recommendation
from .replication import Replication
from .restarts import RunSequence
from .scheduler import Scheduler
from .state import SearchState
from .traits import Trait, have

REPLAYED_PARTS = 120  # each costs a fit of the surrogate
REPLAY_WORK = 50_000  # so there are at most this many over D^2
REPLAY_GROWTH = 1.03  # of each part over the one after it
REPLAYED_RUNS = 20


class DefaultSearch(Scheduler[SearchState]):
    """The default search for one objective.

    Args:
        context: The run and the space to search.
        weights: If given, it minimizes this weighted sum of several objectives, without Bayesian optimization.
    """

    def __init__(self, context: Context, weights: Array | None = None) -> None:
        self.state = SearchState(context, np.ones(1) if weights is None else weights)
        super().__init__(context)

    def begin(self) -> None:
        state = self.state
        mutation = DecompositionMutation(state)
        self.strategies = [Replication(state)]
        if not state.has_several_objectives:
            self.strategies.append(BayesianOptimization(state))
        self.strategies += [CoordinateSearch(), mutation, NeighbourMutation(), RunSequence(state)]
        self.filler = mutation

    def propose(self, count: int) -> tuple[Array, Array]:
        """Return points, whose origins name the run during which they were proposed."""
        points, origins = super().propose(count)
        origins["run"] = self.state.runs.number
        origins["population"] = self.state.runs.is_population
        return points, origins

    def catch_up(self, told: Observations, residuals: dict[int, Array]) -> None:
        """Replay the latest results a few at a time, so that the strategies can find their shape again."""
        state = self.state
        state.has_residuals = bool(residuals)
        for first, last in itertools.pairwise(_replay_edges(told, list(residuals), self.dimension)):
            part = told[np.arange(first, last)]
            part.residuals = residuals[first][None] if first in residuals else None
            self.observe(part)
            if have(part.kinds, Trait.GLOBAL).all() or have(part.kinds, Trait.EXTERNAL).all():
                continue  # no strategy with a state of its own was asked in between
            for strategy in self.strategies:
                strategy.replay(state)
        for strategy in self.strategies:
            strategy.resume(state, told)
        self.publish()

    def recommend(self) -> Array | None:
        beliefs = [strategy.belief() for strategy in self.strategies]
        held = [belief for belief in beliefs if belief is not None]
        return recommendation(self.state, min(held, key=lambda belief: belief.value, default=None))


def _replay_edges(told: Observations, singled_out: list[int], dimension: int) -> list[int]:
    """Return the place where each part starts, and then the end. The parts are few, and get smaller toward the end.

    Each run begins a part, and each result that is `singled_out` is a part of its own.
    """
    count = len(told)
    parts = int(min(REPLAYED_PARTS, max(REPLAY_WORK / dimension**2, 1)))
    sizes = np.ceil(REPLAY_GROWTH ** np.arange(parts) / 2)
    if told.origins["population"][-1]:  # it learns by generations
        sizes = np.maximum(sizes, dimension)
    starts = count - sizes.cumsum().astype(int)
    starts = starts[starts > 0]
    is_external = have(told.kinds, Trait.EXTERNAL)
    starts = starts[~(is_external[starts] & is_external[starts - 1])]  # old data stay in one piece

    latest_runs = np.maximum.accumulate(told.origins["run"])
    restarts = np.flatnonzero(np.diff(latest_runs) > 0)[-REPLAYED_RUNS:] + 1
    after_singled_out = [place + 1 for place in singled_out]
    return sorted({0, count, *starts.tolist(), *restarts.tolist(), *singled_out, *after_singled_out})

"""TAM-EDA for small budgets: shares each batch between the strategies. `docs/tam-eda.md` has the map."""

import itertools

import numpy as np

from ...common.arrays import Array
from ...record.origin import Kind, make_origins
from ...search.observations import Observations
from ...search.search import Context, Search
from .bayesian.optimization import BayesianOptimization
from .evolution.coordinate_search import CoordinateSearch
from .evolution.mutation import DecompositionMutation, NeighbourMutation
from .noise import recommendation
from .replication import Replication
from .restarts import RunSequence
from .state import SearchState
from .strategy import Proposals, Strategy

REPLAYED_PARTS = 120  # each costs a fit of the surrogate
REPLAY_WORK = 50_000  # so there are at most this many over D^2
REPLAY_GROWTH = 1.03  # of each part over the one after it
REPLAYED_RUNS = 20


def allot(share: float, count: int, rng: np.random.Generator) -> int:
    """Stochastic rounding. It keeps no credit, so a search that was rebuilt shares as any other does."""
    return int(share * count + rng.random()) if 0 < share < 1 else int(share) * count


def parallelism(state: SearchState, count: int) -> int:
    return count + int(np.count_nonzero(state.pending()[1] < 1))


class DefaultSearch(Search):
    """Each strategy in turn takes its share of the points that are left, and the runs take the rest.

    Args:
        weights: Make it the search for one weighted sum of several objectives, which has no Bayesian optimization.
    """

    LEAST_MOVE = 1e-4
    USES_MODEL = True

    def __init__(self, context: Context, weights: Array | None = None) -> None:
        self.state = SearchState(context, np.ones(1) if weights is None else weights)
        super().__init__(context)

    def begin(self) -> None:
        state = self.state
        self.runs = RunSequence(state)
        self.mutation = DecompositionMutation(state)
        self.coordinates = CoordinateSearch()
        bayesian = [BayesianOptimization(state)] * (self.objectives == 1)
        self.strategies: list[Strategy] = [
            Replication(state),
            *bayesian,
            self.coordinates,
            self.mutation,
            NeighbourMutation(),
            self.runs,
        ]

    def propose(self, count: int) -> tuple[Array, Array]:
        state = self.state
        state.parallelism = parallelism(state, count)
        parts: list[Proposals] = []
        left = count
        for strategy in self.strategies:
            if left and (turns := allot(strategy.share(state), left, self.rng)):
                parts.append(strategy.propose(state, turns))
                left -= len(parts[-1].points)
        points, kinds = Proposals.join(parts)
        self._replace_copies(points, kinds)
        self._note_progress()
        return points, make_origins(count, kind=kinds, run=self.runs.number, population=self.runs.is_population)

    def _replace_copies(self, points: Array, kinds: Array) -> None:
        """A run that has converged on a corner draws the incumbent again and again. It is told that result for free."""
        state = self.state
        if not len(state.incumbent) or state.is_noisy or self.space.discrete.all():
            return
        is_copy = (points.clip(0, 1) == state.incumbent.points).all(1) & (kinds == Kind.DRAW)
        if copies := int(np.count_nonzero(is_copy)):
            known = state.incumbent[np.zeros(copies, int)]
            known.origins = make_origins(copies, kind=Kind.DRAW, run=self.runs.number)
            self.runs.observe(state, known)
            points[is_copy], kinds[is_copy] = self.mutation.propose(state, copies)

    def skip(self, kind: int) -> None:
        if kind not in (Kind.UNKNOWN, Kind.BAYESIAN):  # which follow from the results alone
            self.propose(1)

    def observe(self, new: Observations) -> None:
        for strategy in self.strategies:
            strategy.observe(self.state, new)
        self.state.add(new)

    def _note_progress(self) -> None:
        state = self.state
        state.run_best = self.runs.run.elite
        state.basin = self.runs.settled_basin()
        state.stalls = self.runs.stalls
        state.is_separable = self.coordinates.is_on

    def catch_up(self, told: Observations, residuals: dict[int, Array]) -> None:
        """The latest results are replayed a few at a time, so that the current run finds its shape again."""
        self.state.has_residuals = bool(residuals)
        for first, last in itertools.pairwise(_replay_edges(told, list(residuals), self.dimension)):
            part = told[np.arange(first, last)]
            part.residuals = residuals[first][None] if first in residuals else None
            self.observe(part)
            if (part.kinds != Kind.BAYESIAN).any() and (part.kinds != Kind.UNKNOWN).any():
                self.runs.replay(self.state)
        self.runs.resume(self.state, told)
        self._note_progress()

    def recommend(self) -> Array | None:
        return recommendation(self.state, self.runs.best_estimate(), self.runs.population_results)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        return self.runs.run.draw(count, rng)


def _replay_edges(told: Observations, singled_out: list[int], dimension: int) -> list[int]:
    """The place where each part starts, then the end. The parts get smaller toward the end, and are few.

    Each run begins a part, and each result that is `singled_out` is a part of its own.
    """
    count = len(told)
    parts = int(min(REPLAYED_PARTS, max(REPLAY_WORK / dimension**2, 1)))
    sizes = np.ceil(REPLAY_GROWTH ** np.arange(parts) / 2)
    if told.origins["population"][-1]:  # it learns by generations
        sizes = np.maximum(sizes, dimension)
    starts = count - sizes.cumsum().astype(int)
    starts = starts[starts > 0]
    starts = starts[(told.kinds[starts] != Kind.UNKNOWN) | (told.kinds[starts - 1] != Kind.UNKNOWN)]
    restarts = np.flatnonzero(np.diff(np.maximum.accumulate(told.origins["run"])) > 0)[-REPLAYED_RUNS:] + 1
    return sorted({0, count, *starts.tolist(), *restarts.tolist(), *singled_out, *(i + 1 for i in singled_out)})

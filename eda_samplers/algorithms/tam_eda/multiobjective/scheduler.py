"""TAM-EDA for several objectives: Bayesian optimization opens, scalarizations reach the front, and gaps are filled."""

import numpy as np

from ....common.arrays import Array, stacked
from ....record.origin import Kind, make_origins
from ....search.maximizer import perturbed
from ....search.observations import Observations
from ....search.search import Search
from ..archive import Archive
from ..bayesian.optimization import BayesianOptimization
from ..replication import Replication
from ..scheduler import allot, parallelism
from ..state import SearchState
from .front import ParetoFront
from .gap_filling import fill_gap
from .scalarization import Scalarization, weighted

LATEST = 800  # results that are kept beside the front
WORTHWHILE = 1e-3  # a gain of scaled hypervolume that counts as a success
END_WEIGHT = 0.03  # of the other objectives, so that an end does not give up much of them for nothing
EVENNESS = 4  # Dirichlet's parameter for the weights between the ends
STINTS = (8, 25)  # results per dimension: the fewest of a scalarization, and the most of one between the ends
DRIFT = 1.4  # one starts anew when the logarithms of the objectives' scales have moved so far apart
AGES = (3, 100)  # results per dimension at which gaps begin to be filled, and get twice the share
GAIN_RATE = 0.05
MODELLED_GAPS = 32  # points of one `ask` that get a surrogate each
BLIND_WIDTH = 0.05


class MultiObjectiveSearch(Search):
    """There is a scalarization toward each end of the front, and one toward a place between that keeps changing."""

    LEAST_MOVE = 1e-4
    USES_MODEL = True

    def begin(self) -> None:
        self.state = SearchState(self.context, np.ones(self.objectives))  # which is told the objectives' sum
        self.replication = Replication(self.state)
        self.bayesian = BayesianOptimization(self.state)
        self.front = ParetoFront(self.dimension, self.context.record.goals.objectives.worst_losses.copy())
        self.archive = Archive(self.dimension, LATEST, 0)
        self.scalarizations: list[Scalarization] = []
        self.started = 0
        self.shared = 0  # points, between the scalarizations and the gaps
        self.gap_gain = 0.0
        self.credits = np.zeros(self.objectives + 2)

    def propose(self, count: int) -> tuple[Array, Array]:
        state = self.state
        state.parallelism = parallelism(state, count)
        self.archive.read()
        parts = []
        for strategy in (self.replication, self.bayesian):
            share = 1.0 if strategy is self.bayesian and state.successes < 2 else strategy.share(state)
            if count and (turns := allot(share, count, self.rng)):
                points, kinds = strategy.propose(state, turns)
                parts.append((points, make_origins(len(points), kind=kinds)))
                count -= len(points)
        if count:
            self._renew_scalarizations()
            *counts, gaps = self._share(count)
            parts += [each.propose(turns) for each, turns in zip(self.scalarizations, counts, strict=True) if turns]
            parts.append((self._fill_gaps(gaps), make_origins(gaps, kind=Kind.GAP)))
        return np.vstack([points for points, _ in parts]), stacked([origins for _, origins in parts])

    def _renew_scalarizations(self) -> None:
        """When the scale of the objectives has changed much, and the one between the ends when its time is up."""
        results = self.archive.results
        known = results.values[results.violations < np.inf][-100:]
        self.front.rescale(known.clip(-1e150, 1e150).std(0) if len(known) else np.ones(self.objectives))
        for place in range(self.objectives + 1):
            if place < len(self.scalarizations):
                old = self.scalarizations[place]
                age = old.proposed / self.dimension
                has_drifted = age >= STINTS[0] and np.ptp(np.log(old.spans) - np.log(self.front.spans)) >= DRIFT
                if not (has_drifted or (place == self.objectives and age >= STINTS[1])):
                    continue
            new = Scalarization(self.context, self.started, self._weights(place), self.front, results)
            self.scalarizations[place : place + 1] = [new]
            self.started += 1

    def _weights(self, place: int) -> Array:
        if place < self.objectives:
            return np.where(np.arange(self.objectives) == place, 1, END_WEIGHT)
        if self.started <= self.objectives:
            return np.ones(self.objectives)
        return self.rng.dirichlet(np.full(self.objectives, EVENNESS))

    def _share(self, count: int) -> list[int]:
        """The points of each scalarization, and last of the gaps: half by a plan, and half by recent gain."""
        age = self.shared / self.dimension
        ends = np.full(self.objectives, 2 / self.objectives)
        if not len(self.front):
            planned = np.r_[0 * ends, 1, 0]
        elif age < AGES[0]:
            planned = np.r_[ends, 0, 0]
        else:
            planned = np.r_[ends, 1, (2 if age < AGES[1] else 4) * (self.objectives - 1)]
        shares = planned / planned.sum()
        gains = np.array([*(each.gain for each in self.scalarizations), self.gap_gain])
        if age >= AGES[0] and gains.any():
            shares = (shares + gains / gains.sum()) / 2
        self.shared += count
        self.credits = self.credits + count * shares
        turns = np.zeros(len(shares), int) if count < len(shares) else (count * shares).astype(int)
        for _ in range(count - turns.sum()):
            turns[np.where(shares > 0, self.credits - turns, -np.inf).argmax()] += 1
        self.credits -= turns
        return turns.tolist()

    def _fill_gaps(self, count: int) -> Array:
        """In a huge batch, the rest are drawn around the front without a model."""
        points = [fill_gap(self.state, self.front, self.archive.results) for _ in range(min(count, MODELLED_GAPS))]
        if count > len(points):
            return np.vstack([*points, self.sample_model(count - len(points), self.rng)])
        return np.reshape(points, (count, self.dimension))

    def skip(self, kind: int) -> None:
        if kind not in (Kind.UNKNOWN, Kind.BAYESIAN):  # which follow from the results alone
            self.propose(1)

    def observe(self, new: Observations) -> None:
        gains = self.front.add(new)
        self.bayesian.observe_successes(self.state, gains[new.kinds == Kind.BAYESIAN] > WORTHWHILE)
        # Uneven weights, so that results that differ have different sums.
        sums = weighted(new, np.zeros(self.objectives), np.sqrt(np.arange(2, 2 + self.objectives)))
        self.replication.observe(self.state, sums)
        self.state.add(sums)
        self.archive.add(new)
        for gain in gains[new.kinds == Kind.GAP].tolist():
            self.gap_gain += GAIN_RATE * (gain - self.gap_gain)
        for each in self.scalarizations:
            each.observe(new)
            for gain in gains[new.origins["number"] == each.number].tolist():
                each.gain += GAIN_RATE * (gain - each.gain)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        if not len(self.front):
            return self.space.sample(count, rng)
        return perturbed(self.space, self.front.points, BLIND_WIDTH * self.state.scales, count, rng)

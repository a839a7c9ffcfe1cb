"""The sequence of runs: local searches from new starts, and population searches that grow each time.

The two kinds share the evaluations much as in BIPOP-CMA-ES (Hansen 2009). A point's origin names its run. So a late
result stays out of a later run, and optimizers that share their results also share their restarts.
"""

import math

import numpy as np

from ...common.arrays import Array, reflect
from ...common.state import Stateful
from ...record.origin import Kind, Origin
from ...search.observations import Observations
from ...search.recommendation import Estimate, best_predicted
from .evolution.population import PopulationSearch
from .local.descent import LocalDescent
from .run import Run
from .state import SearchState
from .strategy import Ending, Proposals

# First deviations, as shares of the ranges.
FIRST_WIDTH = 0.2  # the first run should see most of the box
GUESS_WIDTH = 0.1  # of the region around a guess
RESTART_WIDTH = 0.1  # later local ones should stay in the basin that they start in
REFINING_WIDTH = 0.01  # around an incumbent that no run found
POPULATION_WIDTH = 0.15
NOISY_WIDTH = 0.06  # under noise a run starts where the minimum seems to be
LOCAL_MARGIN = 0.1  # starts keep this far from the bounds
POPULATION_MARGIN = 0.35

POPULATION_FACTOR = 2.5  # the first population, over CMA-ES's 4 + 3 ln D
NOISY_POPULATION_FACTOR = 1.3
DOUBLINGS = 4
FIRST_DESCENTS = 2.5  # local runs that cost as much as so many of the longest come before a population
SPARE_DESCENTS = 5  # later they get that many, and half of what populations got
FIT_RUNS = 10  # a fit from residuals descends so fast that it gets this many local runs first
FIT_RATIO = 4  # and then this many evaluations for each of a population

GUESS_SCATTER = 0.5  # of that region, over which later starts lie
POSTPONED = 2  # runs that try other basins before that
FAR = 50  # a point is in another basin beyond so many of the run's deviations
SETTLED_SIZE = 1e-4  # a run this small has chosen its basin
STALLS = (Ending.STAGNATED, Ending.ROUGH, Ending.FAILING, Ending.OVERTAKEN)


class RunSequence(Stateful):
    def __init__(self, state: SearchState) -> None:
        self.run: Run = _first_run(state)
        self.trusts_guess = state.has_guess
        self.number = 0
        self.interruption: Ending | None = None
        self.local_results = 0
        self.population_results = 0
        self.populations = 0
        self.longest = 0  # the results of the longest local run
        self.stalls = 0
        self.best_run = 0  # which found the incumbent
        self.needs_refining = False  # the incumbent comes from another strategy
        self.polishing_run = -1  # which takes up a descent that was left before its last digits
        self.knows_noise = False
        self.estimate: Estimate | None = None  # the best of the finished runs'

    @property
    def is_population(self) -> bool:
        return isinstance(self.run, PopulationSearch)

    def settled_basin(self) -> int:
        return self.best_run if self.best_run < self.number or self.run.size < SETTLED_SIZE else -1

    def share(self, state: SearchState) -> float:
        return 1.0

    def propose(self, state: SearchState, count: int) -> Proposals:
        if self.trusts_guess and not state.has_guess and not self.number and not len(self.run.elite):
            known = self.run.archive.peek()
            self.run = _first_run(state)
            self.trusts_guess = False
            if len(known):
                self.run.observe(state, known)
        if state.noise_dominates and not self.knows_noise:
            self.knows_noise = True
            self.interruption = Ending.NOISY
            self.populations = 0
            self.needs_refining = False
        if not (state.options["restarts"] and (self.interruption or self.run.ending)):
            self.run.update(state)
            if isinstance(self.run, LocalDescent):
                self.run.consider_descent(state)
        if state.options["restarts"] and (ending := self.interruption or self.run.ending):
            self._restart(state, ending)
        return self.run.propose(state, count)

    def observe(self, state: SearchState, new: Observations) -> None:
        is_current = self._follow_restarts(state, new)
        if new.beat(state.best).any():
            self._note_incumbent(state, new.best(1))
        kinds = new.kinds
        is_own = is_current & ((kinds <= Kind.NEIGHBOUR) | (kinds == Kind.QUASI_NEWTON)) & (kinds != Kind.UNKNOWN)
        if self.is_population:
            self.population_results += int(np.count_nonzero(is_own))
        else:
            self.local_results += int(np.count_nonzero(is_own | (kinds == Kind.BAYESIAN)))
        is_used = is_own | (kinds == Kind.UNKNOWN)
        if self.best_run == self.number and not (
            self.is_population or state.follows_guess
        ):  # the other strategies search near this run
            is_used |= (kinds == Kind.BAYESIAN) | (kinds == Kind.MUTATION)
        is_used &= ~new.is_outside
        if not is_used.all():
            new = new[is_used]
        if len(new) > 1 and (new.kinds == Kind.UNKNOWN).all():  # old data: what a bounded archive keeps is the best
            new = new[new.order()[::-1]]
        if len(new):
            self.run.observe(state, new)

    def _follow_restarts(self, state: SearchState, new: Observations) -> Array:
        """Join a later run that another optimizer began. Returns which results are of the run that is then on."""
        numbers = new.origins["run"]
        latest = int(numbers.argmax())
        if numbers[latest] > self.number:
            self.knows_noise = state.noise_dominates
            is_population = bool(new.origins["population"][latest])
            self._start(state, int(numbers[latest]), is_population, new.points[latest].copy())
        return numbers == self.number

    def _note_incumbent(self, state: SearchState, best: Observations) -> None:
        """One from another strategy gets a run of its own, unless this run improves on it."""
        origin = Origin(*best.origins[0].item())
        is_foreign = origin.kind in (Kind.UNKNOWN, Kind.BAYESIAN, Kind.MUTATION, Kind.COORDINATE)
        if origin.kind == Kind.REPLICATE:
            return
        self.needs_refining = is_foreign and not state.noise_dominates
        if not is_foreign:
            self.best_run = origin.run
        elif state.follows_guess and origin.kind != Kind.UNKNOWN:
            return
        elif origin.kind in (Kind.UNKNOWN, Kind.BAYESIAN) or (
            origin.kind == Kind.MUTATION and self.best_run == self.number
        ):
            self.best_run = self.number
            is_far = len(self.run.elite) and np.abs(self.run.frame.whiten(best.points)).max(initial=0) > FAR
            if self.needs_refining and (is_far or (self.is_population and origin.kind != Kind.MUTATION)):
                self.interruption = Ending.OVERTAKEN

    def _restart(self, state: SearchState, ending: Ending) -> None:
        number = self.number + 1
        is_polishing = isinstance(self.run, LocalDescent) and self.run.is_polishing
        is_hasty = (
            isinstance(self.run, LocalDescent) and (self.run.is_eager or state.has_residuals) and not is_polishing
        )
        if self.best_run == self.number:
            self.polishing_run = number + POSTPONED if is_hasty and ending == Ending.STAGNATED else -1
        is_due = number == self.polishing_run and not state.noise_dominates
        if is_due or (self.needs_refining and not state.is_separable):
            self.needs_refining = False
            self._start(state, number, False, state.incumbent.points[0].copy(), REFINING_WIDTH, state.scales)
            if isinstance(self.run, LocalDescent):
                self.run.is_polishing = is_due
            self.best_run = number
            self.run.observe(state, state.incumbent)
            return
        self.stalls += ending in STALLS
        is_population = self._next_is_population(state, ending) and (
            state.noise_dominates or number > self.polishing_run
        )
        if state.noise_dominates and (start := self._noisy_start(state, ending)) is not None:
            self._start(state, number, is_population, start)
        elif state.has_guess and number % 2:  # every other run trusts the guess again
            offsets = (_random_start(state, is_population) - 0.5) * state.scales * GUESS_SCATTER
            self._start(
                state,
                number,
                is_population,
                reflect(state.start + offsets),
                scales=state.scales,
                is_eager=not state.space.discreteness,
            )
        else:
            self._start(state, number, is_population, _random_start(state, is_population))

    def _noisy_start(self, state: SearchState, ending: Ending) -> Array | None:
        if ending == Ending.NOISY and len(state.weights) == 1 and state.options["survey"]:
            return best_predicted(state.context.model, anywhere=True).point.copy()
        estimate = self.best_estimate()
        return None if estimate is None else estimate.point.copy()

    def _next_is_population(self, state: SearchState, ending: Ending) -> bool:
        """Local runs try many basins quickly. Populations see a trend through ruggedness, kinks and noise."""
        if state.noise_dominates:
            return True
        if state.has_residuals:
            return self.number >= FIT_RUNS and self.local_results > FIT_RATIO * self.population_results
        if not self.is_population:
            self.longest = max(self.longest, self.run.age)
        if self.population_results:  # the costlier one descent is, the more it takes to try a few basins
            return self.local_results > self.population_results / 2 + SPARE_DESCENTS * self.longest
        leads = len(self.run.elite) > 0 and self.run.elite.values[0] <= state.best[1]
        return (ending in STALLS and leads) or self.local_results > FIRST_DESCENTS * self.longest

    def _start(
        self,
        state: SearchState,
        number: int,
        is_population: bool,
        start: Array,
        local_width: float = RESTART_WIDTH,
        scales: Array | None = None,
        is_eager: bool = False,
    ) -> None:
        self.number = number
        self.estimate = self.best_estimate()
        self.interruption = None
        scales = np.ones(len(start)) if scales is None else scales
        if not is_population:
            self.run = LocalDescent(state, start, local_width, scales, is_eager)
            return
        factor = NOISY_POPULATION_FACTOR if state.noise_dominates else POPULATION_FACTOR
        size = int(factor * (4 + 3 * math.log(state.dimension)) * 2 ** min(self.populations, DOUBLINGS))
        width = NOISY_WIDTH if state.noise_dominates else POPULATION_WIDTH
        self.run = PopulationSearch(state, start, width, scales, size)
        self.populations += 1

    def replay(self, state: SearchState) -> None:
        self.run.update(state)

    def resume(self, state: SearchState, told: Observations) -> None:
        """After a replay. Finite differences are not replayed, so where they have got ahead, a new run begins."""
        self.populations = len(np.unique(told.origins["run"][told.origins["population"]]))
        self.knows_noise = state.noise_dominates and self.is_population
        if len(state.incumbent) and state.incumbent.kinds[0] == Kind.QUASI_NEWTON and self.best_run == self.number:
            self.needs_refining = True
            self.interruption = Ending.OVERTAKEN

    def best_estimate(self) -> Estimate | None:
        estimates = [
            estimate for estimate in (self.estimate and Estimate(*self.estimate), self.run.estimate()) if estimate
        ]
        return min(estimates, key=lambda estimate: estimate.value, default=None)


def _first_run(state: SearchState) -> LocalDescent:
    width = GUESS_WIDTH if state.follows_guess else FIRST_WIDTH
    return LocalDescent(state, state.start.copy(), width, state.scales, state.follows_guess)


def _random_start(state: SearchState, is_population: bool) -> Array:
    margin = POPULATION_MARGIN if is_population else LOCAL_MARGIN
    space = state.space
    draw = space.sample(1, state.rng)
    start = draw + 2 * margin * (state.centre() - draw)
    return start[0] if space.region is None else space.snap(start, gated=True)[0]

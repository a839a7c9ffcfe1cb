"""The sequence of runs: local searches from new starts, and population searches that grow each time.

The two kinds share the evaluations much as in BIPOP-CMA-ES (Hansen 2009). A point's origin names its run. So a late
result stays out of a later run, and optimizers that share their results also share their restarts.
"""

import math
from dataclasses import replace

import numpy as np

from ...common.arrays import Array, reflect
from ...record.origin import Kind, make_origins
from ...search.observations import Observations
from ...search.recommendation import best_predicted
from .ending import Ending
from .evolution.population import PopulationSearch
from .local.descent import LocalDescent
from .run import Run
from .state import RunProgress, SearchState
from .strategy import Belief, Proposals, Strategy
from .traits import Trait, have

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

GUESS_SCATTER = 0.5  # of the region around a guess, over which later starts lie
POSTPONED = 2  # runs that try other basins before a descent that stopped early is taken up again
FAR = 50  # a point is in another basin beyond so many of the run's deviations
SETTLED_SIZE = 1e-4  # a run this small has chosen its basin
STALLS = (Ending.STAGNATED, Ending.ROUGH, Ending.FAILING, Ending.OVERTAKEN)


class RunSequence(Strategy[SearchState]):
    """Gives all the points that are left to the current run, and starts the next run when that one has ended."""

    def __init__(self, state: SearchState) -> None:
        self.run: Run = _first_run(state)
        self.number = 0
        self.interruption: Ending | None = None
        self.local_results = 0
        self.population_results = 0
        self.populations = 0
        self.longest = 0  # the results of the longest local run
        self.stalls = 0
        self.best_run = 0  # the run that found the incumbent
        self.needs_refining = False  # the incumbent comes from another strategy
        self.polishing_run: int | None = None  # the run that takes up a descent that was left before its last digits
        self.knows_noise = False
        self.past_belief: Belief | None = None  # the best of the finished runs'

    @property
    def is_population(self) -> bool:
        return isinstance(self.run, PopulationSearch)

    @property
    def _has_incumbent(self) -> bool:
        """Whether the incumbent lies in the current run's basin."""
        return self.best_run == self.number

    def share(self, state: SearchState) -> float:
        return 1.0

    def propose(self, state: SearchState, count: int) -> Proposals:
        self._follow_start_region(state)
        if state.noise.dominates and not self.knows_noise:
            self.knows_noise = True
            self.interruption = Ending.NOISY
            self.populations = 0
            self.needs_refining = False
        if self._ending(state) is None:
            self.run.prepare(state)
        ending = self._ending(state)
        if ending is not None:
            self._restart(state, ending)
        return self._without_copies(state, self.run.propose(state, count))

    def _ending(self, state: SearchState) -> Ending | None:
        """Return why the current run is to be replaced, if it is."""
        if not state.options["restarts"]:
            return None
        return self.run.ending if self.interruption is None else self.interruption

    def _follow_start_region(self, state: SearchState) -> None:
        """Begin the first run anew if the start region has widened before it has a model."""
        if self.number or len(self.run.elite) or np.array_equal(self.run.scales, state.scales):
            return
        known = self.run.archive.peek()
        self.run = _first_run(state)
        if len(known):
            self.run.observe(state, known)

    def _without_copies(self, state: SearchState, proposals: Proposals) -> Proposals:
        """Tell the run for free what its copies of the incumbent would give. On a corner it draws many of them."""
        if not len(state.incumbent) or state.noise.is_noisy or state.space.discrete.all():
            return proposals
        points, origins = proposals
        is_copy = (points.clip(0, 1) == state.incumbent.points).all(1) & (origins["kind"] == Kind.DRAW)
        copies = int(np.count_nonzero(is_copy))
        if not copies:
            return proposals
        known = state.incumbent[np.zeros(copies, int)]
        known.origins = make_origins(copies, kind=Kind.DRAW, run=self.number)
        self.observe(state, known)
        return Proposals(points[~is_copy], origins[~is_copy])

    def observe(self, state: SearchState, new: Observations) -> None:
        self._follow_restarts(state, new)
        if new.beat(state.best).any():
            self._note_incumbent(state, new.best(1))
        is_own = have(new.kinds, Trait.IN_RUN) & (new.origins["run"] == self.number)
        if self.is_population:
            self.population_results += int(np.count_nonzero(is_own))
        else:
            self.local_results += int(np.count_nonzero(is_own | have(new.kinds, Trait.GLOBAL)))

        is_external = have(new.kinds, Trait.EXTERNAL)
        is_used = is_own | is_external
        if self._has_incumbent and not self.is_population and not state.follows_guess:
            is_used |= have(new.kinds, Trait.GLOBAL | Trait.NEAR_INCUMBENT)  # these lie near this run
        is_used &= ~new.is_outside
        if not is_used.all():
            new = new[is_used]
        if len(new) > 1 and is_external[is_used].all():
            new = new[new.order()[::-1]]  # a bounded archive keeps the last of old data, so let those be the best
        if len(new):
            self.run.observe(state, new)

    def _follow_restarts(self, state: SearchState, new: Observations) -> None:
        """Join a later run that another optimizer began."""
        latest = int(new.origins["run"].argmax())
        number = int(new.origins["run"][latest])
        if number > self.number:
            self.knows_noise = state.noise.dominates
            is_population = bool(new.origins["population"][latest])
            self._switch(number, self._new_run(state, new.points[latest].copy(), is_population))

    def _note_incumbent(self, state: SearchState, best: Observations) -> None:
        """Note a new incumbent. One from another strategy gets a run of its own, unless this run improves on it."""
        kind = int(best.kinds[0])
        if have(kind, Trait.REPEATED):
            return
        if have(kind, Trait.IN_RUN):
            self.needs_refining = False
            self.best_run = int(best.origins["run"][0])
            return
        self.needs_refining = not state.noise.dominates
        if state.follows_guess and not have(kind, Trait.EXTERNAL):
            return
        is_anywhere = have(kind, Trait.EXTERNAL | Trait.GLOBAL)
        is_nearby = have(kind, Trait.NEAR_INCUMBENT) and self._has_incumbent
        if not (is_anywhere or is_nearby):
            return
        self.best_run = self.number
        is_far = len(self.run.elite) > 0 and np.abs(self.run.frame.whiten(best.points)).max(initial=0) > FAR
        if self.needs_refining and (is_far or (self.is_population and is_anywhere)):
            self.interruption = Ending.OVERTAKEN

    def _restart(self, state: SearchState, ending: Ending) -> None:
        number = self.number + 1
        if self._has_incumbent:
            is_unfinished = ending == Ending.STAGNATED and self.run.stops_early(state)
            self.polishing_run = number + POSTPONED if is_unfinished else None
        is_polishing = number == self.polishing_run and not state.noise.dominates
        if is_polishing or (self.needs_refining and not state.is_separable):
            self._refine_incumbent(state, number, is_polishing)
            return

        if ending in STALLS:
            self.stalls += 1
        if not (self.is_population or state.noise.dominates or state.has_residuals):
            self.longest = max(self.longest, self.run.age)
        is_population = self._next_is_population(state, ending)
        start = self._noisy_start(state, ending) if state.noise.dominates else None
        if start is not None:
            run = self._new_run(state, start, is_population)
        elif state.has_guess and number % 2 == 1:  # every other run trusts the guess again
            offsets = (_random_start(state, is_population) - 0.5) * state.scales * GUESS_SCATTER
            run = self._new_run(state, reflect(state.start + offsets), is_population, is_near_guess=True)
        else:
            run = self._new_run(state, _random_start(state, is_population), is_population)
        self._switch(number, run)

    def _refine_incumbent(self, state: SearchState, number: int, is_polishing: bool) -> None:
        start = state.incumbent.points[0].copy()
        self._switch(number, LocalDescent(state, start, REFINING_WIDTH, state.scales, is_polishing=is_polishing))
        self.needs_refining = False
        self.best_run = number
        self.run.observe(state, state.incumbent)

    def _noisy_start(self, state: SearchState, ending: Ending) -> Array | None:
        """Return where the minimum seems to be, if anything shows that."""
        if ending == Ending.NOISY and not state.has_several_objectives and state.options["survey"]:
            return best_predicted(state.context.model, state.space, anywhere=True).point.copy()
        belief = self.belief()
        return None if belief is None else belief.point.copy()

    def _next_is_population(self, state: SearchState, ending: Ending) -> bool:
        """Choose the next run. Local ones try many basins quickly, and populations see a trend through ruggedness."""
        if state.noise.dominates:
            return True
        if self.polishing_run is not None and self.number < self.polishing_run:
            return False
        if state.has_residuals:
            return self.number >= FIT_RUNS and self.local_results > FIT_RATIO * self.population_results
        if self.population_results:  # the costlier one descent is, the more it takes to try a few basins
            return self.local_results > self.population_results / 2 + SPARE_DESCENTS * self.longest
        leads = len(self.run.elite) > 0 and self.run.elite.values[0] <= state.best.value
        return (ending in STALLS and leads) or self.local_results > FIRST_DESCENTS * self.longest

    def _new_run(self, state: SearchState, start: Array, is_population: bool, is_near_guess: bool = False) -> Run:
        scales = state.scales if is_near_guess else np.ones(len(start))
        if not is_population:
            is_eager = is_near_guess and not state.space.discreteness
            return LocalDescent(state, start, RESTART_WIDTH, scales, is_eager=is_eager)
        factor = NOISY_POPULATION_FACTOR if state.noise.dominates else POPULATION_FACTOR
        size = int(factor * (4 + 3 * math.log(state.dimension)) * 2 ** min(self.populations, DOUBLINGS))
        width = NOISY_WIDTH if state.noise.dominates else POPULATION_WIDTH
        return PopulationSearch(state, start, width, scales, size)

    def _switch(self, number: int, run: Run) -> None:
        self.past_belief = self.belief()
        self.number = number
        self.run = run
        self.interruption = None
        if self.is_population:
            self.populations += 1

    def publish(self, state: SearchState) -> None:
        has_settled = self.best_run < self.number or self.run.size < SETTLED_SIZE
        state.runs = RunProgress(
            best=self.run.elite,
            number=self.number,
            is_population=self.is_population,
            basin=self.best_run if has_settled else None,
            stalls=self.stalls,
        )

    def replay(self, state: SearchState) -> None:
        self.run.update(state)

    def resume(self, state: SearchState, told: Observations) -> None:
        """Go on after a replay. Finite differences are not replayed, so where they have got ahead, a new run begins."""
        self.populations = len(np.unique(told.origins["run"][told.origins["population"]]))
        self.knows_noise = state.noise.dominates and self.is_population
        if len(state.incumbent) and state.incumbent.kinds[0] == Kind.QUASI_NEWTON and self._has_incumbent:
            self.needs_refining = True
            self.interruption = Ending.OVERTAKEN

    def belief(self) -> Belief | None:
        beliefs = [belief for belief in (self.past_belief, self.run.belief()) if belief is not None]
        if not beliefs:
            return None
        return replace(min(beliefs, key=lambda belief: belief.value), support=self.population_results)

    def sample(self, state: SearchState, count: int, rng: np.random.Generator) -> Array:
        return self.run.draw(count, rng)


def _first_run(state: SearchState) -> LocalDescent:
    width = GUESS_WIDTH if state.follows_guess else FIRST_WIDTH
    return LocalDescent(state, state.start.copy(), width, state.scales, is_eager=state.follows_guess)


def _random_start(state: SearchState, is_population: bool) -> Array:
    margin = POPULATION_MARGIN if is_population else LOCAL_MARGIN
    space = state.space
    draw = space.sample(1, state.rng)
    start = draw + 2 * margin * (state.centre() - draw)
    if space.region is not None:
        start = space.snap(start, gated=True)
    return start[0]

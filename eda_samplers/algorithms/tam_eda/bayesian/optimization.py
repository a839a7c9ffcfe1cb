"""Bayesian optimization over the whole space, with the study's Gaussian processes (Jones, Schonlau and Welch 1998).

Constraints and failures weight the acquisition function by the probability of feasibility (Gardner et al. 2014).
A batch is chosen greedily, each point as if those before it were pending.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ....common.arrays import Array, rows_of
from ....models.acquisition import LogExpectedHypervolumeImprovement, LogExpectedImprovement
from ....models.feasibility import likely_feasible
from ....record.origin import Kind
from ....search.maximizer import maximize
from ....search.observations import Observations
from ..shares import SuccessShare
from ..state import NEWEST_PENDING, SearchState
from ..strategy import Proposals, Strategy
from .design import COVERED, initial_design, uniform_draws
from .portfolio import scenarios

DESIGN_SIZE = 5  # results before the first model
LONGEST_DESIGN = 20
LONGEST_OPENING = 60
LARGEST_SHARE = 0.5
PATIENCE = 2.8  # misses
DISCRETE_SHARE = 0.8  # if all parameters are discrete, which the other strategies search poorly
HORIZON = 210  # results, from which on strategies that use all of them gain on a model of a subset
LARGEST_BATCH = NEWEST_PENDING  # each point costs a search of the acquisition function
PARENTS = 4
UNIFORM_DRAWS = 250
LISTED = 3000  # candidates that are all tried instead
LEAST_DISTANCE = 0.015  # between points that are evaluated at once, in some input of the model
RESOLUTION = 1e-3  # likewise, from the best results: the model cannot tell nearer points apart
FORGOTTEN = 30  # the odds of being lost from which on a pending point is left out
GUESS_SHARE = 0.05  # while an exact function is descended from a guess; the opening comes after that
CROWDING_PENALTY = 1e7  # on the logarithm of the acquisition, for a point on top of another
REPEAT_PENALTY = 1e8
RELATED_DOUBT = (
    0.9  # the probability of failing where all related studies did, until the study has a failure of its own
)


class _Indifference:
    """The acquisition function while an objective has no result. Feasibility alone then decides."""

    def __call__(self, x: Array) -> Array:
        return np.zeros(len(x))

    def condition_on(self, x: Array, variances: Array, succeed: bool = True) -> None:
        """Pending points change nothing."""


Acquisition = LogExpectedImprovement | LogExpectedHypervolumeImprovement | _Indifference


class _Unanswered(NamedTuple):
    """Rows without a result (n, width), which may lie outside the space, and the odds that each is lost (n,)."""

    rows: Array
    odds: Array


class BayesianOptimization(Strategy[SearchState]):
    """Covers the space with a few points, and then proposes the maxima of an acquisition function."""

    def __init__(self, state: SearchState) -> None:
        space = state.space
        categories = float((space.levels[space.categorical] - 1).sum())
        branches = space.box.branches
        most_active = min(state.dimension, branches.sum(1).max())
        self.design_size = min(DESIGN_SIZE * len(branches), LONGEST_DESIGN)  # so that each branch gets a fair try
        self.opening = min(2 * most_active + 15 + categories, LONGEST_OPENING)  # results, during which it has all
        self.opening_age = 0  # at which the opening began
        self.success = SuccessShare(largest=LARGEST_SHARE, patience=PATIENCE)

    def _is_opening(self, state: SearchState) -> bool:
        """Points that are evaluated at once teach less than as many in turn, so batches make the opening longer."""
        return min(state.age - self.opening_age, state.successes) < self.opening * math.sqrt(state.parallelism)

    def _has_old_results(self, state: SearchState) -> bool:
        """Return whether other results have done the opening's work. If they are exact, a local search can begin."""
        if state.successes - state.age > self.opening / 2:
            return True
        # The results for other held values have shown the model where to start. A local search needs D + 1 of its own.
        others = state.context.model.count - state.successes
        return state.space.is_restricted and others > self.opening and state.successes > state.dimension

    def share(self, state: SearchState) -> float:
        """Take all points at first, and the more of them later the noisier and the more discrete the problem is."""
        if state.has_several_objectives and state.successes < 2:  # there is no front to work on yet
            return 1.0
        if not state.options["survey"]:
            return 0.0
        if state.has_residuals:  # they tell a local search more than a model of their sum could
            return 1.0 if state.is_flat and state.successes > state.dimension + 2 else 0.0
        if state.is_flat or not state.successes:  # only the model can use results from outside the space
            return 1.0
        if self._is_opening(state):
            if state.follows_guess and state.noise.is_exact:
                return GUESS_SHARE
            if not (state.noise.is_exact and self._has_old_results(state)):
                return 1.0
        return max(self.success.value, _fading_share(state), 0.5 / (1 + state.age))

    def observe(self, state: SearchState, new: Observations) -> None:
        if state.follows_guess and state.noise.is_exact and not state.has_several_objectives:
            self.opening_age = state.age  # the opening waits for the descent from the guess
        is_own = new.kinds == Kind.BAYESIAN
        if is_own.any() and not self._is_opening(state):
            self.success.observe(state.are_improvements(new)[is_own], weight=1 / math.sqrt(state.parallelism))

    def _sides(self, state: SearchState) -> Array:
        """Return the sides of the region to search. Around a guess it widens with age, and fast on a plateau."""
        if not state.has_guess:
            return state.scales
        doublings = state.age / (DESIGN_SIZE if state.is_flat else self.opening)
        return np.minimum(state.scales * 2.0 ** min(math.floor(doublings), 60), 1)

    def propose(self, state: SearchState, count: int) -> Proposals:
        pending = _unanswered(state)
        sides = self._sides(state)
        model = state.context.model
        # Results with gaps reach the model alone, so they may differ although all that the search has seen is flat.
        if model.count < self.design_size or (state.is_flat and not model.data.is_undecided.any()):
            told = state.recent.peek().points[-COVERED:]
            # A design that is lost must not keep the next one from covering the space.
            taken = np.vstack([told, state.space.to_unit(pending.rows[pending.odds == 0])])
            points = initial_design(state, count, taken, sides)
        else:
            points = _batch(state, min(count, LARGEST_BATCH), pending, sides)
        return Proposals.of(points, Kind.BAYESIAN)


def _fading_share(state: SearchState) -> float:
    """Return the share that noise and discreteness earn, whatever the successes. It fades out at the horizon."""
    is_hard_front = state.has_several_objectives and (state.noise.is_noisy or state.space.discreteness > 0)
    if state.noise.dominates or is_hard_front:
        share = 1.0
    elif state.has_constraints:  # local searches model each constraint closely
        share = 0.0
    else:
        share = DISCRETE_SHARE * math.sqrt(state.space.discreteness)
    horizon = HORIZON * state.parallelism**0.25
    return share / (1 + (state.age / horizon) ** 20)


def _unanswered(state: SearchState) -> _Unanswered:
    """Return the points that are pending and not long lost, and those that were withdrawn."""
    record = state.context.record
    odds = state.pending().odds
    pending = record.pending.table(len(odds)).rows
    withdrawn = rows_of(list(record.withdrawn)[-NEWEST_PENDING:], state.space.width)
    return _Unanswered(
        rows=np.vstack([pending[odds < FORGOTTEN], withdrawn]),
        odds=np.concatenate([odds[odds < FORGOTTEN], np.zeros(len(withdrawn))]),
    )


def _batch(state: SearchState, count: int, pending: _Unanswered, sides: Array) -> Array:
    """Maximize the acquisition function `count` times, each time as if the points before were pending."""
    space = state.space
    model = state.context.model
    acquisition, parents = _acquisition(state)
    feasibility = model.feasibility()
    failures = model.x[model.data.is_failed][-NEWEST_PENDING:]
    acquisition.condition_on(failures, np.zeros(len(failures)), succeed=False)
    acquisition.condition_on(model.encode(pending.rows), pending.odds)
    busy = model.inputs.encode(pending.rows[pending.odds < 1])
    leaders = model.inputs.encode(space.complete(parents[:PARENTS]))
    proven = scenarios(state)

    def merit(rows: Array) -> Array:
        x = model.encode(rows)
        merits = acquisition(x)
        if feasibility is not None:
            merits = merits + feasibility.log_probability(x)
        elif model.related.columns:
            merits = merits + np.log1p(-RELATED_DOUBT * model.related.infeasibility(x))
        settings = x[:, : leaders.shape[1]]  # without the related studies' predictions
        merits -= CROWDING_PENALTY * _closeness(settings, busy, LEAST_DISTANCE)
        merits -= CROWDING_PENALTY * _closeness(settings, leaders, RESOLUTION)
        return np.where(state.context.novelty.are_new_rows(rows), merits, merits - REPEAT_PENALTY)

    batch = np.empty((0, state.dimension))
    while len(batch) < count:
        if len(batch):
            latest = space.complete(batch[-1:])
            acquisition.condition_on(model.encode(latest), np.zeros(1))
            busy = np.vstack([busy, model.inputs.encode(latest)])
        anywhere = uniform_draws(state, UNIFORM_DRAWS, parents[0], sides)
        if proven is not None:
            anywhere = np.vstack([anywhere, proven.favourites])
        if space.table is not None and len(space.table.rows) <= LISTED:
            anywhere = space.to_unit(space.table.rows)
        best = maximize(merit, space, parents, anywhere, sides, state.rng)[0]
        batch = np.vstack([batch, best])
    return batch


def _closeness(x: Array, others: Array, least_distance: float) -> Array:
    """Return 1 for an input on top of one of the others, falling to 0 at the least distance from all of them."""
    if not len(others):
        return np.zeros(len(x))
    distances = cdist(x, others, "chebyshev").min(1)
    return (1 - distances / least_distance).clip(0)


def _acquisition(state: SearchState) -> tuple[Acquisition, Array]:
    """Return the acquisition function, and unit points (k, D) to begin its maximization from."""
    space = state.space
    model = state.context.model
    data = model.data
    if not all(model.has_results(outcome) for outcome in data.goals.objectives.outcomes):
        return _Indifference(), _least_infeasible(state)
    rows = data.rows[likely_feasible(data, model.x, model.feasibility())]
    is_inside = space.inside(rows)
    is_mostly_outside = 2 * np.count_nonzero(is_inside) < len(rows)
    if is_mostly_outside:
        # What counts is the best that these settings would give inside the space.
        rows = space.from_unit(space.to_unit(rows).clip(0, 1), gated=False)
    else:
        rows = rows[is_inside]
    regressions = [model.regression(outcome) for outcome in data.goals.objectives.outcomes]
    acquisition: LogExpectedImprovement | LogExpectedHypervolumeImprovement
    if len(regressions) == 1:
        is_exact = state.noise.is_exact and state.best.is_feasible and not is_mostly_outside
        acquisition = LogExpectedImprovement(regressions[0], model.encode(rows), state.best.value if is_exact else None)
        parents = rows[acquisition.leaders[:PARENTS]]
    else:
        thresholds = state.context.record.goals.objectives.worst_losses
        acquisition = LogExpectedHypervolumeImprovement(regressions, model.encode(rows), thresholds)
        parents = rows[acquisition.leaders]
    if not len(parents):
        return acquisition, _least_infeasible(state)
    return acquisition, space.to_unit(parents).clip(0, 1)


def _least_infeasible(state: SearchState) -> Array:
    """Return a few unit points (k, D) that came nearest to meeting the constraints, successes before failures."""
    data = state.context.model.data
    excesses = np.nansum(data.modelled_constraints.clip(0), axis=1)
    order = np.lexsort((excesses, excesses == 0, data.violations))
    return state.space.to_unit(data.rows[order[:PARENTS]]).clip(0, 1)

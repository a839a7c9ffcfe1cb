"""Bayesian optimization over the whole space, with the study's Gaussian processes (Jones, Schonlau and Welch 1998).

Constraints and failures weight the acquisition function by the probability of feasibility (Gardner et al. 2014).
A batch is chosen greedily, each point as if those before it were pending.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ....common.arrays import Array, rows_of
from ....common.state import Stateful
from ....record.origin import Kind
from ....search.maximizer import maximize
from ....search.observations import Observations
from ..shares import SuccessShare
from ..state import NEWEST_PENDING, SearchState
from ..strategy import Proposals
from .acquisition import LogExpectedHypervolumeImprovement, LogExpectedImprovement
from .design import COVERED, initial_design, uniform_draws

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
LEAST_DISTANCE = 0.015  # between points that are evaluated at once, in some coordinate and over the region's side
RESOLUTION = 1e-3  # likewise, from the best results: the model cannot tell nearer points apart
FORGOTTEN = 30  # the odds of being lost from which on a pending point is left out
GUESS_SHARE = 0.05  # while an exact function is descended from a guess; the opening comes after that


class BayesianOptimization(Stateful):
    def __init__(self, state: SearchState) -> None:
        space = state.space
        categories = float((space.levels[space.categorical] - 1).sum())
        branches = space.box.branches
        self.design_size = min(DESIGN_SIZE * len(branches), LONGEST_DESIGN)  # so that each gets a fair try
        self.opening = min(2 * min(state.dimension, branches.sum(1).max()) + 15 + categories, LONGEST_OPENING)
        self.opening_age = 0  # at which it began
        self.success = SuccessShare(LARGEST_SHARE, PATIENCE)

    def _is_opening(self, state: SearchState) -> bool:
        """Points that are evaluated at once teach less than as many in turn."""
        return min(state.age - self.opening_age, state.successes) < self.opening * math.sqrt(state.parallelism)

    def share(self, state: SearchState) -> float:
        """It has all points at first, and the more of them later the noisier and the more discrete the problem is."""
        if not state.options["survey"]:
            return 0.0
        if state.has_residuals:  # they tell a local search more than a model of their sum could
            return float(state.is_flat and state.successes > state.dimension + 2)
        if state.is_flat or not _holds_incumbent(state):
            return 1.0
        is_opening = self._is_opening(state)
        if is_opening and state.follows_guess and state.noise == 0:
            return GUESS_SHARE
        # Exact old results that would fill the opening serve a local search as well as they do the model.
        if is_opening and not (state.noise == 0 and state.successes - state.age > self.opening / 2):
            return 1.0
        # Local searches model each constraint closely.
        least = 0.0 if state.has_constraints else DISCRETE_SHARE * math.sqrt(state.space.discreteness)
        if state.noise_dominates or (len(state.weights) > 1 and (state.is_noisy or state.space.discreteness)):
            least = 1.0
        horizon = HORIZON * state.parallelism**0.25
        return max(self.success.value, least / (1 + (state.age / horizon) ** 20), 0.5 / (1 + state.age))

    def observe(self, state: SearchState, new: Observations) -> None:
        if state.follows_guess and state.noise == 0:
            self.opening_age = state.age
        self.observe_successes(state, new.beat(state.best)[new.kinds == Kind.BAYESIAN])

    def observe_successes(self, state: SearchState, successes: Array) -> None:
        if len(successes) and not self._is_opening(state):
            self.success.observe(successes, 1 / math.sqrt(state.parallelism))

    def _sides(self, state: SearchState) -> Array:
        """Of the region that is searched. It widens with age, and fast while no result differs from another."""
        doublings = state.age / (DESIGN_SIZE if state.is_flat else self.opening)
        if not state.has_guess:
            return state.scales
        return np.minimum(state.scales * 2.0 ** min(math.floor(doublings), 60), 1)

    def propose(self, state: SearchState, count: int) -> Proposals:
        space = state.space
        pending, odds = state.pending()
        withdrawn = space.to_unit(rows_of(list(state.context.record.withdrawn)[-NEWEST_PENDING:], space.width))
        pending = np.vstack([pending[odds < FORGOTTEN], withdrawn])
        odds = np.concatenate([odds[odds < FORGOTTEN], np.zeros(len(withdrawn))])
        if state.is_flat or state.context.model.count < self.design_size:
            told = state.recent.peek().points[-COVERED:]
            # A design that is lost must not keep the next one from covering the space.
            taken = np.vstack([told, pending[odds == 0]])
            return Proposals.of(initial_design(state, count, taken, self._sides(state)), Kind.BAYESIAN)
        return Proposals.of(self._batch(state, min(count, LARGEST_BATCH), pending, odds), Kind.BAYESIAN)

    def _batch(self, state: SearchState, count: int, pending: Array, odds: Array) -> Array:
        space = state.space
        model = state.context.model
        novelty = state.context.novelty
        sides = self._sides(state)
        acquisition, parents = _acquisition(state)
        feasibility = model.feasibility()
        failures = model.x[model.data.is_failed][-NEWEST_PENDING:]
        acquisition.condition_on(failures, np.zeros(len(failures)), succeed=False)
        acquisition.condition_on(model.encode(space.complete(pending)), odds)
        busy = pending[odds < 1]
        known = parents[:PARENTS]

        def merit(rows: Array) -> Array:
            x = model.encode(rows)
            merits = acquisition(x) + (0 if feasibility is None else feasibility.log_probability(x))
            unit = space.to_unit(rows) / state.scales
            for others, least in ((busy, LEAST_DISTANCE), (known, RESOLUTION)):
                if len(others):
                    merits -= 1e7 * (1 - cdist(unit, others / state.scales, "chebyshev").min(1) / least).clip(0)
            return merits - 1e8 * ~novelty.are_new_rows(rows)

        for _ in range(count):
            anywhere = uniform_draws(state, UNIFORM_DRAWS, parents[0], sides)
            if space.table is not None and len(space.table.rows) <= LISTED:
                anywhere = space.to_unit(space.table.rows)
            point = maximize(merit, space, parents, anywhere, sides, state.rng)[:1]
            busy = np.vstack([busy, point])
            if len(busy) < np.count_nonzero(odds < 1) + count:
                acquisition.condition_on(model.encode(space.complete(point)), np.zeros(1))
        return busy[len(busy) - count :]


def _holds_incumbent(state: SearchState) -> bool:
    """Whether the values that `fixed=` asks for are the incumbent's. Only the model can search for others."""
    space = state.space
    if space.held is None:
        return True
    return bool(len(state.incumbent)) and np.allclose(
        space.snap(state.incumbent.points), state.incumbent.points, 0, 1e-9
    )


def _acquisition(state: SearchState) -> tuple[LogExpectedImprovement | LogExpectedHypervolumeImprovement, Array]:
    """The acquisition function, and unit points (k, D) to begin its maximization from."""
    space = state.space
    model = state.context.model
    data = model.data
    rows = data.rows[data.violations == 0]
    if space.held is not None or not model.is_inside[data.violations == 0].any():
        # What counts is the best that these settings would give inside the space, and with the fixed values.
        rows = space.from_unit(space.to_unit(rows).clip(0, 1), gated=False)
    else:
        rows = rows[model.is_inside[data.violations == 0]]
    regressions = [model.regression(output, state.is_noisy) for output in range(data.losses.shape[1])]
    acquisition: LogExpectedImprovement | LogExpectedHypervolumeImprovement
    if len(regressions) == 1:
        is_exact = state.noise == 0 and state.best[0] == 0 and space.held is None
        acquisition = LogExpectedImprovement(regressions[0], model.encode(rows), state.best[1] if is_exact else None)
        parents = rows[acquisition.leaders[:PARENTS]]
    else:
        thresholds = state.context.record.goals.objectives.worst_losses
        acquisition = LogExpectedHypervolumeImprovement(regressions, model.encode(rows), thresholds)
        parents = rows[acquisition.leaders]
    if not len(parents):
        parents = data.rows[data.violations.argsort(kind="stable")[:PARENTS]]
    return acquisition, space.to_unit(parents).clip(0, 1)

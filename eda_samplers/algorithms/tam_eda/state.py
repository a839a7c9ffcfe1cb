"""What is known to every strategy."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...search.observations import WORST, Observations
from ...search.search import Context
from ...search.start_region import start_scales
from .archive import Archive
from .noise import SearchNoise
from .traits import Trait, have

RECENT_NUMBERS = 60_000  # in the latest results that are kept
MOST_RECENT = 3000
LEADERS = 10  # the best results, whose spread the noise is compared with
NEWEST_PENDING = 128
OVERTAKEN = 8  # later points whose results are in, at which a pending one is as likely lost as not
GRACE = 30  # results per dimension, for which the descent from a guess is not disturbed
START_SCATTER = 0.3  # the part of each range that a start lies in
CENTRE_DRAWS = 16  # inside rules, the mean of so many draws stands in for the centre


@dataclass
class RunProgress(Stateful):
    """What the runs publish about themselves.

    Attributes:
        best: The best results of the current run.
        number: The number of the current run, from zero.
        is_population: Whether that is a population search.
        basin: The number of the run that found the incumbent, once that run has settled.
        stalls: How many runs have ended before they converged.
    """

    best: Observations
    number: int = 0
    is_population: bool = False
    basin: int | None = None
    stalls: int = 0


class Pending(NamedTuple):
    """The newest pending points (n, D), and the odds that each is lost (n,), which grow as others overtake it."""

    points: Array
    odds: Array

    @property
    def awaited(self) -> Array:
        """The points whose results will more likely come than not."""
        return self.points[self.odds < 1]


class SearchState(Stateful):
    """The observations, the incumbent, the pending points and the noise.

    The scheduler adds the results. A strategy writes only what it publishes: `runs` and `is_separable`.

    Args:
        context: The run and the space that are searched.
        weights: The weight of each objective in the values that the search minimizes.
    """

    def __init__(self, context: Context, weights: Array) -> None:
        self.context = context
        self.space = context.space
        self.options = context.options
        self.rng = context.rng
        self.dimension = self.space.dimension
        self.weights = weights

        # The search begins in a box around `start` (D,), whose sides are the `scales` (D,).
        self._scale_start(trusting=True)
        if context.settings.start is None:
            self.start = self._near_the_centre()
        else:
            self.start = self.space.to_unit(context.settings.start)[0]

        self.recent = Archive(self.dimension, recent=min(RECENT_NUMBERS // self.dimension, MOST_RECENT), elite=LEADERS)
        self.incumbent = Observations.empty(self.dimension)
        self.best = WORST  # the incumbent's score
        self.age = 0  # results of points that this search proposed; others are knowledge, and do not age it
        self.latest_run = 0
        self.successes = 0
        self.first_outcome = np.empty(0)
        self.is_flat = True  # all results that measured anything have that same outcome
        self.has_residuals = False
        self.has_constraints = False
        self.parallelism = 1  # points being evaluated at once, as of the latest ask
        self.noise = SearchNoise()

        self.runs = RunProgress(best=self.incumbent)
        self.is_separable = False  # the function is being searched one coordinate at a time

    def _scale_start(self, trusting: bool) -> None:
        space = self.space
        settings = self.context.settings
        self.scales = start_scales(space, settings, trusting)[space.box.free.searchsorted(space.free)]
        self.has_guess = settings.start is not None and bool((self.scales < 1).any())

    def _near_the_centre(self) -> Array:
        """Draw a start, so that each seed has its own. In many dimensions it stays close, since the offsets add up."""
        space = self.space
        draw = space.sample(1, self.rng)
        share = np.where(space.categorical, 1, START_SCATTER * min(1, (10 / self.dimension) ** 2))
        centre = self.centre()
        return space.snap(centre + share * (draw - centre), gated=True)[0]

    def centre(self) -> Array:
        if self.space.region is None:
            return np.full(self.dimension, 0.5)
        draws = self.space.sample(CENTRE_DRAWS, self.rng)
        return self.space.snap(draws.mean(0, keepdims=True), gated=True)[0]

    @property
    def has_several_objectives(self) -> bool:
        return len(self.weights) > 1

    @property
    def follows_guess(self) -> bool:
        """Whether the first run still descends from the guess undisturbed. Early on, a plateau often looks better."""
        is_early = self.latest_run == 0 and self.age < GRACE * self.dimension
        return self.has_guess and is_early and not self.space.discreteness

    def prepare(self, count: int) -> None:
        """Get ready for a batch of so many proposals."""
        self.parallelism = count + len(self.pending().awaited)

    def are_improvements(self, new: Observations) -> Array:
        """Return which of the results that are being observed count as a success for the strategy behind them."""
        return new.beat(self.best)

    def add(self, new: Observations) -> None:
        if not self.successes and new.constraints is not None and (new.violations > 0).all():
            self._scale_start(trusting=False)  # an infeasible guess says little of where the answer lies
        self.recent.add(new)
        self.age += int(np.count_nonzero(~have(new.kinds, Trait.EXTERNAL)))
        self.successes += int(np.count_nonzero(~new.ranks_last & ~new.is_outside))
        self.latest_run = max(self.latest_run, int(new.origins["run"].max()))
        self.has_residuals |= new.residuals is not None
        self.has_constraints |= new.constraints is not None
        if self.is_flat:
            self._check_flatness(new)
        if new.beat(self.best).any():
            self.incumbent = new.best(1)
            self.incumbent.residuals = None
            self.best = self.incumbent.score(0)
        # Once a finite space is used up, every strategy's points are replicates.
        may_repeat = self.context.novelty.exhausted or have(new.kinds, Trait.REPEATED | Trait.EXTERNAL).any()
        if may_repeat or new.errors is not None:
            self.noise.read(self.context.model, self.weights)
            if self.noise.is_noisy and not self.noise.dominates:
                self.noise.weigh(self.spread_of_best(), has_stalled=self.runs.stalls > 0)

    def _check_flatness(self, new: Observations) -> None:
        outcomes = np.column_stack([new.values, new.violations, new.failed_excesses])[~new.is_unexplained_failure]
        if not len(outcomes):
            return
        if not len(self.first_outcome):
            self.first_outcome = outcomes[0].copy()
        self.is_flat = bool((outcomes == self.first_outcome).all())

    def spread_of_best(self) -> float:
        values = self.recent.peek().best(LEADERS).values
        if not len(values):
            return math.inf
        return float(values.max()) - float(values.min())

    def pending(self) -> Pending:
        record = self.context.record
        if not record.pending:
            return Pending(np.empty((0, self.dimension)), np.empty(0))
        ids, rows, _ = record.pending.table(NEWEST_PENDING)
        told = np.sort(record.told.ids[-4 * NEWEST_PENDING :])
        overtaken = len(told) - told.searchsorted(ids)
        odds = (overtaken / (OVERTAKEN + np.count_nonzero(overtaken == 0))) ** 4
        return Pending(self.space.to_unit(rows), odds)

"""What is known to every strategy. Only a scheduler writes to it."""

import math

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...record.origin import Kind
from ...search.observations import Observations
from ...search.search import Context
from ...search.start_region import start_scales
from .archive import Archive

RECENT_NUMBERS = 60_000  # in the latest results that are kept
MOST_RECENT = 3000
LEADERS = 10  # the best results, whose spread the noise is compared with
DOMINANT_NOISE = 0.05  # of that spread
NEWEST_PENDING = 128
OVERTAKEN = 8  # later points whose results are in, at which a pending one is as likely lost as not
GRACE = 30  # results per dimension
START_SCATTER = 0.3  # the part of each range that a start lies in
CENTRE_DRAWS = 16  # inside rules, the mean of so many draws stands in for the centre


class SearchState(Stateful):
    """The observations, the incumbent, the pending points and the noise level.

    Args:
        weights: Of each objective in the values that the search is told.
    """

    def __init__(self, context: Context, weights: Array) -> None:
        self.context = context
        self.space = space = context.space
        self.options = context.options
        self.rng = context.rng
        self.dimension = space.dimension
        self.weights = weights

        # The search begins in a box around `start`, whose sides are the `scales`. (D,) each
        self._scale_start(trusting=True)
        self.start = (
            self._near_the_centre() if context.settings.start is None else space.to_unit(context.settings.start)[0]
        )

        self.recent = Archive(self.dimension, min(RECENT_NUMBERS // self.dimension, MOST_RECENT), LEADERS)
        self.incumbent = Observations.empty(self.dimension)
        self.best = (math.inf, math.inf)  # the incumbent's violation and value
        self.age = 0  # results of points that this search proposed; others are knowledge, and do not age it
        self.latest_run = 0
        self.successes = 0
        self.first_outcome = np.empty(0)
        self.is_flat = True  # all successes have that same outcome
        self.has_residuals = False
        self.has_constraints = False
        self.parallelism = 1  # points being evaluated at once, as of the latest ask

        self.noise = math.nan  # by how much replicates differ: 0 if they agree, NaN before the first
        self.noise_dominates = False
        self.stalls = 0  # runs that ended before they converged

        self.run_best = self.incumbent  # the best result of the current run
        self.basin = -1  # the number of the run that found the incumbent, once that has settled
        self.is_separable = False  # and is being searched one coordinate at a time

    def _scale_start(self, trusting: bool) -> None:
        space, settings = self.space, self.context.settings
        self.scales = start_scales(space, settings, trusting)[space.box.free.searchsorted(space.free)]
        self.has_guess = settings.start is not None and bool((self.scales < 1).any())

    def _near_the_centre(self) -> Array:
        """Each seed has its own start. In many dimensions it stays close, since the offsets add up."""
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
    def follows_guess(self) -> bool:
        """The first run descends from the guess undisturbed, for a while: early on, a plateau often looks better."""
        return (
            self.has_guess
            and self.latest_run == 0
            and self.age < GRACE * self.dimension
            and not self.space.discreteness
        )

    @property
    def is_noisy(self) -> bool:
        return self.noise > 0

    def add(self, new: Observations) -> None:
        if not self.successes and new.constraints is not None and (new.violations > 0).all():
            self._scale_start(trusting=False)  # an infeasible guess says little of where the answer lies
        self.recent.add(new)
        self.age += int(np.count_nonzero(new.kinds != Kind.UNKNOWN))
        self.successes += int(np.count_nonzero((new.violations < np.inf) & ~new.is_outside))
        self.latest_run = max(self.latest_run, int(new.origins["run"].max()))
        self.has_residuals |= new.residuals is not None
        self.has_constraints |= new.constraints is not None
        if self.is_flat:
            outcomes = np.column_stack([new.values, new.violations])[new.violations < np.inf]
            if len(outcomes) and not len(self.first_outcome):
                self.first_outcome = outcomes[0].copy()
            self.is_flat = not len(outcomes) or bool((outcomes == self.first_outcome).all())
        if new.beat(self.best).any():
            self.incumbent = new.best(1)
            self.incumbent.residuals = None
            self.best = self.incumbent.key(0)
        if new.errors is not None or ((new.kinds == Kind.REPLICATE) | (new.kinds == Kind.UNKNOWN)).any():
            self._measure_noise()

    def _measure_noise(self) -> None:
        """Noise dominates once it is a fair part of what sets the best results apart, or has stalled a run."""
        levels = self.context.model.noise_levels()[: len(self.weights)]
        if not np.isnan(levels).all():
            self.noise = float(np.nansum(levels * self.weights))
        if self.is_noisy and not self.noise_dominates:
            self.noise_dominates = self.stalls > 0 or self.noise > DOMINANT_NOISE * self.spread_of_best()

    def spread_of_best(self) -> float:
        values = self.recent.peek().best(LEADERS).values
        return float(values.max()) - float(values.min()) if len(values) else math.inf

    def pending(self) -> tuple[Array, Array]:
        """The newest pending points (n, D), and the odds that each is lost (n,), which grow as others overtake it."""
        record = self.context.record
        if not record.pending:
            return np.empty((0, self.dimension)), np.empty(0)
        ids, rows, _ = record.pending.table(NEWEST_PENDING)
        told = np.sort(record.told.ids[-4 * NEWEST_PENDING :])
        overtaken = len(told) - told.searchsorted(ids)
        odds = (overtaken / (OVERTAKEN + np.count_nonzero(overtaken == 0))) ** 4
        return self.space.to_unit(rows), odds

"""Which run is on, where it started, and which follows it."""

import math

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...record.origin import Kind, Origin
from ...search.results import Results
from ...search.search import Search
from .narrow import NarrowRun
from .noise import Noise
from .run import STALLS, Ending, Estimate, Run
from .settings import SCHEDULE
from .wide import WideRun


class Schedule(Stateful):
    """A point's origin names its run.

    So a late result stays out of a later run, and optimizers that share their results also share their restarts.
    """

    def __init__(self, search: Search, noise: Noise) -> None:
        self.search, self.noise = search, noise
        self.number, self.wide_runs = 0, 0
        self.spent = [0, 0]  # evaluations in narrow and in wide runs
        self.longest = 0  # the evaluations of the longest narrow run
        self.best = Results.empty(search.dimension)
        self.record = (math.inf, math.inf)  # its violation and value
        self.best_run, self.best_is_unrefined = 0, False
        self.fitting = False  # residuals were told
        self.estimate: Estimate | None = None  # the best of the finished runs'
        start = self._random_start(central=True) if search.start is None else search.start
        self.run: Run = NarrowRun(search, start, SCHEDULE.first_width)

    @property
    def is_wide(self) -> bool:
        return isinstance(self.run, WideRun)

    def update(self) -> None:
        if self.run.ending is None or not self.search.options["restarts"]:
            self.run.update(self.record)
        self.noise.set_scale(self.run.elite.values)

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.fitting = residuals is not None or self.fitting
        leader = results.order()[:1]
        if (key := (float(results.violations[leader[0]]), float(results.values[leader[0]]))) < self.record:
            self.record, self.best = key, results[leader]
            self._note_origin(Origin(*self.best.origins[0].item()))
        ours = self._follow_restarts(results) & (results.origins["kind"] < Kind.MUTATION)
        if not ours.all():
            results = results[ours]
            residuals, constraints = (None if told is None else told[ours] for told in (residuals, constraints))
        if len(results):
            self.spent[self.is_wide] += len(results)
            self.run.learn(results, residuals, constraints)

    def _follow_restarts(self, results: Results) -> Array:
        """Join a later run that another optimizer began. Returns which results are of the run that is then on."""
        numbers = results.origins["run"]
        latest = int(numbers.argmax())
        if numbers[latest] <= self.number:
            return (numbers == self.number) | (numbers < 0)
        self._start_run(int(numbers[latest]), bool(results.origins["wide"][latest]), results.points[latest].copy())
        return ((numbers == self.number) | (numbers < 0)) & (np.arange(len(numbers)) >= latest)

    def _note_origin(self, origin: Origin) -> None:
        """A best point that is a mutant or came from outside gets a run of its own, unless this run improves on it."""
        is_outside = origin.kind == Kind.UNKNOWN
        self.best_is_unrefined = not self.noise.level and (is_outside or origin.kind == Kind.MUTATION)
        if origin.kind != Kind.MUTATION:
            self.best_run = self.number if is_outside else origin.run
        if self.best_is_unrefined and is_outside:
            is_far = np.abs(self.run.frame.to_round(self.best.points)).max(initial=0) > SCHEDULE.far
            if is_far or self.is_wide:
                self.run.ending = Ending.OVERTAKEN

    def restart(self, may_refine: bool) -> None:
        if self.best_is_unrefined and may_refine:
            self.best_is_unrefined = False
            self._start_run(self.number + 1, False, self.best.points[0].copy(), SCHEDULE.refining_width)
            return self.run.learn(self.best, None, None)
        self.noise.suspect(self.run.ending in STALLS and len(self.best) > 0)
        wide, estimate = self._next_is_wide(), self.best_estimate() if self.noise.level else None
        self._start_run(self.number + 1, wide, estimate[1].copy() if estimate else self._random_start(central=wide))

    def _next_is_wide(self) -> bool:
        """Narrow runs try many basins quickly. Wide ones see a trend through ruggedness, kinks and noise."""
        narrow, wide = self.spent
        if self.noise.level:
            return True
        if self.fitting:
            return self.number >= SCHEDULE.fit_runs and narrow > SCHEDULE.fit_ratio * wide
        if not self.is_wide:
            self.longest = max(self.longest, self.run.archive.total)
        if wide:  # the costlier one descent is, the more it takes to try a few basins
            return narrow > SCHEDULE.narrow_share * wide + SCHEDULE.spare_descents * self.longest
        leads = len(self.run.elite) > 0 and self.run.elite.values[0] <= self.record[1]
        return (self.run.ending in STALLS and leads) or narrow > SCHEDULE.first_descents * self.longest

    def _start_run(self, number: int, wide: bool, start: Array, narrow_width: float = SCHEDULE.restart_width) -> None:
        self.number, self.estimate = number, self.best_estimate()
        if wide:
            usual = 4 + 3 * math.log(self.search.dimension)  # CMA-ES's default
            population = int(SCHEDULE.population_factor * usual * 2 ** min(self.wide_runs, SCHEDULE.doublings))
            self.run = WideRun(self.search, start, SCHEDULE.wide_width, population, bool(self.noise.level))
            self.wide_runs += 1
        else:
            self.run = NarrowRun(self.search, start, narrow_width)

    def _random_start(self, central: bool) -> Array:
        margin = SCHEDULE.central_margin if central else SCHEDULE.narrow_margin
        return self.search.rng.uniform(margin, 1 - margin, self.search.dimension)

    def best_estimate(self) -> Estimate | None:
        estimates = [estimate for estimate in (self.estimate, self.run.estimate()) if estimate]
        return min(estimates, key=lambda estimate: estimate[0], default=None)

"""Which run is on, where it started, and which follows it."""

import math

import numpy as np

from ...common.arrays import Array, reflect, within
from ...common.state import Stateful
from ...record.origin import Kind, Origin, make_origins
from ...search.results import OUTSIDE, Results
from ...search.search import Search
from .narrow import NarrowRun
from .noise import Noise
from .run import STALLS, Ending, Estimate, Run
from .settings import SCHEDULE, VALLEY
from .valley import Walk
from .wide import WideRun


class Schedule(Stateful):
    """A point's origin names its run.

    So a late result stays out of a later run, and optimizers that share their results also share their restarts.
    """

    def __init__(self, search: Search, noise: Noise, scales: Array) -> None:
        self.search, self.noise, self.scales = search, noise, scales
        self.number, self.wide_runs = 0, 0
        self.spent = [0, 0]  # evaluations in narrow and in wide runs
        self.longest = 0  # the evaluations of the longest narrow run
        self.best = Results.empty(search.dimension)
        self.record = (math.inf, math.inf)  # its violation and value
        self.best_run, self.best_is_unrefined = 0, False
        self.fitting = False  # residuals were told
        self.estimate: Estimate | None = None  # the best of the finished runs'
        self.walk: Walk | None = None  # which takes over from a narrow run
        self.walked = self.next_walk = 0
        self.start = random_start(self.search, central=True) if search.start is None else search.start
        self.run: Run = NarrowRun(search, self.start, SCHEDULE.first_width, scales)

    @property
    def is_wide(self) -> bool:
        return isinstance(self.run, WideRun)

    def update(self, batch: int) -> None:
        if self.walk is not None and self.walk.ending:
            self._end_walk(self.walk)
        if self.walk is not None:
            return
        if self.run.ending is None or not self.search.options["restarts"]:
            self.run.update(self.record)
        if isinstance(self.run, NarrowRun) and self._is_time_to_walk(self.run, batch):
            self.walk, self.next_walk = self.run.start_walk(), 2 * self.run.archive.total
            if self.walk is not None:
                self.run.ending = None

    def _is_time_to_walk(self, run: NarrowRun, batch: int) -> bool:
        d = self.search.dimension
        first_walk = d * within(VALLEY.after * d, *VALLEY.after_limits)
        is_slow = run.ending is None and run.archive.total >= max(first_walk, self.next_walk)
        if not is_slow or d < VALLEY.least_dimension:
            return False
        is_plain = not (self.noise.found or self.fitting or run.archive.constraints.size)
        is_serial = batch + len(self.search.novelty.pending) <= max(1, VALLEY.largest_batch * d)
        return self.search.options["valleys"] and is_plain and is_serial

    def _end_walk(self, walk: Walk) -> None:
        """A walk that got far hands its place and its axes to a new narrow run, in case it has not arrived."""
        self.walk = None
        if walk.rounds < VALLEY.far_rounds or walk.value >= self.run.elite.values[0]:
            return
        arrival = Results(walk.point[None].copy(), np.array([walk.value]), np.zeros(1), make_origins(1))
        spent, self.run = self.run.archive.total + self.walked, NarrowRun(self.search, walk.point, 1.0, self.scales)
        self.run.take_over(walk, arrival, spent)
        self.next_walk = 2 * spent
        if walk.ending in (Ending.LEVEL, Ending.COLLAPSED):
            self.run.ending = walk.ending

    def propose(self, count: int) -> tuple[Array, Array]:
        if self.walk is None:
            return self.run.propose(count)
        steps = self.walk.propose(count)
        points, kinds = self.run.propose(count - len(steps))
        return np.vstack([steps, points]), np.concatenate([np.full(len(steps), Kind.WALK), kinds])

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.fitting = residuals is not None or self.fitting
        leader = results.order()[:1]
        if (key := (float(results.violations[leader[0]]), float(results.values[leader[0]]))) < self.record:
            self.record, self.best = key, results[leader]
            self._note_origin(Origin(*self.best.origins[0].item()))
        kinds = results.origins["kind"]
        ours = (
            self._follow_restarts(results)
            & (kinds != Kind.MUTATION)
            & (kinds != Kind.REPEAT)
            & (results.violations != OUTSIDE)
        )
        if (walked := ours & (kinds == Kind.WALK)).any():
            ours, count = ours & ~walked, int(np.count_nonzero(walked))
            self.spent[0], self.walked = self.spent[0] + count, self.walked + count
            if self.walk is not None:
                self.walk.learn(results[walked])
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
        is_outside = origin.kind in (Kind.UNKNOWN, Kind.SURVEY)
        self.best_is_unrefined = not self.noise.rules and (is_outside or origin.kind == Kind.MUTATION)
        if origin.kind != Kind.MUTATION:
            self.best_run = self.number if is_outside else origin.run
        if self.best_is_unrefined and is_outside:
            is_far = (
                len(self.run.elite) and np.abs(self.run.frame.to_round(self.best.points)).max(initial=0) > SCHEDULE.far
            )
            if is_far or self.is_wide:
                self.run.ending = Ending.OVERTAKEN

    def restart(self, may_refine: bool) -> None:
        if self.best_is_unrefined and may_refine:
            self.best_is_unrefined = False
            self._start_run(self.number + 1, False, self.best.points[0].copy(), SCHEDULE.refining_width, self.scales)
            return self.run.learn(self.best, None, None)
        if self.run.ending in STALLS:
            self.noise.suspect()
        wide, estimate = self._next_is_wide(), self.best_estimate() if self.noise.rules else None
        if estimate is None and self.number % 2 == 0 and self.search.start is not None and self.scales.min() < 1:
            # Every other run trusts x0 again.
            offsets = (random_start(self.search, central=wide) - 0.5) * self.scales
            return self._start_run(self.number + 1, wide, reflect(self.start + offsets), scales=self.scales)
        self._start_run(
            self.number + 1, wide, estimate[1].copy() if estimate else random_start(self.search, central=wide)
        )

    def resume(self, results: Results) -> None:
        """After a replay. No walk is replayed, so where one has got ahead of its run, a new run begins."""
        self.wide_runs = len(np.unique(results.origins["run"][results.origins["wide"]]))
        if len(self.best) and self.best.origins["kind"][0] == Kind.WALK and self.best_run == self.number:
            self.best_is_unrefined, self.run.ending = True, Ending.OVERTAKEN

    def give_way_to_noise(self) -> None:
        self.wide_runs, self.run.ending, self.best_is_unrefined = 0, Ending.NOISY, False

    def _next_is_wide(self) -> bool:
        """Narrow runs try many basins quickly. Wide ones see a trend through ruggedness, kinks and noise."""
        narrow, wide = self.spent
        if self.noise.rules:
            return True
        if self.fitting:
            return self.number >= SCHEDULE.fit_runs and narrow > SCHEDULE.fit_ratio * wide
        if not self.is_wide:
            self.longest = max(self.longest, self.run.archive.total)
        if wide:  # the costlier one descent is, the more it takes to try a few basins
            return narrow > SCHEDULE.narrow_share * wide + SCHEDULE.spare_descents * self.longest
        leads = len(self.run.elite) > 0 and self.run.elite.values[0] <= self.record[1]
        return (self.run.ending in STALLS and leads) or narrow > SCHEDULE.first_descents * self.longest

    def _start_run(
        self,
        number: int,
        wide: bool,
        start: Array,
        narrow_width: float = SCHEDULE.restart_width,
        scales: Array | None = None,
    ) -> None:
        self.number, self.estimate = number, self.best_estimate()
        self.walk, self.walked, self.next_walk = None, 0, 0
        scales = np.ones(len(start)) if scales is None else scales
        if wide:
            usual = 4 + 3 * math.log(self.search.dimension)  # CMA-ES's default
            factor = SCHEDULE.noisy_population_factor if self.noise.rules else SCHEDULE.population_factor
            width = SCHEDULE.noisy_width if self.noise.rules else SCHEDULE.wide_width
            population = int(factor * usual * 2 ** min(self.wide_runs, SCHEDULE.doublings))
            self.run = WideRun(self.search, start, width, scales, population, self.noise.rules)
            self.wide_runs += 1
        else:
            self.run = NarrowRun(self.search, start, narrow_width, scales)

    def best_estimate(self, rival: Estimate | None = None) -> Estimate | None:
        estimates = [estimate for estimate in (self.estimate, self.run.estimate(), rival) if estimate]
        return min(estimates, key=lambda estimate: estimate[0], default=None)


def random_start(search: Search, central: bool) -> Array:
    margin = SCHEDULE.central_margin if central else SCHEDULE.narrow_margin
    space, rng = search.space, search.rng
    if space.region is None:
        return rng.uniform(margin, 1 - margin, space.dimension)
    draws = space.sample(SCHEDULE.region_draws, rng)
    return space.snap(draws[:1] + 2 * margin * (draws.mean(0) - draws[:1]), gated=True)[0]

"""TAM-EDA for small budgets: a sequence of runs, with mutation beside them."""

import math

import numpy as np

from ...arrays import Array, reflect
from ...results import Results
from ...search import Search
from .archive import Archive
from .mutation import CoordinateScan, jump, neighbours
from .narrow import NarrowRun
from .noise import MAX_DIMENSION, regression_minimum
from .run import KINDS, MUTATION, NEIGHBOUR, REPEAT, Run
from .wide import WideRun

SCAN_SHARE, JUMP_SHARE, NEIGHBOUR_SHARE = 0.8, 0.02, 0.15  # of the points proposed


class DefaultSearch(Search):
    """A point's tag is 10 * (the number of its run) + 5 * (that run is wide) + its kind.

    So a late result stays out of a later run, and optimizers that share their results also share their restarts.
    """

    def begin(self) -> None:
        self.number, self.wide_runs = 0, 0
        self.spent = [0, 0]  # evaluations in narrow and in wide runs
        self.longest = 0  # the evaluations of the longest narrow run
        self.best = Results.empty(self.dimension)
        self.record = (math.inf, math.inf)  # its violation and value
        self.best_run, self.best_is_unrefined = 0, False
        self.scan: CoordinateScan | None = None
        self.scanned_run = -1
        self.latest = Archive(self.dimension, 3000 if self.dimension <= MAX_DIMENSION else 1, 0)  # of all runs
        self.first_spread = 0.0  # of the values that the first model was fitted to
        self.fitting, self.noise = False, 0.0
        self.repeat_is_due, self.repeated = False, math.nan
        self.estimate: tuple[float, Array] | None = None
        self.run: Run = NarrowRun(self, self._random_start() if self.start is None else self.start, 0.2)

    def propose(self, count: int) -> tuple[Array, Array]:
        if not self.run.stalled or not self.options["restarts"]:
            self.run.update(self.record)
        if not self.first_spread and len(values := self.run.elite.values):
            self.first_spread = float(values[-1]) - float(values[0])
        if (self.run.converged or self.run.stalled) and self.options["restarts"]:
            self._restart()
        mutants, kinds = self._mutants(count)
        points, run_kinds = self.run.propose(count - len(mutants))
        if mutants:
            points, run_kinds = np.vstack([points, *mutants]), np.concatenate([run_kinds, kinds])
        return points, KINDS * (2.0 * self.number + isinstance(self.run, WideRun)) + run_kinds

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.latest.add(results, None)
        self.fitting = residuals is not None or self.fitting
        leader = results.order()[:1]
        if (key := (float(results.violations[leader[0]]), float(results.values[leader[0]]))) < self.record:
            self.record, self.best = key, results[leader]
            self._note_origin(float(self.best.tags[0]))
        numbers, kinds = results.tags // (2 * KINDS), results.tags % KINDS
        ours = ~((numbers < self.number) | (kinds >= MUTATION))
        if (numbers > self.number).any():
            latest = np.nanargmax(numbers)
            ours &= ~(numbers < numbers[latest]) & (np.arange(len(ours)) >= latest)
            is_wide = bool(results.tags[latest] // KINDS % 2)
            self._start_run(int(numbers[latest]), is_wide, results.points[latest].copy())
        for index in np.flatnonzero(kinds >= MUTATION):
            value = float(results.values[index]) if results.violations[index] == 0 else math.inf
            if kinds[index] == REPEAT:
                self._measure_noise(abs(value - self.repeated))
            elif self.scan is not None:
                self.scan.learn(results.points[index], value)
        if not ours.all():
            results = results[ours]
            residuals, constraints = (None if told is None else told[ours] for told in (residuals, constraints))
        if len(results):
            self.spent[isinstance(self.run, WideRun)] += len(results)
            self.run.learn(results, residuals, constraints)

    def _note_origin(self, tag: float) -> None:
        """A best point that is a mutant or came from outside gets a run of its own, unless this run improves on it."""
        self.best_is_unrefined = not self.noise and (math.isnan(tag) or tag % KINDS == MUTATION)
        if tag % KINDS != MUTATION:
            self.best_run = self.number if math.isnan(tag) else int(tag // (2 * KINDS))
        if self.best_is_unrefined and math.isnan(tag):
            is_far = np.abs(self.run.frame.to_round(self.best.points)).max(initial=0) > 50
            self.run.stalled |= bool(is_far) or isinstance(self.run, WideRun)

    def _measure_noise(self, difference: float) -> None:
        """After a run stalls, the best point is evaluated again, a hair away. A different value means noise."""
        if math.inf > difference > 1e-5 * abs(self.repeated) + 1e-9 * self.first_spread:
            self.noise, self.wide_runs, self.run.stalled = difference, 0, True

    def _restart(self) -> None:
        if self.best_is_unrefined and not (self.scan and self.scan.active):
            self.best_is_unrefined = False
            self._start_run(self.number + 1, False, self.best.points[0].copy(), narrow_width=0.01)
            return self.run.learn(self.best, None, None)
        self.repeat_is_due = self.run.stalled and not self.noise and len(self.best) > 0 and self.space.size == math.inf
        wide, estimate = self._next_is_wide(), self._best_estimate() if self.noise else None
        self._start_run(self.number + 1, wide, estimate[1].copy() if estimate else self._random_start(wide))

    def _next_is_wide(self) -> bool:
        """Narrow runs try many basins quickly. Wide ones see a trend through ruggedness, kinks and noise."""
        narrow, wide = self.spent
        if self.noise:
            return True
        if self.fitting:
            return self.number >= 10 and narrow > 4 * wide
        if isinstance(self.run, NarrowRun):
            self.longest = max(self.longest, self.run.archive.total)
        if wide:  # the costlier one descent is, the more it takes to try a few basins
            return narrow > wide / 2 + 5 * self.longest
        leads = len(self.run.elite) > 0 and self.run.elite.values[0] <= self.record[1]
        return (self.run.stalled and leads) or narrow > 2.5 * self.longest

    def _start_run(self, number: int, wide: bool, start: Array, narrow_width: float = 0.1) -> None:
        self.number, self.estimate = number, self._best_estimate()
        if wide:
            population = int(2.5 * (4 + 3 * math.log(self.dimension)) * 2 ** min(self.wide_runs, 4))
            self.run, self.wide_runs = WideRun(self, start, 0.15, population, bool(self.noise)), self.wide_runs + 1
        else:
            self.run = NarrowRun(self, start, narrow_width)

    def _random_start(self, central: bool = True) -> Array:
        margin = 0.35 if central else 0.1
        return self.rng.uniform(margin, 1 - margin, self.dimension)

    def _mutants(self, count: int) -> tuple[list[Array], list[int]]:
        mutants, kinds = [], []
        if self.repeat_is_due:
            self.repeat_is_due, self.repeated = False, self.record[1]
            mutants.append(reflect(self.best.points[0] + 1e-12 * ~self.space.discrete))
            kinds.append(REPEAT)
        elite = self.run.elite
        if not self.options["mutation"] or not len(self.best):
            return mutants, kinds
        self._renew_scan()
        scan = self.scan if self.scan and self.scan.active else None
        chances = self.rng.random(count - len(mutants))
        share = SCAN_SHARE if scan else JUMP_SHARE * (self.number > 0)
        for _ in range(np.count_nonzero(chances < share)):
            mutants.append(scan.propose(self.rng) if scan else jump(self.best.points[0], self.space, self.rng))
            kinds.append(MUTATION)
        if self.space.discrete.any() and len(elite) and (wanted := np.count_nonzero(chances > 1 - NEIGHBOUR_SHARE)):
            candidates = neighbours(elite.points[0], 4 * int(wanted), self.space, self.rng)
            new = candidates[self.novelty.is_new(candidates) | self.novelty.exhausted][:wanted]
            mutants.extend(new)
            kinds.extend([NEIGHBOUR] * len(new))
        return mutants, kinds

    def _renew_scan(self) -> None:
        """A scan starts from each new best basin, once the run in it has settled."""
        if (
            self.noise
            or self.space.discrete.all()
            or self.record[0] > 0
            or self.record[1] == -math.inf
            or (self.scan and self.scan.active)
        ):
            return
        settled = self.best_run < self.number or self.run.size < 1e-4
        if self.scan is None and self._is_worth_an_early_scan():
            self.scan = CoordinateScan(self.space, self.best.points[0], self.record[1], strict=True)
        elif settled and self.best_run > self.scanned_run:
            self.scan = CoordinateScan(self.space, self.best.points[0], self.record[1], strict=False)
            self.scanned_run = self.best_run

    def _is_worth_an_early_scan(self) -> bool:
        """Three evaluations rule out an exact sum of one-dimensional functions, which a scan would solve quickly."""
        is_plain = not (self.fitting or self.space.discrete.any() or self.run.archive.constraints.size)
        return is_plain and self.dimension >= 4 and sum(self.spent) >= 4 * self.dimension

    def _best_estimate(self) -> tuple[float, Array] | None:
        estimates = [estimate for estimate in (self.estimate, self.run.estimate()) if estimate]
        return min(estimates, key=lambda estimate: estimate[0], default=None)

    def recommend(self) -> Array | None:
        estimate = self._best_estimate() if self.noise and not self.run.archive.constraints.size else None
        # A best value that is far below the estimate is no luck.
        if estimate is None or self.record[1] + 3 * self.noise < estimate[0]:
            return None
        return regression_minimum(self.latest.peek(), self.space.snap(estimate[1][None])[0], self.space.discrete)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        return self.run.draw(count, rng)

"""TAM-EDA for small budgets: a sequence of runs, with mutation beside them."""

import math

import numpy as np

from ...arrays import Array, reflect
from ...knobs import K
from ...results import Results
from ...search import Search
from .mutation import CoordinateScan, jump, neighbours
from .narrow import NarrowRun
from .run import DRAW, MUTATION, REPEAT, Run
from .wide import WideRun

START_WIDTH = 0.2


class DefaultSearch(Search):
    """A point's tag is 8 * (the number of its run) + 4 * (that run is wide) + its kind.

    So a late result stays out of a later run, and optimizers that share their results also share their restarts.
    """

    def begin(self) -> None:
        self.number, self.wide_runs = 0, 0
        self.spent = [0, 0]  # evaluations in narrow and in wide runs
        self.best = Results.empty(self.dimension)
        self.record = (math.inf, math.inf)
        self.scan: CoordinateScan | None = None
        self.scanned_run = -1
        self.fitting = self.noisy = False
        self.repeats_due, self.repeated, self.noise_floor = 0, math.nan, math.inf
        self.estimate: tuple[float, Array] | None = None
        self.run: Run = NarrowRun(self, self._random_start() if self.start is None else self.start, START_WIDTH)

    def propose(self, count: int) -> tuple[Array, Array]:
        self.run.update(self.record)
        if (self.run.converged or self.run.stalled) and self.options["restarts"]:
            self._restart()
        mutants, kinds = self._mutants(count)
        points, run_kinds = self.run.propose(count - len(mutants))
        if mutants:
            points, run_kinds = np.vstack([points, *mutants]), np.concatenate([run_kinds, kinds])
        return points, 8.0 * self.number + 4 * isinstance(self.run, WideRun) + run_kinds

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.fitting = residuals is not None or self.fitting
        leader = results.order()[:1]
        if (key := (float(results.violations[leader[0]]), float(results.values[leader[0]]))) < self.record:
            self.record, self.best = key, results[leader]
        numbers, kinds = results.tags // 8, results.tags % 4
        ours = ~((numbers < self.number) | (kinds >= MUTATION))
        if (numbers > self.number).any():
            latest = np.nanargmax(numbers)
            ours &= ~(numbers < numbers[latest]) & (np.arange(len(ours)) >= latest)
            self._start_run(int(numbers[latest]), results.tags[latest] % 8 >= 4, results.points[latest].copy())
        for index in np.flatnonzero(kinds >= MUTATION):
            value = float(results.values[index]) if results.violations[index] == 0 else math.inf
            if kinds[index] == REPEAT:
                self.noisy |= math.inf > abs(value - self.repeated) > self.noise_floor
            elif self.scan is not None:
                self.scan.learn(results.points[index], value)
        if not ours.all():
            results = results[ours]
            residuals, constraints = (None if told is None else told[ours] for told in (residuals, constraints))
        if len(results):
            self.spent[isinstance(self.run, WideRun)] += len(results)
            self.run.learn(results, residuals, constraints)

    def _restart(self) -> None:
        """Narrow runs find many basins quickly, and wide ones a large-scale trend. Each kind gets its share."""
        run = self.run
        if run.stalled and not self.noisy and len(self.best) and not self.space.discrete.all():
            self.repeats_due = 1
        narrow_share = 0.0 if self.noisy else K("rns",4) if self.fitting else K("ns",.4)
        wide = self.spent[0] - K("free",0)*self.dimension > narrow_share * self.spent[1] and (not self.fitting or self.number > 10)
        if self.noisy and (estimate := self._best_estimate()):
            start = estimate[1].copy()
        else:
            start = self._random_start(wide)
        self._start_run(self.number + 1, wide, start)

    def _start_run(self, number: int, wide: bool, start: Array) -> None:
        self.number, self.estimate = number, self._best_estimate()
        if wide:
            population = int(K("lam",4) * (4 + 3 * math.log(self.dimension)) * K("gr",2) ** min(self.wide_runs, 4))
            self.run, self.wide_runs = WideRun(self, start, START_WIDTH, population, self.noisy), self.wide_runs + 1
        else:
            self.run = NarrowRun(self, start, K("s2",.1))

    def _random_start(self, central: bool = True) -> Array:
        margin = 0.3 if central else K("mg",0.1)
        return self.rng.uniform(margin, 1 - margin, self.dimension)

    def _mutants(self, count: int) -> tuple[list[Array], list[int]]:
        mutants, kinds = [], []
        if self.repeats_due and len(self.best):
            self.repeats_due, self.repeated = 0, self.record[1]
            self.noise_floor = 1e-5 * abs(self.record[1]) + 1e-9
            mutants.append(reflect(self.best.points[0] + 1e-12 * ~self.space.discrete))
            kinds.append(REPEAT)
        elite = self.run.elite
        if not self.options["mutation"] or not len(self.best):
            return mutants, kinds
        self._renew_scan()
        scanning = self.scan is not None and self.scan.active
        chances = self.rng.random(count - len(mutants))
        share = K("ss",.8) if scanning else K("js",.02) * (self.number > 0)
        for _ in range(np.count_nonzero(chances < share)):
            mutants.append(self.scan.propose(self.rng) if scanning else jump(self.best.points[0], self.space, self.rng))
            kinds.append(MUTATION)
        if self.space.discrete.any() and len(elite) and (wanted := np.count_nonzero(chances > 1 - K("nb",.15))):
            candidates = neighbours(elite.points[0], 4 * wanted, self.space, self.rng)
            new = candidates[self.novelty.is_new(candidates) | self.novelty.exhausted][:wanted]
            mutants.extend(new)
            kinds.extend([DRAW] * len(new))
        return mutants, kinds

    def _renew_scan(self) -> None:
        """A scan starts from each new best basin, once the run in it has settled."""
        if self.noisy or self.space.discrete.all() or self.record[0] > 0 or (self.scan and self.scan.active):
            return
        best_run = self.best.tags[0] // 8
        settled = best_run < self.number or self.run.size < K("settle",1e-4)
        if settled and best_run > self.scanned_run:
            self.scan, self.scanned_run = CoordinateScan(self.space, self.best.points[0], self.record[1]), best_run

    def _best_estimate(self) -> tuple[float, Array] | None:
        estimates = [estimate for estimate in (self.estimate, self.run.estimate()) if estimate]
        return min(estimates, key=lambda estimate: estimate[0], default=None)

    def recommend(self) -> Array | None:
        estimate = self._best_estimate() if self.noisy and not self.run.archive.constraints.size else None
        return None if estimate is None else estimate[1]

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        return self.run.draw(count, rng, getattr(self.run, "widen", 1.0))

"""TAM-EDA for small budgets. This file only joins its parts; `docs/tam-eda.md` has the map."""

import numpy as np

from ...common.arrays import Array
from ...record.origin import Kind, make_origins
from ...search.results import Results
from ...search.search import Search
from .mutation import Mutation
from .noise import Noise
from .run import Ending
from .schedule import Schedule


class DefaultSearch(Search):
    def begin(self) -> None:
        self.noise = Noise(self)
        self.schedule = Schedule(self, self.noise)
        self.mutation = Mutation(self, self.schedule)

    def propose(self, count: int) -> tuple[Array, Array]:
        schedule = self.schedule
        schedule.update()
        if schedule.run.ending and self.options["restarts"]:
            schedule.restart(may_refine=not self.mutation.scanning)
        repeats = self.noise.propose(schedule.best)
        mutants, mutant_kinds = self.mutation.propose(count - len(repeats))
        points, kinds = schedule.run.propose(count - len(repeats) - len(mutants))
        kinds = np.concatenate([kinds, [Kind.REPEAT] * len(repeats), mutant_kinds])
        origins = make_origins(count, kind=kinds, run=schedule.number, wide=schedule.is_wide)
        return np.vstack([points, *repeats, *mutants]), origins

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.schedule.learn(results, residuals, constraints)
        self.mutation.learn(results)
        if self.noise.learn(results):
            self.schedule.wide_runs, self.schedule.run.ending = 0, Ending.NOISY

    def recommend(self) -> Array | None:
        if not self.noise.level or self.schedule.run.archive.constraints.size:
            return None
        return self.noise.recommend(self.schedule.best_estimate(), self.schedule.record[1])

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        return self.schedule.run.draw(count, rng)

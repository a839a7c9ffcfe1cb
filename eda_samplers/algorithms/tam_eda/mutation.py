"""The default's mutations. Like the paper's, they change one or two coordinates of a good point and keep the rest."""

import math

import numpy as np

from ...common.arrays import Array, reflect
from ...common.state import Stateful
from ...record.origin import Kind
from ...search.results import Results
from ...search.search import Search
from ...space import Space
from .scan import CoordinateScan
from .schedule import Schedule
from .settings import MUTATION


def jump(point: Array, space: Space, rng: np.random.Generator) -> Array:
    """The paper's mutation, at a scale drawn from the upper part of its schedule."""
    mutant, columns = point.copy(), rng.permutation(space.dimension)[: rng.integers(1, 3)]
    scale = MUTATION.jump_scale * math.exp(-rng.uniform(0, MUTATION.jump_decay))
    mutant[columns] += scale * rng.standard_t(MUTATION.jump_dof, len(columns))
    return reflect(mutant)


def neighbours(point: Array, count: int, space: Space, rng: np.random.Generator) -> Array:
    """Each has another category, or an integer that moved by one step or, less often, by many."""
    columns = rng.choice(np.flatnonzero(space.discrete), count)
    levels, rows = space.levels[columns], np.arange(count)
    other_category = (point[columns] + np.ceil(rng.random(count) * (levels - 1)) / levels) % 1
    cells = np.where(rng.random(count) < MUTATION.single_steps, 1, levels ** rng.random(count))
    cells *= rng.choice([-1, 1], count)
    mutants = np.tile(point, (count, 1))
    mutants[rows, columns] = np.where(space.categorical[columns], other_category, point[columns] + cells / levels)
    return space.snap(reflect(mutants))


class Mutation(Stateful):
    """Takes a share of each batch for jumps, for discrete neighbours and, while one is on, for a coordinate scan."""

    def __init__(self, search: Search, schedule: Schedule) -> None:
        self.search, self.schedule = search, schedule
        self.scan: CoordinateScan | None = None
        self.scanned_run = -1

    @property
    def scanning(self) -> bool:
        return self.scan is not None and self.scan.active

    def propose(self, count: int) -> tuple[list[Array], list[int]]:
        """At most `count` points, and their kinds."""
        search, schedule = self.search, self.schedule
        if not search.options["mutation"] or not len(schedule.best):
            return [], []
        self._renew_scan()
        scan, chances = self.scan if self.scanning else None, search.rng.random(count)
        share = MUTATION.scan_share if scan else MUTATION.jump_share * (schedule.number > 0)
        mutants = [
            scan.propose(search.rng) if scan else jump(schedule.best.points[0], search.space, search.rng)
            for _ in range(np.count_nonzero(chances < share))
        ]
        near = self._new_neighbours(int(np.count_nonzero(chances > 1 - MUTATION.neighbour_share)))
        return [*mutants, *near], [Kind.MUTATION] * len(mutants) + [Kind.NEIGHBOUR] * len(near)

    def _new_neighbours(self, count: int) -> list[Array]:
        space, novelty, elite = self.search.space, self.search.novelty, self.schedule.run.elite
        if not (count and len(elite) and space.discrete.any()):
            return []
        candidates = neighbours(elite.points[0], MUTATION.spare_neighbours * count, space, self.search.rng)
        return list(candidates[novelty.is_new(candidates) | novelty.exhausted][:count])

    def learn(self, results: Results) -> None:
        if self.scan is not None:
            for index in np.flatnonzero(results.origins["kind"] == Kind.MUTATION).tolist():
                self.scan.learn(results.points[index], results.feasible_value(index))
                if self.scan.additive is None and 0 < results.violations[index] < math.inf:
                    self.scan.additive = False  # constraints tie the coordinates together

    def _renew_scan(self) -> None:
        """A scan starts from each new best basin, once the run in it has settled."""
        space, schedule = self.search.space, self.schedule
        violation, value = schedule.record
        if schedule.noise.rules or space.discrete.all() or violation > 0 or value == -math.inf or self.scanning:
            return
        if space.region is not None:  # one coordinate cannot move alone
            return
        settled = schedule.best_run < schedule.number or schedule.run.size < MUTATION.settled_size
        if self.scan is None and self._is_worth_an_early_scan():
            self.scan = CoordinateScan(space, schedule.best.points[0], value, strict=True)
        elif settled and schedule.best_run > self.scanned_run:
            self.scan = CoordinateScan(space, schedule.best.points[0], value, strict=False)
            self.scanned_run = schedule.best_run

    def _is_worth_an_early_scan(self) -> bool:
        """Three evaluations rule out an exact sum of one-dimensional functions, which a scan would solve quickly."""
        schedule, d = self.schedule, self.search.dimension
        is_plain = not (schedule.fitting or self.search.space.discrete.any() or schedule.run.archive.constraints.size)
        return is_plain and d >= MUTATION.early_scan_dimension and sum(schedule.spent) >= MUTATION.early_scan_after * d

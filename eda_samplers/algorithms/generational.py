"""The loop that the published algorithms share: sample, evaluate, select, fit."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from ..common.arrays import Array, stacked
from ..common.options import FLAG, Option, between, whole
from ..models.categories import Categories
from ..models.elliptical import StudentT
from ..record.origin import make_origins
from ..search.observations import WORST, Observations, Score
from ..search.search import Search

MAX_BRED_NUMBERS = 4_000_000
SHIFTED_EVERY = 4  # one in so many points gets the anticipated mean shift
CATEGORY_FLOOR = 0.1  # the uniform share in a category's distribution
LEAST_EXTENT = 1e-12  # of the selected points; below it, the search has converged


def generational_options(population: Any, selection: float, elitism: bool = False, crowd: int = 1) -> dict[str, Option]:
    """Return the shared options, given the paper's values. `crowd` multiplies the default population."""
    return {
        "population": Option(whole(4), default=lambda dimension: crowd * (30 + 15 * dimension), paper=population),
        "selection": Option(between(0, 1, "()"), default=0.3, paper=selection),
        "elitism": Option(FLAG, default=True, paper=elitism),
        "mean_shift": Option(between(0, 10), default=2.0, paper=0.0),
        "restarts": Option(FLAG, default=True, paper=False),
    }


class Generational(Search):
    """A search that fits a model to the best points of each generation, and draws the next from it.

    A generation ends once as many results are in as it has points, whichever points they belong to. So lost and late
    results never stall it. If more points are asked for than a generation has, they come from the same model.
    """

    STARTS_AS_T: ClassVar[bool] = False  # a starting model has the option `dof`, and is no Gaussian
    restarts = 0

    def begin(self) -> None:
        self.generation = 0
        self.survivors = Observations.empty(self.dimension)
        self.model: Any = None
        self.categories: Categories | None = None
        self.selected = Observations.empty(self.dimension)
        self.shift = np.zeros(self.dimension)
        self.record = WORST
        self.record_generation = 0
        self.open_generation(self.options["population"])

    @abstractmethod
    def fit(self, selected: Observations, population: Observations) -> Any:
        """Return the next model. `self.model` is still the last one, or None."""

    def select(self, population: Observations) -> Observations:
        return population.most_promising(max(2, round(self.options["selection"] * len(population))))

    def offspring(self, count: int) -> tuple[Array, Array]:
        return self.model.sample(count, self.rng), make_origins(count)

    def open_generation(self, size: int) -> None:
        self.size = size
        self.awaited = size
        self.told: list[Observations] = []
        self.enqueue(np.empty((0, self.dimension)), make_origins(0))

    def enqueue(self, points: Array, origins: Array) -> None:
        self.queue = points
        self.queue_origins = origins
        self.handed_out = 0

    def _first_generation(self, count: int) -> tuple[Array, Array]:
        """Draw around `x0` with `x0_spread` as the deviation. A parameter that has no spread is uniform."""
        space = self.space
        points = space.sample(count, self.rng)
        start = self.settings.start
        spread = self.settings.spread
        if start is None or spread is None or self.restarts:
            return points, make_origins(count)
        mean = space.to_unit(start)[0]
        deviations = space.to_unit(start + spread)[0] - mean
        is_given = ~np.isnan(deviations) & ~space.categorical
        dof = self.options.get("dof", math.inf) if self.STARTS_AS_T else math.inf
        scale = np.full(self.dimension, math.sqrt(1 - 2 / dof) if dof > 2 else 1.0)
        steps, precisions = StudentT(np.zeros(self.dimension), scale, dof).sample_with_precisions(count, self.rng)
        points = np.where(is_given, mean + np.nan_to_num(deviations) * steps, points)
        if self.STARTS_AS_T:
            return points, make_origins(count, number=precisions)
        return points, make_origins(count)

    def breed(self, count: int) -> tuple[Array, Array]:
        if self.model is None:
            return self._first_generation(count)
        points, origins = self.offspring(count)
        if self.options.get("mean_shift"):
            # Anticipated mean shift (Bosman, Grahl and Thierens): keeps a fitted model from shrinking on a slope.
            points[::SHIFTED_EVERY] += self.options["mean_shift"] * self.shift
        if self.categories is not None:
            points[:, self.space.categorical] = self.categories.sample(count, self.rng)
        mutants = min(count, round(self.options.get("mutants", 0) * self.options["population"]))
        if mutants:
            points[self.rng.choice(count, mutants, replace=False)] = self.space.sample(mutants, self.rng)
        return points, origins

    def refill(self) -> None:
        self.enqueue(*self.breed(min(self.size, MAX_BRED_NUMBERS // self.dimension)))

    def propose(self, count: int) -> tuple[Array, Array]:
        points = []
        origins = []
        while count:
            if self.handed_out == len(self.queue):
                self.refill()
            part = slice(self.handed_out, self.handed_out + count)
            points.append(self.queue[part])
            origins.append(self.queue_origins[part])
            self.handed_out += len(origins[-1])
            count -= len(origins[-1])
        return np.concatenate(points), stacked(origins)

    def observe(self, new: Observations) -> None:
        constraints = new.constraints if new.ranks_last.any() else None  # successes are ranked by their violations
        self.told.append(Observations(new.points, new.values, new.violations, new.origins, constraints))
        self.awaited -= len(new)
        if self.awaited <= 0:
            self.close_generation(Observations.join(self.told))

    def close_generation(self, population: Observations) -> None:
        population = self.with_survivors(population)
        self.advance(self.select(population), population)

    def with_survivors(self, population: Observations) -> Observations:
        return Observations.join([self.survivors, population]) if len(self.survivors) else population

    def advance(self, selected: Observations, population: Observations) -> None:
        """Fit the next model and open the next generation, or restart."""
        can_fit = len(selected) >= 2
        if can_fit:
            self._update_model(selected, population)
        self.generation += 1
        elites = self.options.get("elites")
        if elites is not None:
            self.survivors = population.best(elites)
        elif self.options.get("elitism"):
            self.survivors = self.selected
        size = self.options["population"]
        self.open_generation(max(size - len(self.survivors), size // 4))
        if self.options.get("restarts") and can_fit:
            self._note_record(selected)
            if self._has_converged(selected):
                self.restarts += 1
                self.begin()

    def _update_model(self, selected: Observations, population: Observations) -> None:
        self.model = self.fit(selected, population)
        columns = self.space.categorical
        if columns.any():
            choices = selected.points[:, columns]
            self.categories = Categories.fit(choices, self.space.levels[columns], weights=None, floor=CATEGORY_FLOOR)
        if self.options.get("mean_shift") and len(self.selected):
            self.shift = selected.points.mean(0) - self.selected.points.mean(0)
        self.selected = selected

    def _note_record(self, selected: Observations) -> None:
        best = Score(violation=float(selected.violations[0]), value=float(selected.values.flat[0]))
        if best < self.record or self.objectives > 1:  # a front can get better while its ends stay
            self.record = best
            self.record_generation = self.generation

    def _has_converged(self, selected: Observations) -> bool:
        is_stale = self.generation - self.record_generation > 30 + self.dimension
        return is_stale or bool(np.ptp(selected.points, axis=0).max() < LEAST_EXTENT)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        return self.space.sample(count, rng) if self.model is None else self.model.sample(count, rng)

    def remaining_in_generation(self) -> int:
        return self.awaited

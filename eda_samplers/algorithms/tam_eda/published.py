"""TAM-EDA as published (Gao and Wood 2014, section 3)."""

import math

import numpy as np

from ...common.arrays import Array, rank_weights
from ...models.elliptical import StudentT
from ...record.origin import make_origins
from ...search.observations import Observations
from ..generational import Generational

OUTSIDE = 1e306  # a violation above any that can be told, and below a failure's


def mutation_scale(generation: int, start: float = 0.6, decay: float = 10, period: int = 100) -> float:
    """Equation 4, as a share of each range."""
    return start * math.exp(-(generation % period) / decay)


class PublishedSearch(Generational):
    def begin(self) -> None:
        if self.options["fit"] == "moments" and self.options["dof"] <= 2:
            raise ValueError(f"dof must be above 2 for fit='moments', got {self.options['dof']}")
        self.archive = Observations.empty(self.dimension)
        super().begin()

    def select(self, population: Observations) -> Observations:
        """Steps 3 to 5: update the archive, then draw the elite from it by roulette."""
        self.archive = Observations.join([self.archive, population]).best(self.options["archive"])
        if len(self.archive) < 2:
            return self.archive
        wheel = rank_weights(len(self.archive)).cumsum()[:-1]
        return self.archive[wheel.searchsorted(self.rng.random(self.options["population"]))]

    def fit(self, selected: Observations, population: Observations) -> StudentT:
        """Step 6. The paper does not say how."""
        points, dof = selected.points, self.options["dof"]
        if self.options["fit"] == "em":
            return StudentT.fit_em(points, dof)
        return StudentT.fit_moments(points, dof) if self.options["fit"] == "moments" else StudentT.fit(points, dof, 1)

    def offspring(self, count: int) -> tuple[Array, Array]:
        """Step 7."""
        mutants = round(self.options["mutation_rate"] * count)
        parents = self.selected.points[self.rng.permutation(len(self.selected))[:mutants]]
        points = np.vstack([self._mutate(parents), self.model.sample(count - mutants, self.rng)])
        return points[self.rng.permutation(count)], make_origins(count)

    def _mutate(self, points: Array) -> Array:
        """The decomposition mutation: a t step in one coordinate or, as often, in two."""
        count, d, options = len(points), self.dimension, self.options
        schedule = options["mutation_scale"], options["mutation_decay"], options["mutation_period"]
        steps = mutation_scale(self.generation - 1, *schedule) * self.rng.standard_t(4, (2, count))
        first = self.rng.integers(d, size=count)
        points[np.arange(count), first] += steps[0]
        if d > 1:
            second = (first + self.rng.integers(1, d, size=count)) % d
            points[np.arange(count), second] += steps[1] * (self.rng.random(count) < 0.5)
        return points

    def advance(self, selected: Observations, population: Observations) -> None:
        """Step 2. Points outside the box join the generation unevaluated, in the order that equation 3 gives them."""
        super().advance(selected, population)
        points, origins, distances = self._breed_some_inside()
        outside = distances > 0
        penalty = np.full(np.count_nonzero(outside), OUTSIDE)
        self.told.append(Observations(points[outside], distances[outside], penalty, origins[outside]))
        self.awaited -= len(penalty)
        self.enqueue(points[~outside], origins[~outside])

    def refill(self) -> None:
        points, origins, distances = self._breed_some_inside()
        self.enqueue(points[distances == 0], origins[distances == 0])

    def _breed_some_inside(self) -> tuple[Array, Array, Array]:
        """A generation and each point's distance from the box. If none is inside, the nearest is moved in."""
        points, origins = self.breed(self.size)
        distances = np.abs(points - points.clip(0, 1)).sum(1)
        nearest = distances.argmin()
        points[nearest], distances[nearest] = points[nearest].clip(0, 1), 0
        return points, origins, distances

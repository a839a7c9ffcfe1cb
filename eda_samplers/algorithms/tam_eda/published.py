"""TAM-EDA as published (Gao and Wood 2014, section 3)."""

import math

import numpy as np

from ...common.arrays import Array, rank_weights
from ...models.elliptical import StudentT
from ...record.origin import make_origins
from ...search.observations import Observations
from ..generational import Generational

# Equation 3 penalizes a point outside the box. As a violation, this ranks it behind every success.
OUTSIDE_PENALTY = 1e306


def mutation_scale(generation: int, start: float = 0.6, decay: float = 10, period: int = 100) -> float:
    """Return the scale of equation 4, as a share of each range."""
    return start * math.exp(-(generation % period) / decay)


class PublishedSearch(Generational):
    """The steps are numbered as in the paper."""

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
        """Step 6: fit the t distribution. The paper does not say how."""
        dof = self.options["dof"]
        if self.options["fit"] == "em":
            return StudentT.fit_em(selected.points, dof)
        if self.options["fit"] == "moments":
            return StudentT.fit_moments(selected.points, dof)
        return StudentT.fit(selected.points, dof, ddof=1)

    def offspring(self, count: int) -> tuple[Array, Array]:
        """Step 7: mutate some of the elite, and draw the other points from the model."""
        mutants = round(self.options["mutation_rate"] * count)
        parents = self.selected.points[self.rng.permutation(len(self.selected))[:mutants]]
        points = np.vstack([self._mutate(parents), self.model.sample(count - mutants, self.rng)])
        return points[self.rng.permutation(count)], make_origins(count)

    def _mutate(self, points: Array) -> Array:
        """Apply the decomposition mutation: a t step in one coordinate or, as often, in two."""
        count, d = points.shape
        scale = mutation_scale(
            self.generation - 1,
            start=self.options["mutation_scale"],
            decay=self.options["mutation_decay"],
            period=self.options["mutation_period"],
        )
        steps = scale * self.rng.standard_t(4, (2, count))
        first = self.rng.integers(d, size=count)
        points[np.arange(count), first] += steps[0]
        if d > 1:
            second = (first + self.rng.integers(1, d, size=count)) % d
            moves_two = self.rng.random(count) < 0.5
            points[np.arange(count), second] += np.where(moves_two, steps[1], 0)
        return points

    def advance(self, selected: Observations, population: Observations) -> None:
        """Step 2. Points outside the box join the generation unevaluated, in the order that equation 3 gives them."""
        super().advance(selected, population)
        points, origins, distances = self._breed_some_inside()
        outside = distances > 0
        penalty = np.full(np.count_nonzero(outside), OUTSIDE_PENALTY)
        self.told.append(Observations(points[outside], distances[outside], penalty, origins[outside]))
        self.awaited -= len(penalty)
        self.enqueue(points[~outside], origins[~outside])

    def refill(self) -> None:
        points, origins, distances = self._breed_some_inside()
        self.enqueue(points[distances == 0], origins[distances == 0])

    def _breed_some_inside(self) -> tuple[Array, Array, Array]:
        """Return points, their origins and their distances from the box. If none is inside, the nearest moves in."""
        points, origins = self.breed(self.size)
        distances = np.abs(points - points.clip(0, 1)).sum(1)
        nearest = distances.argmin()
        points[nearest] = points[nearest].clip(0, 1)
        distances[nearest] = 0
        return points, origins, distances

"""What narrow and wide runs share: an archive, a t distribution and a surrogate in its coordinates."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ...arrays import Array, squared_norms
from ...models.categories import Categories
from ...models.elliptical import StudentT
from ...models.frame import Frame
from ...models.surrogate import ConstraintSurrogate, ResidualSurrogate, ValueSurrogate
from ...results import Results
from ...search import Search
from ...state import Stateful
from .archive import Archive

# What a point was proposed as. The last two are not the run's, and do not enter its archive.
DRAW, STEP, NEIGHBOUR, MUTATION, REPEAT = range(KINDS := 5)
MAX_INDICATORS = 200


class Run(Stateful, ABC):
    """One descent from a start point to convergence, stagnation or defeat."""

    def __init__(self, search: Search, start: Array, width: float, elite_size: int) -> None:
        self.space, self.rng, self.novelty = search.space, search.rng, search.novelty
        self.options: dict[str, Any] = search.options
        self.dimension = d = search.dimension
        self.dof: float = self.options["dof"]
        # The surrogate's points: half as many again as a quadratic needs, until the cost of a fit forbids it.
        self.window = min(max(3 * (d + 1) * (d + 2) // 4, 6 * d, 16), max(300, 5 * d // 2), d + 500)
        self.size, self.widen = width, 1.0
        self.archive = Archive(d, 3 * max(self.window, elite_size), elite_size)
        numeric = np.flatnonzero(~self.space.categorical)
        self.frame = Frame(start, numeric, width * np.eye(len(numeric)), np.eye(len(numeric)) / width, [])
        self.fitted_frame = self.frame  # the coordinates of the surrogate
        self.categories = Categories([np.full(size, 1 / size) for size in self.category_levels().astype(int)])
        self.surrogate: ValueSurrogate | ResidualSurrogate | None = None
        self.constraints: ConstraintSurrogate | None = None
        self.failures = np.empty((0, 0))
        self.elite = Results.empty(d)
        self.converged = False
        self.stalled = False

    @abstractmethod
    def update(self, record: tuple[float, float]) -> None:
        """Adapt to the new results if there are enough. `record` is the best (violation, value) of all runs."""

    @abstractmethod
    def propose(self, count: int) -> tuple[Array, Array]:
        """Points, and the kind of each."""

    @abstractmethod
    def estimate(self) -> tuple[float, Array] | None:
        """Under noise: the typical value here, and where the minimum seems to be."""

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.archive.add(results, constraints)

    def category_levels(self) -> Array:
        return self.space.levels[self.space.categorical]

    def indicators(self, varied: Array) -> list[tuple[int, int]]:
        columns = np.flatnonzero(self.space.categorical & varied)
        columns = columns[self.space.levels[columns].cumsum() <= MAX_INDICATORS]
        return [(column, int(self.space.levels[column])) for column in columns.tolist()]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the t distribution and the categories' own, not yet moved into the box."""
        d = len(self.frame.root)
        points = self.frame.from_round(StudentT(np.zeros(d), np.full(d, self.widen), self.dof).sample(count, rng))
        if self.categories.probabilities:
            points[:, self.space.categorical] = self.categories.sample(count, rng)
        return points

    def fit_surrogate(
        self, candidates: Array, size: int, curvature: Array | None, quadratic: float, smoothing: float, newest: int = 0
    ) -> None:
        """Fit to the `size` of these archive entries that are nearest to the centre, and to the `newest` ones."""
        results, self.fitted_frame, self.surrogate, self.constraints = self.archive.results, self.frame, None, None
        if not self.options["surrogate"]:
            return
        z = self.frame.to_round(results.points[candidates])
        distances = squared_norms(z)
        distances[candidates >= len(results) - newest] = 0
        near = distances.argsort(kind="stable")[:size]
        z, near = z[near], candidates[near]
        finite = np.isfinite(results.values[near])
        self.failures, z, near = z[results.values[near] == math.inf], z[finite], near[finite]
        if len(near) >= 3 and z.shape[1]:
            self.surrogate = ValueSurrogate(self.frame, z, results.values[near], curvature, quadratic, smoothing)
            constraints = self.archive.constraints[near]
            known = (np.abs(constraints) < 1e150).all(1)
            if constraints.size and known.sum() >= 3:
                self.constraints = ConstraintSurrogate(self.frame, z[known], constraints[known])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Predicted values and violations. A point that is nearer to a failure than to any success counts as one."""
        if self.surrogate is None:
            return np.zeros(len(points)), np.zeros(len(points))
        z = self.fitted_frame.to_round(points)
        violations = np.zeros(len(z)) if self.constraints is None else self.constraints.violations(z)
        if len(self.failures):
            model = self.surrogate.model
            violations[_nearest(z, self.failures) < _nearest(z, model.points * model.unit)] = math.inf
        return self.surrogate.predict(z), violations


def _nearest(points: Array, others: Array) -> Array:
    """The squared distance to the nearest of the others, less the point's own squared norm."""
    return (squared_norms(others) - 2 * points @ others.T).min(1)


def symmetric_roots(matrix: Array, unit_volume: bool = False) -> tuple[Array, Array]:
    """The square root of a covariance matrix and its inverse, with the condition number held below 1e14."""
    values, vectors = np.linalg.eigh(matrix)
    logs = np.log(np.maximum(values, max(1e-14 * values[-1], 1e-200))) / 2
    deviations = np.exp(logs - logs.mean() if unit_volume else logs)
    return (vectors * deviations) @ vectors.T, (vectors / deviations) @ vectors.T

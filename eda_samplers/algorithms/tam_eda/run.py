"""What narrow and wide runs share: an archive, a t distribution and a surrogate in its coordinates."""

import math
from abc import ABC, abstractmethod
from enum import StrEnum
from typing import Any

import numpy as np

from ...common.arrays import Array, quartiles, squared_norms
from ...common.state import Stateful
from ...models.categories import Categories
from ...models.elliptical import StudentT
from ...models.frame import Frame
from ...models.surrogate import ConstraintSurrogate, ResidualSurrogate, ValueSurrogate
from ...search.results import Results
from ...search.search import Search
from ...space import Space
from .archive import Archive
from .settings import RUN

Estimate = tuple[float, Array]  # under noise: the typical value in a run, and where its minimum seems to be


class Ending(StrEnum):
    """Why a run ended."""

    LEVEL = "its best values are equal"
    COLLAPSED = "its points are equal"
    HOPELESS = "it cannot catch up with the best run"
    NO_PROGRESS = "it has not improved for long"
    ROUGH = "its values are unpredictable at a small scale"
    FAILING = "its evaluations fail"
    NOISY = "a repeat revealed noise"
    BLOCKED = "a bound or a failure is in its way"
    LOST = "its results do not come back as they were asked for"
    OVERTAKEN = "a better point was found far away"


# The run ended before it converged.
STALLS = (Ending.NO_PROGRESS, Ending.ROUGH, Ending.FAILING, Ending.NOISY, Ending.OVERTAKEN)


def first_ending(*tests: tuple[Ending, object]) -> Ending | None:
    return next((ending for ending, holds in tests if holds), None)


def window_size(d: int) -> int:
    """How many points the surrogate is fitted to."""
    wanted = max(3 * (d + 1) * (d + 2) // 4, RUN.window_per_dimension * d, RUN.least_window)
    return min(wanted, max(RUN.costly_window, 5 * d // 2), d + RUN.largest_surplus)


def distinct_categories(space: Space, varied: Array) -> list[tuple[int, int]]:
    """The columns that a surrogate gets indicators for, and how many each."""
    columns = np.flatnonzero(space.categorical & varied)
    columns = columns[space.levels[columns].cumsum() <= RUN.indicators]
    return [(column, int(space.levels[column])) for column in columns.tolist()]


class Run(Stateful, ABC):
    """One descent from a start point to convergence, stagnation or defeat."""

    def __init__(self, search: Search, start: Array, width: float, scales: Array, elite_size: int) -> None:
        self.space, self.rng, self.novelty = search.space, search.rng, search.novelty
        self.options: dict[str, Any] = search.options
        self.dimension = d = search.dimension
        self.dof: float = self.options["dof"]
        self.window = window_size(d)
        self.unit = float(np.exp(np.log(scales).mean()))  # the size of the part of the box that the run is about
        self.size, self.widen = width * self.unit, 1.0
        self.archive = Archive(d, RUN.windows_kept * max(self.window, elite_size), elite_size)
        numeric = np.flatnonzero(~self.space.categorical)
        widths = width * scales[numeric]
        self.frame = Frame(start, numeric, np.diag(widths), np.diag(1 / widths), [])
        self.fitted_frame = self.frame  # the coordinates of the surrogate
        self.categories = Categories([np.full(size, 1 / size) for size in self.category_levels().astype(int)])
        self.surrogate: ValueSurrogate | ResidualSurrogate | None = None
        self.constraints: ConstraintSurrogate | None = None
        self.failures = np.empty((0, 0))
        self.elite = Results.empty(d)
        self.ending: Ending | None = None

    @abstractmethod
    def update(self, record: tuple[float, float]) -> None:
        """Adapt to the new results if there are enough. `record` is the best (violation, value) of all runs."""

    @abstractmethod
    def propose(self, count: int) -> tuple[Array, Array]:
        """Points, and the kind of each."""

    @abstractmethod
    def estimate(self) -> Estimate | None:
        """None before the first model."""

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        self.archive.add(results, constraints)

    def category_levels(self) -> Array:
        return self.space.levels[self.space.categorical]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the t distribution and the categories' own, not yet moved into the box."""
        d = len(self.frame.root)
        points = self.frame.from_round(StudentT(np.zeros(d), np.full(d, self.widen), self.dof).sample(count, rng))
        if self.categories.probabilities:
            points[:, self.space.categorical] = self.categories.sample(count, rng)
        return points

    def fit_surrogate(
        self,
        candidates: Array,
        size: int,
        curvature: Array | None,
        quadratic: float,
        smoothing: float,
        newest: int = 0,
        fence: float | None = None,
    ) -> None:
        """Fit to the `size` of these archive entries that are nearest to the centre, and to the `newest` ones.

        The surrogate trusts the best values most, so those below the `fence` are left out as luck.
        """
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
        if fence is not None and len(near):
            low, high = quartiles(results.values[near])
            plausible = results.values[near] >= low - fence * (high - low)
            z, near = z[plausible], near[plausible]
        if len(near) >= RUN.least_fitted and z.shape[1]:
            self.surrogate = ValueSurrogate(self.frame, z, results.values[near], curvature, quadratic, smoothing)
            constraints = self.archive.constraints[near]
            known = (np.abs(constraints) < RUN.largest_constraint).all(1)
            if constraints.size and known.sum() >= RUN.least_fitted:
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
    """The square root of a covariance matrix and its inverse, with the condition number limited."""
    values, vectors = np.linalg.eigh(matrix)
    logs = np.log(np.maximum(values, max(1 / RUN.condition * values[-1], 1e-200))) / 2
    deviations = np.exp(logs - logs.mean() if unit_volume else logs)
    return (vectors * deviations) @ vectors.T, (vectors / deviations) @ vectors.T

"""What local and population searches share: an archive, a t distribution and a surrogate in its coordinates."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...common.arrays import Array, quartiles, squared_norms
from ...common.state import Stateful
from ...models.categories import Categories
from ...models.elliptical import StudentT
from ...models.frame import Frame
from ...models.surrogate import ConstraintSurrogate, ResidualSurrogate, ValueSurrogate
from ...record.origin import Kind
from ...search.observations import Observations
from ...search.recommendation import Estimate
from ...space import Space
from .archive import Archive
from .state import SearchState
from .strategy import Ending, Proposals

COSTLY_WINDOW = 300  # points; beyond them, the cubic cost of a fit allows only 2.5 D, and at most D + 500
WINDOWS_KEPT = 3  # in the archive, to choose the nearest points from
INDICATORS = 200  # categories that the surrogate can tell apart
LEAST_FITTED = 3
LEAST_SIZE = 1e-13  # below it, points differ by rounding
TOLERANCE = 1e-12  # values that differ by a smaller share are equal


def window_size(d: int) -> int:
    """How many points the surrogate is fitted to: half as many again as a quadratic needs, within limits."""
    wanted = max(3 * (d + 1) * (d + 2) // 4, 6 * d, 16)
    return min(wanted, max(COSTLY_WINDOW, 5 * d // 2), d + 500)


def distinct_categories(space: Space, varied: Array) -> list[tuple[int, int]]:
    """The columns that a surrogate gets indicators for, and how many each."""
    columns = np.flatnonzero(space.categorical & varied)
    columns = columns[space.levels[columns].cumsum() <= INDICATORS]
    return [(column, int(space.levels[column])) for column in columns.tolist()]


class Run(Stateful, ABC):
    """One search from a start point to convergence, stagnation or defeat.

    Args:
        start: The first mean. (D,)
        width: The first deviation, as a share of the `scales` (D,).
    """

    def __init__(self, state: SearchState, start: Array, width: float, scales: Array, elite_size: int) -> None:
        self.space = state.space
        self.rng = state.rng
        self.options = state.options
        self.dimension = d = state.dimension
        self.dof: float = self.options["dof"]
        self.window = window_size(d)
        self.archive = Archive(d, WINDOWS_KEPT * max(self.window, elite_size), elite_size)
        self.elite = Observations.empty(d)
        self.age = 0  # results, less those that came from elsewhere
        self.ending: Ending | None = None

        self.unit = float(np.exp(np.log(scales).mean()))  # the size of the part of the box that the run is about
        self.size = width * self.unit
        self.inflation = 1.0  # of the draws, over the size
        numeric = np.flatnonzero(~self.space.categorical)
        widths = width * scales[numeric]
        self.frame = Frame(start, numeric, np.diag(widths), np.diag(1 / widths), [])
        self.categories = Categories([np.full(size, 1 / size) for size in self.category_levels().astype(int)])

        self.fitted_frame = self.frame  # the coordinates of the surrogates
        self.surrogate: ValueSurrogate | ResidualSurrogate | None = None
        self.constraints: ConstraintSurrogate | None = None
        self.failures = np.empty((0, 0))

    @abstractmethod
    def update(self, state: SearchState) -> None:
        """Adapt to the new results if there are enough."""

    @abstractmethod
    def propose(self, state: SearchState, count: int) -> Proposals:
        """Exactly `count` points."""

    @abstractmethod
    def estimate(self) -> Estimate | None:
        """The typical value of its points, and where the minimum seems to be. None before the first model."""

    def observe(self, state: SearchState, new: Observations) -> None:
        self.archive.add(new)
        self.age += int(np.count_nonzero(new.kinds != Kind.UNKNOWN))

    def category_levels(self) -> Array:
        return self.space.levels[self.space.categorical]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the t distribution and the categories' own, not yet moved into the box."""
        d = len(self.frame.root)
        points = self.frame.unwhiten(StudentT(np.zeros(d), np.full(d, self.inflation), self.dof).sample(count, rng))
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

        The surrogate trusts the best values most, so those below Tukey's `fence` are left out as luck.
        """
        self.fitted_frame = self.frame
        self.surrogate = None
        self.constraints = None
        if not self.options["surrogate"]:
            return
        results = self.archive.results
        z = self.frame.whiten(results.points[candidates])
        distances = squared_norms(z)
        distances[candidates >= len(results) - newest] = 0
        nearest = distances.argsort(kind="stable")[:size]
        z = z[nearest]
        near = results[candidates[nearest]]
        self.failures = z[near.values == math.inf]
        is_used = np.isfinite(near.values)
        if fence is not None and is_used.any():
            low, high = quartiles(near.values[is_used])
            is_used &= near.values >= low - fence * (high - low)
        if np.count_nonzero(is_used) >= LEAST_FITTED and z.shape[1]:
            self.surrogate = ValueSurrogate(
                self.frame, z[is_used], near.values[is_used], curvature, quadratic, smoothing
            )
            if near.constraints is not None:
                is_used &= ~np.isnan(near.constraints).any(1)
                if np.count_nonzero(is_used) >= LEAST_FITTED:
                    self.constraints = ConstraintSurrogate(self.frame, z[is_used], near.constraints[is_used])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Predicted values and violations. A point that is nearer to a failure than to any success counts as one."""
        if self.surrogate is None:
            return np.zeros(len(points)), np.zeros(len(points))
        z = self.fitted_frame.whiten(points)
        violations = np.zeros(len(z)) if self.constraints is None else self.constraints.violations(z)
        if len(self.failures):
            model = self.surrogate.model
            violations[_nearest(z, self.failures) < _nearest(z, model.points * model.unit)] = math.inf
        return self.surrogate.predict(z), violations


def _nearest(points: Array, others: Array) -> Array:
    """The squared distance to the nearest of the others, less the point's own squared norm."""
    return (squared_norms(others) - 2 * points @ others.T).min(1)

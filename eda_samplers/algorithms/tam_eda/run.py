"""What local and population searches share: an archive, a t distribution and a surrogate in its coordinates."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...common.arrays import Array, quartiles, squared_norms
from ...common.state import Stateful
from ...models.categories import Categories
from ...models.elliptical import StudentT
from ...models.frame import Frame, distinct_categories
from ...models.surrogate import LEAST_FITTED, ConstraintSurrogate, ResidualSurrogate, ValueSurrogate
from ...search.observations import Observations
from .archive import Archive
from .ending import Ending
from .state import SearchState
from .strategy import Belief, Proposals
from .traits import Trait, have

COSTLY_WINDOW = 300  # points; beyond them, the cubic cost of a fit allows only 2.5 D, and at most D + 500
WINDOWS_KEPT = 3  # in the archive, to choose the nearest points from


def window_size(d: int) -> int:
    """Return how many points the surrogate is fitted to: half as many again as a quadratic needs, within limits."""
    wanted = max(3 * (d + 1) * (d + 2) // 4, 6 * d, 16)
    affordable = min(max(COSTLY_WINDOW, 5 * d // 2), d + 500)
    return min(wanted, affordable)


class Run(Stateful, ABC):
    """One search from a start point to convergence, stagnation or defeat.

    Args:
        state: What all strategies know.
        start: The first mean. (D,)
        width: The first deviation, as a share of the `scales`.
        scales: The sides of the part of the box that the run is about. (D,)
        elite_size: How many of the best results the archive keeps.
    """

    def __init__(self, state: SearchState, start: Array, width: float, scales: Array, elite_size: int) -> None:
        self.space = state.space
        self.rng = state.rng
        self.options = state.options
        self.dimension = state.dimension
        self.dof: float = self.options["dof"]
        self.window = window_size(self.dimension)
        self.elite_size = elite_size
        self.scales = scales
        self.unit = float(np.exp(np.log(scales).mean()))  # the typical side
        self.age = 0  # results, less those that came from elsewhere
        self.begin(start, width)

    def begin(self, start: Array, width: float) -> None:
        """Forget all results and all that was learnt from them, and centre the distribution on `start`."""
        self.archive = Archive(
            self.dimension, recent=WINDOWS_KEPT * max(self.window, self.elite_size), elite=self.elite_size
        )
        self.elite = Observations.empty(self.dimension)
        self.ending: Ending | None = None

        self.size = width * self.unit
        self.inflation = 1.0  # of the draws, over the size
        numeric = np.flatnonzero(~self.space.categorical)
        widths = width * self.scales[numeric]
        self.frame = Frame(start, numeric, root=np.diag(widths), inverse_root=np.diag(1 / widths), categories=[])
        self.categories = Categories([np.full(size, 1 / size) for size in self.category_levels().astype(int)])

        self.fitted_frame = self.frame  # the coordinates of the surrogates
        self.surrogate: ValueSurrogate | ResidualSurrogate | None = None
        self.constraints: ConstraintSurrogate | None = None
        self.failures = np.empty((0, 0))

    @abstractmethod
    def update(self, state: SearchState) -> None:
        """Adapt to the new results if there are enough."""

    def prepare(self, state: SearchState) -> None:
        """Get ready to propose. Unlike `update`, this is not called while old results are replayed."""
        self.update(state)

    @abstractmethod
    def propose(self, state: SearchState, count: int) -> Proposals:
        """Return exactly `count` points."""

    @abstractmethod
    def belief(self) -> Belief | None:
        """Return the typical value of its points and where the minimum seems to be, or None before the first model."""

    def stops_early(self, state: SearchState) -> bool:
        """Return whether it ends before it has found the last digits, so that other basins can be tried first."""
        return False

    def observe(self, state: SearchState, new: Observations) -> None:
        self.archive.add(new)
        self.age += int(np.count_nonzero(~have(new.kinds, Trait.EXTERNAL)))

    def category_levels(self) -> Array:
        return self.space.levels[self.space.categorical]

    def indicators(self, is_varied: Array) -> list[tuple[int, int]]:
        """Return the categorical columns that the surrogate tells apart, among those that are varied."""
        return distinct_categories(self.space.levels, self.space.categorical & is_varied)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw from the t distribution and the categories' own. The points are not yet moved into the box."""
        d = len(self.frame.root)
        whitened = StudentT(np.zeros(d), np.full(d, self.inflation), self.dof)
        points = self.frame.unwhiten(whitened.sample(count, rng))
        if self.categories.probabilities:
            points[:, self.space.categorical] = self.categories.sample(count, rng)
        return points

    def fit_surrogate(
        self,
        candidates: Array,
        *,
        size: int,
        quadratic: float,
        curvature: Array | None = None,
        smoothing: float = 0.0,
        newest: int = 0,
        fence: float | None = None,
    ) -> None:
        """Fit the surrogates of the values and of the constraints.

        Args:
            candidates: The places in the archive of the results to choose from.
            size: How many of them to use. Those nearest to the centre are chosen.
            quadratic: The weight of the surrogate's quadratic part.
            curvature: The Hessian to depart from as little as possible.
            smoothing: How far the surrogate may miss the values.
            newest: So many of the latest results are used wherever they lie.
            fence: The surrogate trusts the best values most, so those below this Tukey fence are left out as luck.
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

        is_used = np.isfinite(near.values)
        self.failures = z[~is_used & near.is_unexplained_failure]  # the constraints' surrogate predicts the others
        if fence is not None and is_used.any():
            low, high = quartiles(near.values[is_used])
            is_used &= near.values >= low - fence * (high - low)
        if np.count_nonzero(is_used) < LEAST_FITTED or not z.shape[1]:
            return
        self.surrogate = ValueSurrogate(self.frame, z[is_used], near.values[is_used], curvature, quadratic, smoothing)
        if near.constraints is not None:
            is_used = (is_used | near.ranks_last) & ~np.isnan(near.constraints).any(1)
            if np.count_nonzero(is_used) >= LEAST_FITTED:
                self.constraints = ConstraintSurrogate(self.frame, z[is_used], near.constraints[is_used])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Predict values and violations. A point that is nearer to a failure than to any success counts as one."""
        if self.surrogate is None:
            return np.zeros(len(points)), np.zeros(len(points))
        z = self.fitted_frame.whiten(points)
        violations = np.zeros(len(z)) if self.constraints is None else self.constraints.violations(z)
        if len(self.failures):
            successes = self.surrogate.model.points * self.surrogate.model.unit
            violations[_nearest(z, self.failures) < _nearest(z, successes)] = math.inf
        return self.surrogate.predict(z), violations


def _nearest(points: Array, others: Array) -> Array:
    """Return the squared distance to the nearest of the others, less the point's own squared norm."""
    return (squared_norms(others) - 2 * points @ others.T).min(1)

"""A local search that hands over to finite differences when it is slow, and before it gives up."""

import math
from dataclasses import replace

import numpy as np

from ....common.arrays import Array, squared_norms, within
from ....models.frame import symmetric_roots
from ....record.origin import Kind, make_origins
from ....search.observations import Observations
from ..ending import Ending
from ..precision import LEAST_SIZE, SAFE_TO_MULTIPLY
from ..state import SearchState
from ..strategy import Proposals
from .bfgs import FiniteDifferenceBFGS
from .finite_differences import FiniteDifferenceDescent
from .levenberg_marquardt import LevenbergMarquardt
from .search import LocalSearch

# A local search is slow after 3 D results per dimension, within these limits. A quadratic has D^2 / 2 terms, and a
# descent that begins before the surrogate knows them has to learn them again.
EARLIEST = 30
LATEST = 60
SLOW_FIT = 30  # results per dimension
MOST_WASTE = 2  # at which a stuck search still tries a descent
LEAST_ITERATIONS = 3  # after which the local search begins anew where the descent ended
LONG_DESCENT = 10  # iterations
LARGEST_VARIANCE = 0.01  # of the search that begins anew, summed over the coordinates
RETRY = (Ending.STAGNATED, Ending.ROUGH)
ARRIVALS = (Ending.CONVERGED, Ending.COLLAPSED, Ending.HOPELESS)  # a descent that ends so leaves nothing to find


class LocalDescent(LocalSearch):
    """A local search with finite differences.

    One that `is_eager` descends at once: slopes lead into the start's own basin, where wide draws would leave it.
    """

    def __init__(
        self,
        state: SearchState,
        start: Array,
        width: float,
        scales: Array,
        *,
        is_eager: bool = False,
        is_polishing: bool = False,
    ) -> None:
        super().__init__(state, start, width, scales, is_polishing=is_polishing)
        self.is_eager = is_eager
        self.descent: FiniteDifferenceDescent | None = None
        self.next_age: int | None = None  # at which another descent is due; None before the first

    def stops_early(self, state: SearchState) -> bool:
        return (self.is_eager or state.has_residuals) and not self.is_polishing

    def observe(self, state: SearchState, new: Observations) -> None:
        is_descent = new.kinds == Kind.QUASI_NEWTON
        count = int(np.count_nonzero(is_descent))
        if count:
            self.age += count
            self.record_age += count
            self.next_age = 2 * self.age  # also after those of another process, which this one cannot take up
            if self.descent is not None:
                self.descent.observe(new[is_descent], to_beat=state.best.value)
            new = new[~is_descent]
        if len(new):
            super().observe(state, new)

    def update(self, state: SearchState) -> None:
        if self.descent is not None:
            if self.descent.ending is None:
                return
            self._take_over(state, self.descent)
            self.descent = None
            if self.ending is not None:
                return
        super().update(state)

    def prepare(self, state: SearchState) -> None:
        self.update(state)
        if self.descent is None and self._wants_descent(state):
            self.next_age = 2 * self.age
            self.descent = self._descent()
            if self.descent is not None:
                self.ending = None

    def _wants_descent(self, state: SearchState) -> bool:
        if not self.options["valleys"] or not len(self.elite) or state.noise.is_noisy or state.has_constraints:
            return False
        d = self.dimension
        # A line search has work for only one of the points that are evaluated at once.
        waste = (d + 2 * state.parallelism) / (d + 2)
        if self.ending is None:
            return self.age >= max(self._slow_age(), d) * waste**2
        if self.next_age is not None or waste >= MOST_WASTE:
            return False
        if self.is_fit:  # units that differ by more than a shape can hold stop a fit anywhere
            return self.elite.score(0) <= state.best
        return self.ending in RETRY

    def _slow_age(self) -> float:
        """Return the age from which on the search counts as slow, if points are evaluated one at a time."""
        d = self.dimension
        if self.next_age is not None:
            return self.next_age
        if self.is_fit:
            return SLOW_FIT * d
        if self.is_eager:
            return 0
        return d * within(3 * d, EARLIEST, LATEST)

    def _descent(self) -> FiniteDifferenceDescent | None:
        """Return a descent from the best point in its continuous parameters, if one is possible."""
        space = self.space
        start = self.elite[[0]]
        is_active = space.active(space.complete(start.points))[0, space.free]
        columns = np.flatnonzero(~space.discrete & ~self.is_fixed & is_active)
        if not len(columns) or space.table is not None or abs(start.values[0]) >= SAFE_TO_MULTIPLY:
            return None
        scales = np.minimum(self.scales[columns] * 4, 1)
        residuals = self.residuals.at(start.points[0])
        value_scale = self.elite.score(-1).value - self.elite.score(0).value
        descent: FiniteDifferenceDescent
        if residuals is not None:
            start.residuals = residuals[None].copy()
            offsets = (self.elite.points - start.points)[:, columns] / scales
            radius = max(math.sqrt(squared_norms(offsets).mean()), 1e-3)
            descent = LevenbergMarquardt(space, start, columns, scales, radius=radius, is_polishing=self.is_polishing)
        elif 0 < value_scale < SAFE_TO_MULTIPLY:
            _, whiten = symmetric_roots(self.shape[np.ix_(columns, columns)])
            whiten = whiten / self.size
            descent = FiniteDifferenceBFGS(space, start, columns, scales, whiten=whiten, value_scale=value_scale)
        else:
            return None
        return descent if descent.ending is None else None

    def propose(self, state: SearchState, count: int) -> Proposals:
        descent = self.descent
        if descent is None:
            return super().propose(state, count)
        points = descent.propose(count)
        if descent.waited > 2 * len(descent.columns) + 10 * state.parallelism:
            descent.ending = Ending.LOST
        return Proposals.join([Proposals.of(points, Kind.QUASI_NEWTON), super().propose(state, count - len(points))])

    def _take_over(self, state: SearchState, descent: FiniteDifferenceDescent) -> None:
        """Go on from a descent that has ended, or end with it."""
        own_best = self.elite.values[0]
        if descent.iterations >= LEAST_ITERATIONS and descent.value < own_best:
            self._begin_at_end_of(descent)
            self.ending = self._ending_after(descent)
        elif isinstance(descent, LevenbergMarquardt) and descent.ending in ARRIVALS and descent.value <= own_best:
            self.ending = descent.ending  # the Jacobian confirms that the search had arrived
        super().observe(state, replace(descent.best, origins=make_origins(1)))

    def _ending_after(self, descent: FiniteDifferenceDescent) -> Ending | None:
        """Return how the run ends after a descent that got far, or None if the surrogate may get further."""
        if descent.ending in (*ARRIVALS, Ending.STAGNATED):
            return descent.ending
        if self.is_eager and descent.ending == Ending.ROUGH and descent.iterations >= LONG_DESCENT:
            return Ending.STAGNATED  # at the precision of the values, most likely
        return None

    def _begin_at_end_of(self, descent: FiniteDifferenceDescent) -> None:
        """Begin anew, with the inverse Hessian as the shape, and a size at which values vary by the last gain."""
        self.begin(descent.best.points[0].copy(), width=1.0)
        _, inverse = symmetric_roots(descent.factor.T @ descent.factor)
        last_gain = descent.values[-2] - descent.value
        variances = inverse @ inverse * last_gain / len(inverse)
        scatter = np.eye(self.dimension) * variances.diagonal().min()
        scatter[np.ix_(descent.columns, descent.columns)] = variances

        block = np.ix_(self.frame.columns, self.frame.columns)
        root, whiten = symmetric_roots(scatter[block], unit_determinant=True)
        variance = min(scatter.trace(), LARGEST_VARIANCE) / squared_norms(root).sum()
        self.size = within(math.sqrt(variance), LEAST_SIZE, 1)
        self.shape[block] = root @ root
        self.frame = replace(self.frame, root=root * self.size, inverse_root=whiten / self.size)

"""A local search that hands over to finite differences when it is slow, and before it gives up."""

import math

import numpy as np

from ....common.arrays import Array, squared_norms, within
from ....models.frame import Frame, symmetric_roots
from ....record.origin import Kind, make_origins
from ....search.observations import Observations
from ..run import LEAST_SIZE
from ..state import SearchState
from ..strategy import Ending, Proposals
from .bfgs import FiniteDifferenceBFGS
from .finite_differences import FiniteDifferenceDescent
from .levenberg_marquardt import LevenbergMarquardt
from .search import LocalSearch

# Results per dimension: 3 D within limits. A quadratic has D^2 / 2 terms, and a descent that begins before the
# surrogate knows them has to learn them again.
SLOW = (30, 60)
SLOW_FIT = 30
LEAST_ITERATIONS = 3  # after which the local search goes on from where the descent ended
LONG_DESCENT = 10
RETRY = (Ending.STAGNATED, Ending.ROUGH)


class LocalDescent(LocalSearch):
    """One that `is_eager` descends at once: slopes lead into the start's own basin, where wide draws would leave it."""

    def __init__(self, state: SearchState, start: Array, width: float, scales: Array, is_eager: bool = False) -> None:
        super().__init__(state, start, width, scales)
        self.scales = scales
        self.descent: FiniteDifferenceDescent | None = None
        d = self.dimension
        self.next_age = d * within(3 * d, *SLOW)  # at which a descent begins
        self.is_eager = is_eager
        self.has_descended = False
        self.may_retry = True

    def observe(self, state: SearchState, new: Observations) -> None:
        is_descent = new.kinds == Kind.QUASI_NEWTON
        if is_descent.any():
            self.age += int(np.count_nonzero(is_descent))
            self.record_age += int(np.count_nonzero(is_descent))
            self.has_descended = True
            self.next_age = 2 * self.age  # also after those of another process, which this one cannot take up
            self.may_retry = False
            if self.descent is not None:
                self.descent.observe(state, new[is_descent])
            new = new[~is_descent]
        if len(new):
            super().observe(state, new)

    def update(self, state: SearchState) -> None:
        if self.descent is not None and self.descent.ending:
            self._take_over(state, self.descent)
            self.descent = None
            if self.ending:
                return
        if self.descent is None:
            super().update(state)

    def consider_descent(self, state: SearchState) -> None:
        if self.descent is not None or not self.options["valleys"] or not len(self.elite):
            return
        if state.is_noisy or state.has_constraints:
            return
        d = self.dimension
        is_fit = bool(self.residuals.vectors)
        # A line search has work for only one of the points that are evaluated at once.
        waste = (d + 2 * state.parallelism) / (d + 2)
        next_age = self.next_age
        if not self.has_descended and (is_fit or self.is_eager):
            next_age = SLOW_FIT * d if is_fit else 0
        is_slow = self.ending is None and self.age >= max(next_age, d) * waste**2
        is_stuck = self.ending in RETRY
        if is_fit:  # units that differ by more than a shape can hold stop a fit anywhere
            is_stuck = self.ending is not None and self.elite.key(0) <= state.best
        if is_slow or (is_stuck and self.may_retry and waste < 2):
            self.has_descended = True
            self.may_retry = False
            self.next_age = 2 * self.age
            self.descent = self._descent(state)
            if self.descent is not None:
                self.ending = None

    def _descent(self, state: SearchState) -> FiniteDifferenceDescent | None:
        """From the best point, in its continuous parameters."""
        space = self.space
        start = self.elite[[0]]
        is_active = space.active(space.complete(start.points))[0, space.free]
        columns = np.flatnonzero(~space.discrete & ~self.is_fixed & is_active)
        value_scale = float(self.elite.values[-1]) - float(self.elite.values[0])
        if not len(columns) or space.table is not None or not abs(start.values[0]) < 1e100:
            return None
        scales = np.minimum(self.scales[columns] * 4, 1)
        descent: FiniteDifferenceDescent | None = None
        if len(kept := np.flatnonzero((self.residuals.points == start.points).all(1))):
            start.residuals = self.residuals.vectors[kept[0]][None].copy()
            radius = math.sqrt(squared_norms((self.elite.points - start.points)[:, columns] / scales).mean())
            descent = LevenbergMarquardt(state, start, columns, scales, max(radius, 1e-3), self.is_polishing)
        elif 0 < value_scale < 1e100:
            whiten = symmetric_roots(self.shape[np.ix_(columns, columns)])[1] / self.size
            descent = FiniteDifferenceBFGS(state, start, columns, scales, whiten, value_scale)
        return None if descent is None or descent.ending else descent

    def propose(self, state: SearchState, count: int) -> Proposals:
        if self.descent is None:
            return super().propose(state, count)
        points = self.descent.propose(state, count)
        return Proposals.join([Proposals.of(points, Kind.QUASI_NEWTON), super().propose(state, count - len(points))])

    def _take_over(self, state: SearchState, descent: FiniteDifferenceDescent) -> None:
        """A descent that got far leaves its place and its Hessian's shape to the local search, which begins anew."""
        arrival = descent.best
        arrival.origins = make_origins(1)
        has_arrived = descent.ending in (Ending.CONVERGED, Ending.COLLAPSED, Ending.HOPELESS)
        if descent.iterations < LEAST_ITERATIONS or descent.value >= self.elite.values[0]:
            super().observe(state, arrival)
            if has_arrived and isinstance(descent, LevenbergMarquardt) and descent.value <= self.elite.values[0]:
                self.ending = descent.ending
            return
        age = self.age
        is_polishing = self.is_polishing
        LocalSearch.__init__(self, state, arrival.points[0].copy(), 1.0, self.scales)
        self.age = self.record_age = age
        self.is_polishing = is_polishing
        columns = self.frame.columns
        inverse = symmetric_roots(descent.factor.T @ descent.factor)[1]
        variances = inverse @ inverse * (descent.values[-2] - descent.value) / len(inverse)
        scatter = np.eye(self.dimension) * variances.diagonal().min()
        scatter[np.ix_(descent.columns, descent.columns)] = variances
        root, whiten = symmetric_roots(scatter[np.ix_(columns, columns)], unit_determinant=True)
        self.size = within(math.sqrt(min(scatter.trace(), 0.01) / squared_norms(root).sum()), LEAST_SIZE, 1)
        self.shape[np.ix_(columns, columns)] = root @ root
        self.frame = Frame(self.frame.centre, columns, root * self.size, whiten / self.size, [])
        super().observe(state, arrival)
        if has_arrived or descent.ending == Ending.STAGNATED:
            self.ending = descent.ending
        elif self.is_eager and descent.ending == Ending.ROUGH and descent.iterations >= LONG_DESCENT:
            self.ending = Ending.STAGNATED  # at the precision of the values, most likely

"""The front that a search for several objectives knows, and the scale that makes its objectives comparable."""

import numpy as np

from ....common.arrays import Array, squared_norms
from ....common.pareto import added_volumes, covered, crowding, free_boxes, undominated
from ....common.state import Stateful
from ....models.acquisition import REFERENCE_MARGIN
from ....search.observations import Observations
from ..precision import SAFE_TO_ADD

FARTHEST = 1e6  # a worse scaled loss counts as this
MOST_POINTS = 1500
NEIGHBOURS = {2: 16, 3: 16, 4: 10, 5: 8, 6: 6}  # that are cut into boxes around a point, by the number of objectives
CREDITED = 32  # results of one `tell` whose gain is computed
LEAST_GAIN = 1e-100  # that a result gets for joining the front


class ParetoFront(Stateful):
    """The feasible results that no other dominates, in the order of the first objective.

    A scaled loss is 0 at the front's best, and 1 at its worst or at a threshold that it has reached.
    """

    def __init__(self, dimension: int, thresholds: Array) -> None:
        self.thresholds = thresholds
        self.points = np.empty((0, dimension))
        self.losses = np.empty((0, len(thresholds)))
        self.tries = np.empty(0)  # how often a step has been aimed beside each point
        self.best = np.zeros(len(thresholds))
        self.spans = np.ones(len(thresholds))

    def __len__(self) -> int:
        return len(self.points)

    def scaled(self, losses: Array) -> Array:
        with np.errstate(over="ignore"):
            return ((losses - self.best) / self.spans).clip(-FARTHEST, FARTHEST)

    @property
    def reference(self) -> Array:
        """The scaled reference point. Thresholds count once the front has a point within all of them."""
        given = self.scaled(self.thresholds)
        return np.where(np.isnan(given) | ~self.useful().any(), 1 + REFERENCE_MARGIN, given)

    def useful(self) -> Array:
        """Return which points are within all the thresholds."""
        return ~np.any(self.losses >= self.thresholds, axis=1)

    def boxes_near(self, scaled: Array) -> tuple[Array, Array]:
        """Return the lower and upper corners of the boxes that the nearest points of the front leave open."""
        front = self.scaled(self.losses)
        near = front[squared_norms(front - scaled).argsort()[: NEIGHBOURS[len(scaled)]]]
        return free_boxes(near, self.reference)

    def add(self, results: Observations) -> Array:
        """Take in results, and return the scaled hypervolume that each adds."""
        losses = results.values.clip(-SAFE_TO_ADD, SAFE_TO_ADD)
        gains = np.zeros(len(results))
        new = np.flatnonzero(results.violations == 0)
        new = new[undominated(losses[new])]
        new = new[~covered(losses[new], self.losses)]
        if not len(new):
            return gains
        for index in new[:CREDITED]:
            scaled = self.scaled(losses[index])
            gains[index] = added_volumes(scaled.clip(-1)[None], *self.boxes_near(scaled))[0] + LEAST_GAIN
        is_kept = ~covered(self.losses, losses[new])
        self.points = np.vstack([self.points[is_kept], results.points[new]])
        self.losses = np.vstack([self.losses[is_kept], losses[new]])
        self.tries = np.concatenate([self.tries[is_kept], np.zeros(len(new))])
        self._sort_and_thin()
        return gains

    def _sort_and_thin(self) -> None:
        order = self.losses[:, 0].argsort(kind="stable")
        if len(order) > MOST_POINTS:
            loneliest = (-crowding(self.losses[order])).argsort()[: MOST_POINTS * 19 // 20]
            order = order[np.sort(loneliest)]
        self.points = self.points[order]
        self.losses = self.losses[order]
        self.tries = self.tries[order]

    def rescale(self, typical_spreads: Array) -> None:
        """Scale to the front's extent. One point has none, so a little of the spread of other results is added."""
        if len(self):
            useful = self.losses[self.useful()] if self.useful().sum() > 1 else self.losses
            self.best = useful.min(0)
            self.spans = np.ptp(useful, axis=0) + typical_spreads / len(useful) ** 2 + 1e-300

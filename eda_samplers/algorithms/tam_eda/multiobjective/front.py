"""The front that a search for several objectives knows, and the scale that makes its objectives comparable."""

import numpy as np

from ....common.arrays import Array, squared_norms
from ....common.pareto import added_volumes, covered, crowding, free_boxes, undominated
from ....common.state import Stateful
from ....search.observations import Observations
from ..bayesian.acquisition import REFERENCE_MARGIN

FARTHEST = 1e6  # a worse scaled loss counts as this
MOST_POINTS = 1500
NEIGHBOURS = (16, 16, 10, 8, 6)  # that are cut into boxes around a point, for 2 to 6 objectives
CREDITED = 32  # results of one `tell` whose gain is computed


class ParetoFront(Stateful):
    """Scaled losses are 0 at the front's best and 1 at its worst, or at a threshold that it has reached."""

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
        """Scaled. Thresholds count once the front has a point within all of them."""
        given = self.scaled(self.thresholds)
        return np.where(np.isnan(given) | ~self.useful().any(), 1 + REFERENCE_MARGIN, given)

    def useful(self) -> Array:
        return ~np.any(self.losses >= self.thresholds, axis=1)

    def boxes_near(self, scaled: Array) -> tuple[Array, Array]:
        """What the nearest points of the front leave open."""
        front = self.scaled(self.losses)
        near = front[squared_norms(front - scaled).argsort()[: NEIGHBOURS[len(scaled) - 2]]]
        return free_boxes(near, self.reference)

    def add(self, results: Observations) -> Array:
        """Returns the hypervolume that each result adds; a trace, if it only joins the front."""
        losses = results.values.clip(-1e300, 1e300)
        gains = np.zeros(len(results))
        new = np.flatnonzero(results.violations == 0)
        new = new[undominated(losses[new])]
        if not len(new := new[~covered(losses[new], self.losses)]):
            return gains
        for index in new[:CREDITED]:
            scaled = self.scaled(losses[index])
            gains[index] = added_volumes(scaled.clip(-1)[None], *self.boxes_near(scaled))[0] + 1e-100
        kept = ~covered(self.losses, losses[new])
        self.points = np.vstack([self.points[kept], results.points[new]])
        self.losses = np.vstack([self.losses[kept], losses[new]])
        self.tries = np.r_[self.tries[kept], np.zeros(len(new))]
        order = self.losses[:, 0].argsort(kind="stable")
        if len(order) > MOST_POINTS:
            order = order[np.sort((-crowding(self.losses[order])).argsort()[: MOST_POINTS * 19 // 20])]
        self.points = self.points[order]
        self.losses = self.losses[order]
        self.tries = self.tries[order]
        return gains

    def rescale(self, typical_spreads: Array) -> None:
        """A front of one point has no extent, so a little of the spread of the other results is added to it."""
        if len(self):
            useful = self.losses[self.useful()] if self.useful().sum() > 1 else self.losses
            self.best = useful.min(0)
            self.spans = np.ptp(useful, axis=0) + typical_spreads / len(useful) ** 2 + 1e-300

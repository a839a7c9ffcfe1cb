"""Bounded archives of results."""

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...record.residuals import MAX_NUMBERS
from ...search.observations import Observations
from .precision import SAFE_TO_ADD

MAX_DELIVERIES = 64  # wait in the inbox, because joining arrays for each result would be slow
SLACK = 1.25  # and for the same reason, the archive is cut back only when it is so much too long


class Archive(Stateful):
    """The `recent` latest results and the `elite` best ones, oldest first."""

    def __init__(self, dimension: int, recent: int, elite: int) -> None:
        self.recent = recent
        self.elite = elite
        self.results = Observations.empty(dimension)
        self.inbox: list[Observations] = []
        self.unread = 0
        self.unmerged = 0
        self.deliveries = 0

    def add(self, new: Observations) -> None:
        self.inbox.append(Observations.join([new]))
        self.unread += len(new)
        self.unmerged += len(new)
        self.deliveries += 1
        if self.deliveries > MAX_DELIVERIES or self.unmerged > self.recent:
            self._merge()

    def read(self) -> Observations:
        """Bring the archive up to date, and return what is new in it."""
        self._merge()
        count = min(self.unread, self.recent)
        self.unread = 0
        return self.results[np.arange(len(self.results) - count, len(self.results))]

    def peek(self) -> Observations:
        """Return all the results, and leave the new ones unread."""
        return Observations.join([self.results, *self.inbox])

    def pack(self) -> None:
        if len(self.inbox) > 1:
            self.inbox = [Observations.join(self.inbox)]

    def _merge(self) -> None:
        results = self.peek()
        if len(results) > SLACK * self.recent + self.elite:
            best = results.order()[: self.elite] if self.elite else np.empty(0, int)
            latest = np.arange(len(results) - self.recent, len(results))
            results = results[np.union1d(best, latest)]
        self.results = results
        self.inbox = []
        self.unmerged = 0
        self.deliveries = 0


class ResidualArchive(Stateful):
    """The residual vectors of a run's best points: a few per dimension, and fewer if they are very long."""

    def __init__(self, dimension: int) -> None:
        self.points = np.empty((0, dimension))
        self.violations = np.empty(0)
        self.values = np.empty(0)
        self.vectors: list[Array] = []

    def __len__(self) -> int:
        return len(self.vectors)

    def add(self, results: Observations, residuals: Array) -> None:
        dimension = self.points.shape[1]
        capacity = min(2 * dimension + 4, MAX_NUMBERS // residuals.shape[1])
        usable = np.flatnonzero(results.values < SAFE_TO_ADD)
        if capacity < dimension + 2 or not len(usable):
            return
        points = np.vstack([self.points, results.points[usable]])
        violations = np.concatenate([self.violations, results.violations[usable]])
        values = np.concatenate([self.values, results.values[usable]])
        vectors = self.vectors + [residuals[index].copy() for index in usable]

        # The newest stay whatever their value: a failed step must change the next one.
        is_old = np.arange(len(values)) < len(values) - capacity // 2
        kept = np.sort(np.lexsort((values, violations, is_old))[:capacity])
        self.points = points[kept]
        self.violations = violations[kept]
        self.values = values[kept]
        self.vectors = [vectors[index] for index in kept]

    def at(self, point: Array) -> Array | None:
        """Return the residuals of a point, if they were kept."""
        places = np.flatnonzero((self.points == point).all(1))
        return self.vectors[places[0]] if len(places) else None

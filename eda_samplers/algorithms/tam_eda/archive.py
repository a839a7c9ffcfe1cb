"""What one run remembers."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...record.residuals import MAX_NUMBERS
from ...search.results import Results

MAX_DELIVERIES = 64  # wait in the inbox, because joining arrays for each result would be slow
SLACK = 1.25  # and for the same reason, the archive is cut back only when it is so much too long


class Archive(Stateful):
    """The `recent` latest results and the `elite` best ones, oldest first, with their constraints if any were told."""

    def __init__(self, dimension: int, recent: int, elite: int) -> None:
        self.recent, self.elite = recent, elite
        self.results, self.constraints = Results.empty(dimension), np.empty((0, 0))
        self.inbox: list[Results] = []
        self.inbox_constraints: list[Array | None] = []
        self.unread = self.unmerged = self.deliveries = 0
        self.total = 0

    def add(self, results: Results, constraints: Array | None) -> None:
        self.inbox.append(results)
        self.inbox_constraints.append(constraints)
        self.unread += len(results)
        self.deliveries += 1
        self.total += len(results)
        self.unmerged += len(results)
        if self.deliveries > MAX_DELIVERIES or self.unmerged > self.recent:
            self._merge()

    def read(self) -> Results:
        """Bring the archive up to date, and return what is new in it."""
        self._merge()
        count, self.unread = min(self.unread, self.recent), 0
        return self.results[np.arange(len(self.results) - count, len(self.results))]

    def peek(self) -> Results:
        return Results.join([self.results, *self.inbox])

    def change(self, function: Callable[[Results], Results]) -> int:
        """Replace the results by what the function makes of them. Returns how many more of them are then failures."""
        self._merge()
        before, self.results = self.results, function(self.results)
        return int(np.count_nonzero(self.results.violations > before.violations))

    def pack(self) -> None:
        if len(self.inbox) > 1:
            results, constraints = _joined(self.inbox, self.inbox_constraints)
            self.inbox, self.inbox_constraints = [results], [constraints]

    def _merge(self) -> None:
        results, constraints = _joined([self.results, *self.inbox], [self.constraints, *self.inbox_constraints])
        if len(results) > SLACK * self.recent + self.elite:
            kept = np.union1d(
                results.order()[: self.elite] if self.elite else np.empty(0, int),
                np.arange(len(results) - self.recent, len(results)),
            )
            results, constraints = results[kept], constraints[kept]
        self.results, self.constraints, self.inbox, self.inbox_constraints = results, constraints, [], []
        self.unmerged = self.deliveries = 0


def _joined(parts: list[Results], vectors: list[Array | None]) -> tuple[Results, Array]:
    results, width = Results.join(parts), max((told.shape[1] for told in vectors if told is not None), default=0)
    if not width:
        return results, np.empty((len(results), 0))
    blocks = zip(parts, vectors, strict=True)
    return results, np.vstack([c if c is not None and c.size else np.full((len(p), width), np.nan) for p, c in blocks])


class ResidualArchive(Stateful):
    """The residual vectors of a run's best points: a few per dimension, and fewer if they are very long."""

    def __init__(self, dimension: int) -> None:
        self.points = np.empty((0, dimension))
        self.keys = np.empty((0, 2))  # violation, value
        self.vectors: list[Array] = []

    def add(self, results: Results, residuals: Array) -> None:
        dimension = self.points.shape[1]
        capacity = min(2 * dimension + 4, MAX_NUMBERS // residuals.shape[1])
        usable = np.flatnonzero(results.values < 1e300)
        if capacity >= dimension + 2 and len(usable):
            points = np.vstack([self.points, results.points[usable]])
            keys = np.vstack([self.keys, np.column_stack([results.violations, results.values])[usable]])
            vectors = self.vectors + [residuals[index].copy() for index in usable]
            # The newest stay whatever their value: a failed step must change the next one.
            order = np.lexsort((keys[:, 1], keys[:, 0], np.arange(len(keys)) < len(keys) - capacity // 2))
            kept = np.sort(order[:capacity])
            self.points, self.keys, self.vectors = points[kept], keys[kept], [vectors[index] for index in kept]

"""The user's `allowed` function. It is called one point at a time, so only on points that might be handed out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.arrays import Array
from .region import Region

ANCHORS, FEW_ANCHORS = 32, 8
SEARCHED = 200_000  # points, before nothing counts as allowed
HALVINGS = 14  # of the way from a refused point to an allowed one
SHRINKS = 60
COPY = 1e-10  # of a range
WALKS = 3  # from the few allowed points that were found, so that the anchors spread out


class Gate:
    def __init__(self, allowed: Callable[[Any], Any], region: Region, start: Array | None) -> None:
        if not callable(allowed):
            raise TypeError(f"allowed must be a function of a point, got {allowed!r}")
        self.allowed, self.region = allowed, region
        rng, searched = np.random.default_rng(0), 0
        self.anchors = region.anchors[:0] if start is None else self._passing(region.repair(start))
        if len(self.anchors) >= FEW_ANCHORS:  # as saved with a run, which then goes on with the same points
            return
        while searched < (ANCHORS if len(self.anchors) else SEARCHED):
            count = min(max(ANCHORS, searched), 10_000)
            self.anchors, searched = (
                np.vstack([self.anchors, self._passing(region.sample(count, rng))]),
                searched + count,
            )
        if not len(self.anchors):
            raise ValueError(f"allowed refused all of {searched} points; if some do pass, give one of them as x0")
        for _ in range(WALKS * (len(self.anchors) < FEW_ANCHORS)):
            self.anchors = self.sample(ANCHORS, rng)

    @property
    def leaves_one_point(self) -> bool:
        """Whether all that passed are copies of one point, although the rules leave a continuum."""
        box = self.region.box
        ours, theirs = (np.ptp(box.to_unit(each), axis=0) > COPY for each in (self.anchors, self.region.anchors))
        varies = np.isin(box.free, self.region.polytope.derived, invert=True) & ~box.discrete
        return bool((theirs & varies).any() and not ours.any())

    def _passing(self, rows: Array) -> Array:
        rows = self.region.inequalities.enforced(rows)
        return rows[self.passes(rows)]

    def passes(self, rows: Array) -> Array:
        return np.array([bool(self.allowed(point)) for point in self.region.box.to_points(rows)], bool)

    def _is_valid(self, rows: Array) -> Array:
        valid = self.region.holds(rows)
        valid[valid] = self.passes(rows[valid])
        return valid

    def repair(self, rows: Array) -> Array:
        """A refused row goes to the edge of what is allowed, by bisection toward the nearest anchor."""
        if len(refused := np.flatnonzero(~self.passes(rows))):
            rows, starts = rows.copy(), rows[refused]
            goals = self.region.nearest(starts, self.anchors, np.ones(rows.shape[1], bool))
            rows[refused], shares = goals, np.full((len(starts), 1), 0.5)
            for halving in range(2, HALVINGS + 2):
                tried = self.region.inequalities.enforced(self.region.between(starts, goals, shares))
                valid = self._is_valid(tried)
                rows[refused[valid]] = tried[valid]
                shares += np.where(valid, -1, 1)[:, None] * 0.5**halving
        return rows

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Uniform draws, each shrunk toward an anchor until it passes, as in slice sampling (Neal 2003)."""
        rows, anchors = self.region.sample(count, rng), self.anchors[rng.integers(len(self.anchors), size=count)]
        refused = np.flatnonzero(~self.passes(rows))
        for turn in range(SHRINKS):
            if not len(refused):
                break
            if turn < WALKS:  # plain rejection is exactly uniform, and enough where much is allowed
                rows[refused] = self.region.sample(len(refused), rng)
            else:
                rows[refused] = self.region.between(rows[refused], anchors[refused], rng.random((len(refused), 1)))
            refused = refused[~self._is_valid(rows[refused])]
        rows[refused] = anchors[refused]
        return rows

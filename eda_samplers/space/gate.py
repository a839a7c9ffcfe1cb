"""The user's `allowed` function. It is called one point at a time, so only on points that might be handed out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.arrays import Array
from .region import Region

ANCHORS = 32
FEW_ANCHORS = 8
MOST_SEARCHED = 200_000  # points, before nothing counts as allowed
LARGEST_DRAW = 10_000
WALKS = 3  # from the few allowed points that were found, so that the anchors spread out
HALVINGS = 14  # of the way from a refused point to an allowed one
REDRAWS = 3  # plain rejection is exactly uniform, and enough where much is allowed
SHRINKS = 57
COPY = 1e-10  # rows that differ by a smaller share of each range are copies


class Gate:
    """The rows of a region that a function allows.

    Args:
        start: Rows that it is likely to allow.

    Attributes:
        anchors: Some rows that it allows.
    """

    def __init__(self, allowed: Callable[[Any], Any], region: Region, start: Array | None) -> None:
        if not callable(allowed):
            raise TypeError(f"allowed must be a function of a point, got {allowed!r}")
        self.allowed = allowed
        self.region = region
        self.anchors = region.anchors[:0] if start is None else self._passing(region.repair(start))
        # A saved run brings enough anchors, and so goes on with the same points.
        if len(self.anchors) < FEW_ANCHORS:
            self._find_anchors()

    def _find_anchors(self) -> None:
        rng = np.random.default_rng(0)
        searched = 0
        while searched < ANCHORS or not len(self.anchors):
            if searched >= MOST_SEARCHED:
                raise ValueError(f"allowed refused all of {searched} points; if some do pass, give one of them as x0")
            count = min(max(ANCHORS, searched), LARGEST_DRAW)
            self.anchors = np.vstack([self.anchors, self._passing(self.region.sample(count, rng))])
            searched += count
        if len(self.anchors) < FEW_ANCHORS:
            for _ in range(WALKS):
                self.anchors = self.sample(ANCHORS, rng)

    @property
    def leaves_one_point(self) -> bool:
        """Whether all rows that passed are copies of one point, although the rules leave a continuum."""
        box = self.region.box
        varies_here = np.ptp(box.to_unit(self.anchors), axis=0) > COPY
        varies_in_region = np.ptp(box.to_unit(self.region.anchors), axis=0) > COPY
        is_searched = ~np.isin(box.free, self.region.polytope.derived)
        has_continuum = (varies_in_region & is_searched & ~box.discrete).any()
        return bool(has_continuum and not varies_here.any())

    def _passing(self, rows: Array) -> Array:
        rows = self.region.inequalities.enforced(rows)
        return rows[self.passes(rows)]

    def passes(self, rows: Array) -> Array:
        return np.array([bool(self.allowed(point)) for point in self.region.box.to_points(rows)], bool)

    def _is_valid(self, rows: Array) -> Array:
        is_valid = self.region.holds(rows)
        is_valid[is_valid] = self.passes(rows[is_valid])
        return is_valid

    def repair(self, rows: Array) -> Array:
        """Move each refused row to the edge of what is allowed, by bisection toward the nearest anchor."""
        refused = np.flatnonzero(~self.passes(rows))
        if not len(refused):
            return rows
        region = self.region
        starts = rows[refused]
        goals = region.nearest(starts, self.anchors, columns=np.ones(region.box.width, bool))
        rows = rows.copy()
        rows[refused] = goals
        shares = np.full((len(starts), 1), 0.5)
        change = 0.25
        for _ in range(HALVINGS):
            tried = region.inequalities.enforced(region.between(starts, goals, shares))
            is_valid = self._is_valid(tried)
            rows[refused[is_valid]] = tried[is_valid]
            shares[:, 0] += np.where(is_valid, -change, change)
            change /= 2
        return rows

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw rows uniformly. Each shrinks toward an anchor until it passes, as in slice sampling (Neal 2003)."""
        rows = self.region.sample(count, rng)
        anchors = self.anchors[rng.integers(len(self.anchors), size=count)]
        refused = np.flatnonzero(~self.passes(rows))
        for turn in range(REDRAWS + SHRINKS):
            if not len(refused):
                break
            if turn < REDRAWS:
                rows[refused] = self.region.sample(len(refused), rng)
            else:
                shares = rng.random((len(refused), 1))
                rows[refused] = self.region.between(rows[refused], anchors[refused], shares)
            refused = refused[~self._is_valid(rows[refused])]
        rows[refused] = anchors[refused]
        return rows

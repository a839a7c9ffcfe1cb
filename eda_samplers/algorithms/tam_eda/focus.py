"""The part of the box that the rules leave, and that a good `x0` points to."""

import numpy as np

from ...common.arrays import Array
from ...space import Space
from .settings import FOCUS


def focus_scales(space: Space, start: Array | None, spread: Array | None) -> Array:
    """For each unit coordinate, the share of its range that the search begins in. Both arguments are rows.

    Without a spread, bounds that are vastly wider than the guess is large say only that the user knew no better ones.
    """
    whole = np.ones(space.dimension)
    if space.region is not None:  # the part that the rules leave
        anchors = space.to_unit((space.gate or space.region).anchors)
        whole = np.where(space.categorical, 1, np.maximum(FOCUS.extent * np.ptp(anchors, axis=0), 1 / space.levels))
        whole = whole.clip(FOCUS.smallest, 1)
    if start is None:
        return whole
    ranges, sizes = space.high - space.low, np.abs(start[0])
    is_lost = (sizes > 0) & (sizes < ranges / FOCUS.vast) & ~space.log
    sizes = np.where(sizes > 0, sizes, np.median(sizes[is_lost]) if is_lost.any() else FOCUS.size_of_zero)
    guessed = np.where((sizes < ranges / FOCUS.vast) & ~space.log, FOCUS.share_of_size * sizes, np.inf)
    spreads = guessed if spread is None else np.where(np.isnan(spread[0]), guessed, spread[0])
    with np.errstate(over="ignore"):
        moved = np.minimum(start + np.maximum(spreads, space.step), 1e308)
        scales = FOCUS.spreads * (space.to_unit(moved) - space.to_unit(start))[0]
    return np.where(space.categorical, 1.0, scales.clip(FOCUS.smallest, whole))

"""The part of the box in which a search begins: what the rules leave, and what `x0` points to."""

import numpy as np

from ..common.arrays import Array
from ..record.settings import Settings
from ..space import Space

SIDE = 4  # of that part, in spreads of x0
VAST = 200  # times the size of x0: a range that says nothing of the parameter's scale
SIZE_OF_ZERO = 10  # zero has no size, and is the usual guess of one who has none
SMALLEST = 1e-9  # leaves a search a few digits to work with
GUESS_SHARE, GUESS_FACTOR = 0.1, 10**0.5  # without a spread, a guess is off by that share of a range, or that factor


def start_scales(space: Space, settings: Settings, trusting: bool = False) -> Array:
    """The sides of that part, for each unit coordinate of the space's box.

    Bounds that are vastly wider than `x0` is large say only that the user knew no better ones. Otherwise a guess
    without a spread narrows the part only if the caller is `trusting`.
    """
    box, start = space.box, settings.start
    whole = np.ones(box.dimension)
    if space.region is not None and space.table is None:
        extents = 1.2 * np.ptp(box.to_unit((space.gate or space.region).anchors), axis=0)
        whole = np.where(box.categorical, 1, np.maximum(extents, 1 / box.levels)).clip(SMALLEST, 1)
    if start is None:
        return whole
    ranges, sizes = box.high - box.low, np.abs(start[0])
    is_lost = (sizes > 0) & (sizes < ranges / VAST) & ~box.log
    sizes = np.where(sizes > 0, sizes, np.median(sizes[is_lost]) if is_lost.any() else SIZE_OF_ZERO)
    spreads = np.full(box.width, np.inf)
    with np.errstate(over="ignore"):
        if trusting:
            factors = np.minimum(
                (box.high / np.where(box.log, box.low, np.inf)).clip(1) ** (2 * GUESS_SHARE), GUESS_FACTOR
            )
            spreads = np.where(box.log, sizes * (factors - 1), GUESS_SHARE * ranges)
        spreads = np.where((sizes < ranges / VAST) & ~box.log, sizes / 2, spreads)
        if settings.spread is not None:
            spreads = np.where(np.isnan(settings.spread[0]), spreads, settings.spread[0])
        moved = np.minimum(start + np.maximum(spreads, box.step), 1e308)
        scales = SIDE * (box.to_unit(moved) - box.to_unit(start))[0]
    return np.where(box.categorical, 1.0, scales.clip(SMALLEST, whole))

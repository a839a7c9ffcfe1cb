"""The part of the box in which a search begins: what the rules leave, and what `x0` points to."""

import numpy as np

from ..common.arrays import Array
from ..record.settings import Settings
from ..space import Space
from ..space.box import Box

SIDE = 4  # of that part, in spreads of x0
MARGIN = 1.2  # the region that rules leave is so much wider than a sample of it
VAST = 200  # times the size of x0: a range that says nothing of the parameter's scale
SIZE_OF_ZERO = 10  # zero has no size, and is the usual guess of one who has none
SMALLEST = 1e-9  # leaves a search a few digits to work with
LARGEST = 1e308
GUESS_SHARE = 0.1  # without a spread, a guess is off by that share of a range
GUESS_FACTOR = 10**0.5  # and on a log scale by at most that factor


def start_scales(space: Space, settings: Settings, trusting: bool = False) -> Array:
    """Return the sides of that part, for each unit coordinate of the space's box.

    Bounds that are vastly wider than `x0` is large say only that the user knew no better ones. Otherwise a guess
    without a spread narrows the part only if the caller is `trusting`.
    """
    box = space.box
    start = settings.start
    extents = _extents(space)
    if start is None:
        return extents
    with np.errstate(over="ignore"):
        spreads = _presumed_spreads(box, start[0], trusting)
        if settings.spread is not None:
            spreads = np.where(np.isnan(settings.spread[0]), spreads, settings.spread[0])
        moved = np.minimum(start + np.maximum(spreads, box.step), LARGEST)
        scales = SIDE * (box.to_unit(moved) - box.to_unit(start))[0]
    return np.where(box.categorical, 1.0, scales.clip(SMALLEST, extents))


def _extents(space: Space) -> Array:
    """Return the share of each range that the rules and `allowed` leave."""
    box = space.box
    if space.region is None or space.table is not None:
        return np.ones(box.dimension)
    anchors = space.region.anchors if space.gate is None else space.gate.anchors
    extents = np.maximum(MARGIN * np.ptp(box.to_unit(anchors), axis=0), 1 / box.levels)
    return np.where(box.categorical, 1, extents).clip(SMALLEST, 1)


def _presumed_spreads(box: Box, start: Array, trusting: bool) -> Array:
    """Return how far off a guess is taken to be, in the parameters' units. It is infinite where nothing tells."""
    ranges = box.high - box.low

    def is_in_vast_range(sizes: Array) -> Array:
        return (sizes < ranges / VAST) & ~box.log

    sizes = np.abs(start)
    telling = sizes[(sizes > 0) & is_in_vast_range(sizes)]
    sizes[sizes == 0] = np.median(telling) if len(telling) else SIZE_OF_ZERO
    spreads = np.full(box.width, np.inf)
    if trusting:
        ratios = np.divide(box.high, box.low, out=np.ones(box.width), where=box.log)
        factors = np.minimum(ratios ** (2 * GUESS_SHARE), GUESS_FACTOR)
        spreads = np.where(box.log, sizes * (factors - 1), GUESS_SHARE * ranges)
    return np.where(is_in_vast_range(sizes), sizes / 2, spreads)

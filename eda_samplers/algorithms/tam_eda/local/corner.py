"""The test for a minimum in a corner of the box, which a distribution could only approach by shrinking for long."""

import numpy as np

from ....common.arrays import Array
from ....search.observations import Observations
from ..precision import TOLERANCE

NEIGHBOURS = 3  # results per dimension that must lie on the plane


def is_minimal_corner(point: Array, value: float, known: Observations) -> bool:
    """Return whether a point is a corner from which the values rise along every edge.

    The nearest results must lie on one plane through the corner, to within rounding. A convex function then has no
    room for a lower value between them, however close to the corner that would be.
    """
    if not ((point == 0) | (point == 1)).all():
        return False
    known = known[(known.violations == 0) & (known.points != point).any(1)]
    offsets = np.abs(known.points - point)
    nearest = offsets.max(1).argsort(kind="stable")[: NEIGHBOURS * len(point)]
    offsets = offsets[nearest]
    values = known.values[nearest]
    if len(nearest) < NEIGHBOURS * len(point) or np.count_nonzero(offsets, axis=0).min() < 2:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        rises = values - value
        if not np.isfinite(rises).all():
            return False
        slopes, _, rank, _ = np.linalg.lstsq(offsets, rises, rcond=None)
        misfit = np.abs(offsets @ slopes - rises).max()
    return bool(rank == len(point) and (slopes > 0).all() and misfit <= TOLERANCE * np.abs(values).max())

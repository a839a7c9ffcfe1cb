"""Recognizes the points that come back to be told or withdrawn, although they may have been rounded on the way."""

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..space.points import read_points, settled
from ..space.rounding import is_rounded_from
from .record import Record

COMPARED = 1000  # the latest results, which a rounded point may repeat


def returned_rows(record: Record, points: Any, argument: str, *, strict: bool) -> tuple[Array, bool]:
    """Check one point or several, and return their rows and whether it was a single point.

    A pending point is accepted even if the space has since left it behind.

    Args:
        argument: The name under which the caller gave them.
        strict: Refuse any other point that is outside the bounds or off the step.
    """
    space = record.space
    given, single = read_points(space, points, argument)
    try:
        rows = settled(space, given, single, argument, lenient=not strict)
    except ValueError:
        rows = settled(space, given, single, argument, lenient=not strict, exempt=record.pending.find(given) >= 0)
    rows = space.unrounded_points(rows)
    has_moved = (rows != given).any()
    if has_moved and record.pending:
        # What looks like a rounded bound or step may be exactly where the point was asked for.
        was_asked = (record.pending.find(given) >= 0) & (record.pending.find(rows) < 0)
        rows = np.where(was_asked[:, None], given, rows)
    if has_moved or space.region is not None:
        rows = _back_inside(record, rows)
    return rows, single


def _back_inside(record: Record, rows: Array) -> Array:
    """Replace each row that only rounding has taken out of the space by the proposal that it stands for."""
    space = record.space
    outside = np.flatnonzero(~space.inside(rows))
    if not len(outside):
        return rows
    ids = record.pending.find(rows)
    originals = rows.copy()
    originals[ids >= 0] = record.pending.rows_of(ids[ids >= 0].tolist())
    # A proposal that is measured more than once is pending only the first time.
    earlier = np.vstack([record.told.rows[-COMPARED:], originals[ids >= 0][-COMPARED:]])
    unasked = outside[ids[outside] < 0]
    for place, tolerances in zip(unasked, space.tolerance(rows[unasked]), strict=True):
        repeated = earlier[is_rounded_from(rows[place], earlier, tolerances).all(1)]
        if len(repeated):
            originals[place] = repeated[-1]
    restored = outside[space.inside(originals[outside])]
    rows = rows.copy()
    rows[restored] = originals[restored]
    return rows

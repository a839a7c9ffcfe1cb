"""Chooses the values that all points of a batch share, as `shared=` asks for.

The search proposes the first point freely, and the others are held at its values. So these are chosen as the search
chooses any other, whichever algorithm it is. A model knows nothing of a parameter that has had only one value, though,
and would stay there. So for a search with a model, the first few batches are an initial design of the shared values.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..record.record import Record
from ..space import Space
from ..space.held import HeldValues
from .novelty import Novelty

DESIGN_LEVELS = 3  # distinct shared values, which are the fewest that can show a curvature
LEAST_GAP = 0.1  # between values that count as distinct, as a share of the range
DESIGN_DRAWS = 64
COMPARED = 2000  # the latest results, and as many pending points


def read_shared(space: Space, shared: Any, held: Array | None, argument: str) -> list[int]:
    """Return the columns of the parameters that a caller names. One name may stand by itself.

    Raises:
        TypeError: If they are given with values.
        ValueError: If one is unknown, or has a fixed value too.
    """
    if shared is None:
        return []
    keys = [shared] if isinstance(shared, str | int | np.integer) else shared
    if hasattr(keys, "items") or not hasattr(keys, "__iter__"):
        raise TypeError(f"{argument} must list parameters, got {shared!r:.80}; to set their values, use fixed")
    columns = []
    for key in keys:
        if isinstance(key, bool):
            raise TypeError(f"{argument} must list the names or the places of parameters, got {shared!r:.80}")
        column = space.column_of(key, argument)
        if held is not None and not np.isnan(held[0, column]):
            raise ValueError(f"{argument}: {space.names[column]} is fixed too, so there is no value to choose")
        columns.append(column)
    return columns


def held_like(space: Space, row: Array, shared: Sequence[int], held: Array | None) -> Array:
    """Add a row's values of the shared parameters to those that are held. (1, width)

    If the row lacks a shared parameter, the whole batch must. So the parameters that switch it off are held instead.
    """
    is_active = space.active(row)[0]
    is_shared = np.isin(np.arange(space.width), shared)
    for condition in reversed(space.conditions):  # children come first
        if is_shared[condition.column] and not is_active[condition.column]:
            is_shared[condition.parent] = True
    return np.where(is_shared & is_active, row, np.nan if held is None else held)


def _distances(space: Space, rows: Array, others: Array, shared: Sequence[int]) -> Array:
    """Return the largest difference in a shared parameter, as a share of its range. (len(rows), len(others))"""
    box = space.box
    is_shared = np.isin(box.free, shared)
    ours, theirs = (box.to_unit(box.canonical(each))[:, is_shared] for each in (rows, others))
    differences = np.abs(ours[:, None] - theirs)
    return np.where(box.categorical[is_shared], differences > 0, differences).max(2, initial=0)


def design_row(record: Record, shared: Sequence[int], held: Array | None) -> Array | None:
    """Return a row whose shared values lie in the widest gap (1, width), or None unless too few have been tried."""
    tried = np.vstack([record.told.rows[-COMPARED:], record.pending.table(COMPARED).rows])
    remaining = tried
    for _ in range(DESIGN_LEVELS - 1):
        if len(remaining):
            remaining = remaining[_distances(record.space, remaining, remaining[:1], shared)[:, 0] >= LEAST_GAP]
    space = record.space if held is None else record.space.restricted(held)
    if not len(tried) or len(remaining) or not space.dimension:
        return None
    rows = space.from_unit(space.sample(DESIGN_DRAWS, record.rng))
    gaps = _distances(record.space, rows, tried, shared).min(1)
    if gaps.max() < LEAST_GAP:
        return None
    # A value stands for those on both its sides, so one at a bound covers only half as much.
    box = record.space.box
    numbers = box.to_unit(rows)[:, np.isin(box.free, shared) & ~box.categorical]
    margins = np.minimum(numbers, 1 - numbers).min(1, initial=1)
    return rows[[np.where(gaps < LEAST_GAP, -1, np.minimum(gaps, 2 * margins)).argmax()]]


def row_with_room(novelty: Novelty, first: Array, count: int, shared: Sequence[int], held: Array | None) -> Array:
    """Return `first`, unless its shared values leave too few new points of a finite space.

    The result is then the nearest row whose values leave enough, or else the most. (1, width)
    """
    space = novelty.space
    rows = space.every_point() if math.isfinite(space.size) else None
    if rows is None:
        return first
    if held is not None:
        rows = rows[HeldValues(space.box, held).are_in(rows)]
    rows = np.vstack([first, rows[novelty.are_new_rows(rows) & (rows != first).any(1)]])
    _, groups, sizes = np.unique(rows[:, shared], axis=0, return_inverse=True, return_counts=True)
    room = np.minimum(sizes, count)[groups.ravel()]
    if room[0] == room.max():
        return first
    roomy = novelty.record.rng.permutation(rows[room == room.max()])
    return roomy[[_distances(space, roomy, first, shared).argmin()]]

"""Chooses the values that all points of a batch share, as `shared=` asks for.

The search proposes the first point freely, and the others are held at its values. So these are chosen as the search
chooses any other, whichever algorithm it is.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..space import Space
from ..space.held import HeldValues
from .novelty import Novelty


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


def row_with_room(novelty: Novelty, first: Array, count: int, shared: Sequence[int], held: Array | None) -> Array:
    """Return `first`, which is pending, unless its shared values leave too few new points of a finite space.

    The result is then the nearest row whose values leave enough, or else the most. (1, width)
    """
    space = novelty.space
    rows = space.every_point() if math.isfinite(space.size) else None
    if rows is None:
        return first
    if held is not None:
        rows = rows[HeldValues(space.box, held).are_in(rows)]
    rows = np.vstack([first, rows[novelty.are_new_rows(rows)]])
    _, groups, sizes = np.unique(rows[:, shared], axis=0, return_inverse=True, return_counts=True)
    room = np.minimum(sizes, count)[groups.ravel()]
    if room[0] == room.max():
        return first
    roomy = novelty.record.rng.permutation(rows[room == room.max()])
    box = space.box
    differences = np.abs(box.to_unit(roomy) - box.to_unit(first))
    distances = np.where(box.categorical, differences > 0, differences)[:, np.isin(box.free, shared)].sum(1)
    return roomy[[distances.argmin()]]

"""Rounds asked points to what a person can dial in."""

import numpy as np
from scipy.spatial import KDTree

from ..common.arrays import Array
from ..record.origin import Kind
from ..record.record import Record
from ..record.results import Asked

DIGITS = 3  # a setting is given to between a thousandth and a ten-thousandth of its range
CLEARANCE = 20  # but rounding moves it by no more than the distance to the nearest other point, over this
COMPARED = 200


def shortened(record: Record, asked: Asked) -> Array:
    """With more digits where a search has closed in, or a rule needs them."""
    space, rows = record.space, asked.rows.copy()
    if space.discreteness == 1:
        return rows
    box, unit = space.box, space.box.to_unit(asked.rows)
    room = np.full(len(rows), np.inf)
    others = box.to_unit(
        np.vstack([record.told.rows[-COMPARED:], record.best.rows[:1], record.pending.table(COMPARED).rows])
    )
    if len(rows) <= COMPARED:
        room = KDTree(others).query(unit, [2], p=np.inf)[0][:, 0]
    sizes = np.where(space.log, np.minimum(rows, space.high - space.low), space.high - space.low)
    decimals = DIGITS - np.floor(np.log10(np.maximum(sizes, 1e-300))).astype(int)
    repeats = repeated_places(record, asked)
    rows[list(repeats)] = record.told.rows[list(repeats.values())]
    # Finite differences need every digit.
    left = np.setdiff1d(np.flatnonzero(asked.origins["kind"] != Kind.QUASI_NEWTON), list(repeats)).astype(int)
    for extra in range(10):
        tried = np.where(space.step > 0, rows[left], _rounded(rows[left], decimals[left] + extra))
        if space.region is not None:  # what an equality determines is a sum of short numbers
            derived = _rounded(space.region.on_grid(tried), decimals[left] + extra + DIGITS)
            tried[:, space.region.polytope.derived] = derived[:, space.region.polytope.derived]
        tried = space.canonical(tried)
        fits = space.inside(tried) & space.obeys(tried)
        fits &= np.abs(box.to_unit(tried) - unit[left]).max(1, initial=0) * CLEARANCE <= room[left]
        fits &= np.isin(np.arange(len(left)), np.unique(tried, axis=0, return_index=True)[1])
        rows[left[fits]], left = tried[fits], left[~fits]
        if not len(left):
            break
    return rows


def repeated_places(record: Record, asked: Asked) -> dict[int, int]:
    """By the place of each deliberate replicate among the asked points, that of the result which it repeats."""
    places = {}
    for index in np.flatnonzero(asked.origins["kind"] == Kind.REPLICATE).tolist() if len(record.told) else ():
        gaps = np.abs(record.space.box.to_unit(record.told.rows) - record.space.box.to_unit(asked.rows[[index]])).max(1)
        if gaps.min() < 1e-9:
            places[index] = int(gaps.argmin())
    return places


def _rounded(numbers: Array, decimals: Array) -> Array:
    """Python's own rounding gives the float that prints shortest."""
    return np.reshape(list(map(round, numbers.ravel().tolist(), decimals.ravel().tolist())), numbers.shape) + 0.0

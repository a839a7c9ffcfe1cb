"""Rounds asked points to what a person can dial in."""

import numpy as np
from scipy.spatial import KDTree

from ..common.arrays import Array
from ..record.origin import Kind
from ..record.record import Record
from ..record.results import Asked
from ..space import Space

DIGITS = 3  # a setting is given to between a thousandth and a ten-thousandth of its range
MOST_EXTRA_DIGITS = 9
CLEARANCE = 20  # rounding moves a point by no more than the distance to its nearest neighbour, over this
COMPARED = 200  # the latest results and pending points that count as neighbours
SAME_POINT = 1e-9  # in unit coordinates


def shortened(record: Record, asked: Asked) -> Array:
    """Return the rows with few digits, and with more where the search has closed in or a rule needs them."""
    space = record.space
    rows = asked.rows.copy()
    if space.discreteness == 1:
        return rows
    unit = space.box.to_unit(asked.rows)
    room = _distances_to_neighbours(record, unit)
    decimals = _usual_decimals(space, rows)
    is_open = asked.origins["kind"] != Kind.QUASI_NEWTON  # finite differences need every digit
    for index, place in repeated_places(record, asked).items():
        rows[index] = record.told.rows[place]
        is_open[index] = False
    left = np.flatnonzero(is_open)
    for extra in range(MOST_EXTRA_DIGITS + 1):
        tried = _rounded_rows(space, rows[left], decimals[left] + extra)
        moves = np.abs(space.box.to_unit(tried) - unit[left]).max(1, initial=0)
        fits = space.inside(tried) & space.obeys(tried) & (moves * CLEARANCE <= room[left]) & _is_first_copy(tried)
        rows[left[fits]] = tried[fits]
        left = left[~fits]
        if not len(left):
            break
    return rows


def _distances_to_neighbours(record: Record, unit: Array) -> Array:
    """Return how far each of these pending points is from any other point. In a large batch, that is not looked at."""
    if len(unit) > COMPARED:
        return np.full(len(unit), np.inf)
    rows = np.vstack([record.told.rows[-COMPARED:], record.best.rows[:1], record.pending.table(COMPARED).rows])
    distances, _ = KDTree(record.space.box.to_unit(rows)).query(
        unit, k=[2], p=np.inf
    )  # the nearest is the point itself
    return distances[:, 0]


def _usual_decimals(space: Space, rows: Array) -> Array:
    ranges = space.high - space.low
    sizes = np.where(space.log, np.minimum(rows, ranges), ranges)
    return DIGITS - np.floor(np.log10(np.maximum(sizes, 1e-300))).astype(int)


def _rounded_rows(space: Space, rows: Array, decimals: Array) -> Array:
    rounded = np.where(space.step > 0, rows, _rounded(rows, decimals))
    if space.region is not None:  # what an equality determines is a sum of short numbers
        derived = space.region.polytope.derived
        rounded[:, derived] = _rounded(space.region.on_grid(rounded), decimals + DIGITS)[:, derived]
    return space.canonical(rounded)


def _rounded(numbers: Array, decimals: Array) -> Array:
    """Round as Python does, which gives the float that prints shortest."""
    rounded = list(map(round, numbers.ravel().tolist(), decimals.ravel().tolist()))
    return np.reshape(rounded, numbers.shape) + 0.0  # which turns -0.0 into 0.0


def _is_first_copy(rows: Array) -> Array:
    _, firsts = np.unique(rows, axis=0, return_index=True)
    return np.isin(np.arange(len(rows)), firsts)


def repeated_places(record: Record, asked: Asked) -> dict[int, int]:
    """Return the place of the result that each deliberate replicate repeats, by its place among the asked points."""
    replicates = np.flatnonzero(asked.origins["kind"] == Kind.REPLICATE)
    if not len(replicates) or not len(record.told):
        return {}
    box = record.space.box
    told = box.to_unit(record.told.rows)
    places = {}
    for index in replicates.tolist():
        distances = np.abs(told - box.to_unit(asked.rows[[index]])).max(1)
        if distances.min() < SAME_POINT:
            places[index] = int(distances.argmin())
    return places

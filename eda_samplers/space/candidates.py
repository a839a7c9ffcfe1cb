"""A table of the only points that exist."""

from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array
from .box import Box
from .parameters import Categorical
from .points import read_points, settled

MAX_NUMBERS = 20_000_000
EXACT_ROWS = 5000  # in a longer table, the neighbour found may be up to 1 + SLACK times as far as the nearest
SLACK = 3
LAST_DIGITS = 1e-14  # a relative difference
FARTHEST = 1e9  # ranges outside the box, so that no distance overflows


def read_candidates(box: Box, table: Any) -> Array:
    """Return the rows of a data frame, of dicts or of an array with a column for each parameter."""
    rows, single = _read_table(box, table)
    if single or not len(rows):
        raise ValueError("candidates must be a table with one or more rows")
    if rows.size > MAX_NUMBERS:
        raise ValueError(f"candidates has {rows.size} numbers, and the limit is {MAX_NUMBERS}")
    valid = settled(box, rows, single=False, argument="candidates")
    # 0.333 may stand for a bound of 1/3, but 100 is not a bound of 102. Such a candidate is kept, and not used.
    is_exact = (rows == np.rint(rows)) & ~is_on_grid(box, rows) & ((rows < box.low) | (rows > box.high))
    return np.where(is_exact, rows, valid)


def is_on_grid(box: Box, rows: Array) -> Array:
    """Return which entries are within the bounds and on the steps, but for the last digits of a computed number."""
    return np.abs(box.nearest(rows) - rows) <= LAST_DIGITS * np.maximum(np.abs(rows), box.step)


def _read_table(box: Box, table: Any) -> tuple[Array, bool]:
    """Do as `read_points`, but also take an array for named parameters, and dicts with further keys."""
    if box.named and isinstance(table, np.ndarray):
        if table.ndim != 2 or table.shape[1] != box.width:
            raise ValueError(f"candidates must have a column for each of {box.width} parameters, got {table.shape}")
        has_choices = any(isinstance(parameter, Categorical) for parameter in box.parameters)
        if table.dtype.kind in "fiu" and not box.conditions and not has_choices:
            return table.astype(float), False
        table = [dict(zip(box.names, line, strict=True)) for line in table.tolist()]
    elif box.named and isinstance(table, list | tuple) and all(isinstance(point, dict) for point in table):
        table = [{name: point[name] for name in box.names if name in point} for point in table]
    return read_points(box, table, "candidates")


class Candidates:
    """Finds the nearest of some rows, in unit coordinates."""

    def __init__(self, box: Box, rows: Array) -> None:
        self.box = box
        self.rows = rows

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._coordinates(self.rows))

    def _coordinates(self, rows: Array) -> Array:
        """Return the unit coordinates and a column of zeros, since a tree needs one even if no parameter is free."""
        unit = self.box.to_unit(rows).clip(-FARTHEST, FARTHEST)
        return np.column_stack([unit, np.zeros(len(rows))])

    def nearest(self, rows: Array) -> Array:
        slack = SLACK if len(self.rows) > EXACT_ROWS else 0
        _, places = self._tree.query(self._coordinates(rows), eps=slack)
        return self.rows[places]

    def unrounded(self, rows: Array) -> Array:
        """Replace each row that is a candidate up to rounding by that candidate. Others stay as they are."""
        nearest = self.nearest(rows)
        is_same = (np.abs(nearest - rows) <= self.box.tolerance(rows, by_hand=True)).all(1, keepdims=True)
        return np.where(is_same, nearest, rows)

    def spelt_like_candidates(self, held: Array) -> Array:
        """Replace each value of a row that is a candidate's up to rounding by that. NaN stays NaN. (1, width)"""
        held = held.copy()
        tolerances = self.box.tolerance(np.nan_to_num(held))[0]
        for column in np.flatnonzero(~np.isnan(held[0])):
            gaps = np.abs(self.rows[:, column] - held[0, column])
            if gaps.min() <= tolerances[column]:
                held[0, column] = self.rows[gaps.argmin(), column]
        return held

    def includes(self, rows: Array) -> Array:
        return (self.nearest(rows) == rows).all(1)

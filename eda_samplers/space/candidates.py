"""A table of the only points that exist."""

from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array
from .box import Box
from .points import read_points, settled

MAX_NUMBERS = 20_000_000
EXACT_ROWS = 5000  # in a longer table, the neighbour found may be up to 1 + SLACK times as far as the nearest
SLACK = 3


def read_candidates(box: Box, table: Any) -> Array:
    """The rows of a data frame, of dicts or of an array with a column for each parameter."""
    if isinstance(table, np.ndarray) and box.named:
        if table.ndim != 2 or table.shape[1] != box.width:
            raise ValueError(f"candidates must have a column for each of {box.width} parameters, got {table.shape}")
        if table.dtype.kind in "fiu" and not box.conditions and not any(hasattr(p, "choices") for p in box.parameters):
            table = table.astype(float)
        else:
            table = [dict(zip(box.names, line, strict=True)) for line in table.tolist()]
    elif isinstance(table, list | tuple) and box.named and all(isinstance(point, dict) for point in table):
        table = [{name: point[name] for name in box.names if name in point} for point in table]
    is_rows = isinstance(table, np.ndarray) and box.named
    rows, single = (table, False) if is_rows else read_points(box, table, "candidates")
    if single or not len(rows):
        raise ValueError("candidates must be a table with one or more rows")
    if rows.size > MAX_NUMBERS:
        raise ValueError(f"candidates has {rows.size} numbers, and the limit is {MAX_NUMBERS}")
    return settled(box, rows, False, "candidates")


class Candidates:
    """Finds the nearest of some rows, in unit coordinates."""

    def __init__(self, box: Box, rows: Array) -> None:
        self.box, self.rows = box, rows

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._coordinates(self.rows))

    def _coordinates(self, rows: Array) -> Array:
        """With one more, so that a space of fixed parameters has any."""
        return np.pad(self.box.to_unit(rows).clip(-1e9, 1e9), ((0, 0), (0, 1)))

    def nearest(self, rows: Array) -> Array:
        return self.rows[self._tree.query(self._coordinates(rows), eps=SLACK * (len(self.rows) > EXACT_ROWS))[1]]

    def unrounded(self, rows: Array) -> Array:
        """Each row that is a candidate up to rounding becomes that candidate. Others stay as they are."""
        nearest = self.nearest(rows)
        is_same = (np.abs(nearest - rows) <= self.box.tolerance(rows, by_hand=True)).all(1, keepdims=True)
        return np.where(is_same, nearest, rows)

    def includes(self, rows: Array) -> Array:
        return (self.nearest(rows) == rows).all(1)

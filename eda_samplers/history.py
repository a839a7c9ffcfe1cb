"""The record of every evaluation."""

import csv
import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array
from .extras import needs_extra
from .space import Space

if TYPE_CHECKING:
    import pandas

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class History:
    """Every evaluation in the order told. Each attribute is a copy."""

    def __init__(self, space: Space) -> None:
        self._space, self._length = space, 0
        # One line per evaluation: the id, the value, the row, then the constraints.
        self._buffer = np.empty((16, 2 + space.width))

    def __len__(self) -> int:
        return self._length

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_buffer": self._table}

    def _append(self, ids: Array, values: Array, rows: Array, constraints: Array | None) -> None:
        start, end, first_constraint = self._length, self._length + len(ids), 2 + self._space.width
        capacity, width = self._buffer.shape
        needed = max(width, first_constraint + (0 if constraints is None else constraints.shape[1]))
        if end > capacity or needed > width:
            grown = np.empty((max(end, capacity * 3 // 2), needed))
            grown[:start, :width], grown[:start, width:] = self._table, np.nan
            self._buffer = grown
        new = self._buffer[start:end]
        new[:, 0], new[:, 1], new[:, 2:first_constraint] = ids, values, rows
        new[:, first_constraint:] = np.nan if constraints is None else constraints
        self._length = end

    @property
    def _table(self) -> Array:
        return self._buffer[: self._length]

    @property
    def _rows(self) -> Array:
        return self._table[:, 2 : 2 + self._space.width]

    @property
    def ids(self) -> Array:
        """A number from 1 up, given to a point when it is asked for or, if it never was, when it is told."""
        return self._table[:, 0].astype(int)

    @property
    def x(self) -> Any:
        """The points: an array of shape (n, D), or a list of dicts."""
        return self._space.to_points(self._rows)

    @property
    def values(self) -> Array:
        """The values, with NaN for a failure."""
        return self._table[:, 1].copy()

    @property
    def constraints(self) -> Array:
        """Shape (n, number of constraints), with NaN where none were told."""
        return self._table[:, 2 + self._space.width :].copy()

    def _leaders(self, sign: float) -> Array:
        """The index of each evaluation that was the best so far."""
        losses, violations = sign * self.values, np.nansum(self.constraints.clip(0), axis=1)
        succeeded = np.flatnonzero(~np.isnan(losses))
        ranks = np.lexsort((losses[succeeded], violations[succeeded])).argsort()
        return succeeded[ranks == np.minimum.accumulate(ranks)]

    def _columns(self, value_name: str = "value") -> dict[str, list[Any]]:
        names, labels = self._space.names, [self._space.labels(row) for row in self._rows]

        def beside_names(name: str) -> str:
            return beside_names(f"{name}_") if name in names else name

        return {
            beside_names("id"): self.ids.tolist(),
            **{name: [line[column] for line in labels] for column, name in enumerate(names)},
            beside_names(value_name): self.values.tolist(),
            **{beside_names(f"constraint_{index}"): values.tolist() for index, values in enumerate(self.constraints.T)},
        }

    def to_frame(self) -> "pandas.DataFrame":
        """A data frame with the columns id, one per parameter, value, and one per constraint."""
        with needs_extra("pandas"):
            import pandas
        return pandas.DataFrame(self._columns())

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of `to_frame` as a CSV file that is safe to open in a spreadsheet."""
        with open(path, "w", newline="", encoding="utf-8") as file:
            write_csv(file, self._columns())


def write_csv(file: Any, columns: dict[str, list[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(spreadsheet_cell, columns))
    writer.writerows(map(spreadsheet_cell, line) for line in zip(*columns.values(), strict=True))


def spreadsheet_cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, int | float):
        return "NaN" if math.isnan(value) else repr(value)
    text = str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text

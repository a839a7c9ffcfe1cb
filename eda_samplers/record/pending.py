"""The points that were asked for and not yet told."""

from itertools import islice
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from ..space.box import ABSOLUTE_ROUNDING, RELATIVE_ROUNDING
from .evaluations import Asked
from .origin import ORIGIN, Origin

Entry = tuple[int, tuple[Any, ...]]  # the id, and the fields of the origin
NOT_ASKED: Entry = (-1, Origin())


class Pending:
    """Each point's id and origin. Past `capacity` the oldest are forgotten, and count as never asked if they return."""

    def __init__(self, width: int, capacity: int = 10_000) -> None:
        self.width, self.capacity = width, capacity
        self._entries: dict[bytes, Entry] = {}
        # The last batch is indexed only if need be: most come back whole and in order.
        self._batch: Asked | None = None

    def __len__(self) -> int:
        return len(self._entries) + (0 if self._batch is None else len(self._batch.ids))

    def add(self, asked: Asked) -> None:
        excess = len(self.entries) - self.capacity
        if excess > 0:
            self._entries = dict(islice(self._entries.items(), excess + self.capacity // 10, None))
        self._batch = asked

    @property
    def entries(self) -> dict[bytes, Entry]:
        if self._batch is not None:
            (ids, rows, origins), self._batch = self._batch, None
            for key, id_, origin in zip(keys_of(rows), ids.tolist(), origins.tolist(), strict=True):
                # An exhausted space hands a point out again. The id keeps such twins apart.
                self._entries[key + id_.to_bytes(8) if key in self._entries else key] = id_, origin
        return self._entries

    def table(self) -> Asked:
        """Oldest first."""
        return _asked(self._rows(list(self.entries)), list(self.entries.values()))

    def amend(self, rows: dict[int, Array]) -> None:
        """Give the points with these ids other settings."""
        if rows:
            table = self.table()
            amended = np.array([rows.get(id_, row) for id_, row in zip(table.ids.tolist(), table.rows, strict=True)])
            self._entries, self._batch = {}, table._replace(rows=amended)

    def newest(self, count: int) -> Array:
        return self._rows(list(islice(reversed(self.entries), count)))

    def _rows(self, keys: list[bytes]) -> Array:
        return rows_of([key[: 8 * self.width] for key in keys], self.width)

    def pop_rows(self, rows: Array) -> Asked:
        """Remove the points that these rows are, up to rounding. Other rows get the id -1."""
        if self._batch is not None and np.array_equal(rows, self._batch.rows):
            batch, self._batch = self._batch, None
            return Asked(batch.ids, rows, batch.origins)
        pop = self.entries.pop
        found = [pop(key, NOT_ASKED) for key in keys_of(rows)]
        if self.entries and NOT_ASKED in found:
            self._pop_rounded(rows, found)
        return _asked(rows, found)

    def pop_ids(self, ids: list[int]) -> Array:
        """Remove the points with these ids, and return their origins."""
        keys = {entry[0]: key for key, entry in self.entries.items()}
        return np.array([self.entries.pop(keys.get(id_, b""), NOT_ASKED)[1] for id_ in ids], ORIGIN)

    def _pop_rounded(self, rows: Array, found: list[Entry]) -> None:
        keys = list(self.entries)
        asked = self._rows(keys)
        with np.errstate(over="ignore"):
            tolerance = np.maximum(RELATIVE_ROUNDING * np.abs(rows), ABSOLUTE_ROUNDING * (rows == rows.round(6)))
        # Sorting by the most varied column leaves each row a short stretch to look through.
        column = int((np.diff(np.sort(asked[:32], axis=0), axis=0) > 0).sum(0).argmax())
        order = asked[:, column].argsort()
        starts = asked[order, column].searchsorted(rows[:, column] - tolerance[:, column])
        ends = asked[order, column].searchsorted(rows[:, column] + tolerance[:, column], side="right")
        for index in np.flatnonzero(ends > starts):
            if found[index] is NOT_ASKED:
                near = order[starts[index] : ends[index]]
                error = (np.abs(asked[near] - rows[index]) / (tolerance[index] + 1e-300)).max(1)
                if error.min() <= 1:
                    match = near[error.argmin()]
                    found[index], asked[match] = self.entries.pop(keys[match]), np.inf


def _asked(rows: Array, entries: list[Entry]) -> Asked:
    return Asked(np.array([id_ for id_, _ in entries], int), rows, np.array([origin for _, origin in entries], ORIGIN))

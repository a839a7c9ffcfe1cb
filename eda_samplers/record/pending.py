"""The points that were asked for and not yet told."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from ..space.box import Box
from .origin import ORIGIN, Origin
from .results import Asked

UNSORTED = 256  # new points that are compared one by one, before the sorted index is made anew


class Pending:
    """Each point's id and origin. Past `capacity` the oldest are forgotten, and count as never asked if they return."""

    def __init__(self, box: Box, capacity: int = 10_000) -> None:
        self.box, self.capacity = box, capacity
        self._clear()

    def _clear(self) -> None:
        self._entries: dict[int, tuple[bytes, tuple[Any, ...]]] = {}  # by id: the row's key, and the origin
        self._ids: dict[bytes, list[int]] = {}  # by key: an exhausted space hands a point out more than once
        self._batch: Asked | None = None  # the last one is indexed only if need be: most come back whole
        self._sorted: tuple[Array, Array, Array] | None = None  # projections, ids and rows, some of them gone
        self._unsorted: list[int] = []

    def __len__(self) -> int:
        return len(self._entries) + (0 if self._batch is None else len(self._batch.ids))

    def __contains__(self, key: bytes) -> bool:
        self._index_batch()
        return key in self._ids

    def key_of(self, id_: int) -> bytes:
        self._index_batch()
        return self._entries[id_][0]

    def add(self, asked: Asked) -> None:
        self._index_batch()
        if (excess := len(self._entries) - self.capacity) > 0:
            self.pop_ids(list(islice(self._entries, excess + self.capacity // 10)))
        self._batch = asked

    def _index_batch(self) -> None:
        if self._batch is None:
            return
        (ids, rows, origins), self._batch = self._batch, None
        for key, id_, origin in zip(keys_of(rows), ids.tolist(), origins.tolist(), strict=True):
            self._entries[id_] = key, origin
            self._ids.setdefault(key, []).append(id_)
        self._unsorted += ids.tolist()
        if len(self._unsorted) > UNSORTED:
            self._sorted, self._unsorted = None, []

    def table(self, newest: int | None = None) -> Asked:
        """All points or the `newest`, oldest first."""
        self._index_batch()
        ids = list(islice(reversed(self._entries), newest))[::-1]
        return Asked(np.array(ids, int), self._rows(ids), np.array([self._entries[id_][1] for id_ in ids], ORIGIN))

    def _rows(self, ids: Sequence[int]) -> Array:
        return rows_of([self._entries[id_][0] for id_ in ids], self.box.width)

    def amend(self, rows: dict[int, Array]) -> None:
        """Give the points with these ids other settings."""
        if rows:
            table = self.table()
            amended = np.array([rows.get(id_, row) for id_, row in zip(table.ids.tolist(), table.rows, strict=True)])
            self._clear()
            self._batch = table._replace(rows=amended)

    def find(self, rows: Array) -> Array:
        """The id of the pending point that each row is, up to rounding; -1 for any other. No id is given twice."""
        self._index_batch()
        ids, used = np.full(len(rows), -1), dict[bytes, int]()
        for index, key in enumerate(keys_of(rows)):
            if (count := used.get(key, 0)) < len(self._ids.get(key, ())):
                ids[index], used[key] = self._ids[key][count], count + 1
        if len(self._entries) > np.count_nonzero(ids >= 0) < len(ids):
            with np.errstate(over="ignore", invalid="ignore"):
                self._find_rounded(rows, ids)
        return ids

    def _find_rounded(self, rows: Array, ids: Array) -> None:
        """Sorting by one projection leaves each row a short stretch to look through."""
        box = self.box
        direction = np.sqrt(np.arange(2, 2 + box.width)) / np.where(box.low < box.high, box.high - box.low, np.inf)
        if self._sorted is None:
            known, asked = np.array(list(self._entries)), self._rows(list(self._entries))
            order = (asked @ direction).argsort()
            self._sorted, self._unsorted = ((asked @ direction)[order], known[order], asked[order]), []
        self._unsorted = [id_ for id_ in self._unsorted if id_ in self._entries]
        (places, known, asked), newer = self._sorted, self._rows(self._unsorted)
        tolerances, taken = box.tolerance(rows) + 1e-300, set(ids.tolist())
        reach = (tolerances + 1e-14 * np.abs(rows)) @ direction
        starts, ends = (
            places.searchsorted(rows @ direction - reach),
            places.searchsorted(rows @ direction + reach, "right"),
        )
        for index in np.flatnonzero(ids < 0):
            near = slice(starts[index], ends[index])
            errors = (np.abs(np.vstack([asked[near], newer]) - rows[index]) / tolerances[index]).max(1)
            matches = np.concatenate([known[near], np.array(self._unsorted, int)])[errors <= 1]
            for id_ in matches[np.lexsort((matches, errors[errors <= 1]))].tolist():
                if id_ in self._entries and id_ not in taken:
                    ids[index] = id_
                    taken.add(id_)
                    break

    def pop_rows(self, rows: Array) -> Asked:
        """Remove the points that these rows are, up to rounding. Other rows get the id -1."""
        if self._batch is not None and not self._entries and np.array_equal(rows, self._batch.rows):
            batch, self._batch = self._batch, None
            return Asked(batch.ids, rows, batch.origins)
        ids = self.find(rows)
        return Asked(ids, rows, self.pop_ids(ids.tolist()))

    def pop_ids(self, ids: list[int]) -> Array:
        """Remove the points with these ids, and return their origins."""
        self._index_batch()
        origins = []
        for id_ in ids:
            key, origin = self._entries.pop(id_, (None, Origin()))
            origins.append(origin)
            if key is not None:
                self._ids[key].remove(id_)
                if not self._ids[key]:
                    del self._ids[key]
        return np.array(origins, ORIGIN)

"""The points that were asked for and not yet told."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from ..space.box import Box
from .origin import ORIGIN, Origin
from .results import Asked

UNSORTED = 256  # new points that are compared one by one, before the sorted index is made anew
SPARE_SHARE = 0.1  # of the capacity is freed at once
PROJECTION_ERROR = 1e-14  # relative to the size of each term
TINY = 1e-300  # avoids a division by zero


class _Entry(NamedTuple):
    key: bytes  # of the row
    origin: tuple[Any, ...]


class _Index(NamedTuple):
    """Points in the order of their projections onto one direction. Some of them may be pending no longer."""

    projections: Array
    ids: Array
    rows: Array


class Pending:
    """The pending points, with their ids and origins.

    Beyond `capacity` the oldest are forgotten, and count as never asked if they return.
    """

    def __init__(self, box: Box, capacity: int = 10_000) -> None:
        self.box = box
        self.capacity = capacity
        self._clear()

    def _clear(self) -> None:
        self._entries: dict[int, _Entry] = {}
        self._ids: dict[bytes, list[int]] = {}  # an exhausted space hands a row out more than once
        self._batch: Asked | None = None  # the last one is entered only if need be, since most come back whole
        self._index: _Index | None = None
        self._unsorted: list[int] = []  # the ids that came after the index

    def __len__(self) -> int:
        if self._batch is None:
            return len(self._entries)
        return len(self._entries) + len(self._batch.ids)

    def __contains__(self, key: bytes) -> bool:
        self._enter_batch()
        return key in self._ids

    def key_of(self, id_: int) -> bytes:
        self._enter_batch()
        return self._entries[id_].key

    def rows_of(self, ids: Sequence[int]) -> Array:
        self._enter_batch()
        return rows_of([self._entries[id_].key for id_ in ids], self.box.width)

    def add(self, asked: Asked) -> None:
        self._enter_batch()
        excess = len(self._entries) - self.capacity
        if excess > 0:
            self.pop_ids(list(islice(self._entries, excess + int(SPARE_SHARE * self.capacity))))
        self._batch = asked

    def _enter_batch(self) -> None:
        batch = self._batch
        if batch is None:
            return
        self._batch = None
        ids = batch.ids.tolist()
        for id_, key, origin in zip(ids, keys_of(batch.rows), batch.origins.tolist(), strict=True):
            self._entries[id_] = _Entry(key, origin)
            self._ids.setdefault(key, []).append(id_)
        self._unsorted += ids
        if len(self._unsorted) > UNSORTED:
            self._index = None
            self._unsorted = []

    def table(self, newest: int | None = None) -> Asked:
        """Return all points or the `newest`, oldest first."""
        self._enter_batch()
        ids = list(islice(reversed(self._entries), newest))
        ids.reverse()
        origins = np.array([self._entries[id_].origin for id_ in ids], ORIGIN)
        return Asked(np.array(ids, int), self.rows_of(ids), origins)

    def amend(self, rows: dict[int, Array]) -> None:
        """Give the points with these ids other settings."""
        if rows:
            table = self.table()
            amended = np.array([rows.get(id_, row) for id_, row in zip(table.ids.tolist(), table.rows, strict=True)])
            self._clear()
            self._batch = table._replace(rows=amended)

    def find(self, rows: Array) -> Array:
        """Return the id of the pending point that each row is up to rounding, or -1. No id is given twice."""
        self._enter_batch()
        ids = np.full(len(rows), -1)
        used: Counter[bytes] = Counter()
        for place, key in enumerate(keys_of(rows)):
            if used[key] < len(self._ids.get(key, ())):
                ids[place] = self._ids[key][used[key]]
                used[key] += 1
        found = used.total()
        if found < len(rows) and found < len(self._entries):
            with np.errstate(over="ignore", invalid="ignore"):
                self._find_rounded(rows, ids)
        return ids

    def _find_rounded(self, rows: Array, ids: Array) -> None:
        """Fill in the ids that are missing. The index leaves each row a short stretch to look through."""
        direction = self._direction()
        index = self._current_index(direction)
        newer_ids = np.array(self._unsorted, int)
        newer_rows = self.rows_of(self._unsorted)
        tolerances = self.box.tolerance(rows) + TINY
        reach = (tolerances + PROJECTION_ERROR * np.abs(rows)) @ direction
        starts = index.projections.searchsorted(rows @ direction - reach, side="left")
        ends = index.projections.searchsorted(rows @ direction + reach, side="right")
        taken = set(ids.tolist())
        for place in np.flatnonzero(ids < 0):
            near = slice(starts[place], ends[place])
            near_ids = np.concatenate([index.ids[near], newer_ids])
            near_rows = np.vstack([index.rows[near], newer_rows])
            errors = (np.abs(near_rows - rows[place]) / tolerances[place]).max(1)
            matches = near_ids[errors <= 1]
            for id_ in matches[np.lexsort((matches, errors[errors <= 1]))].tolist():
                if id_ in self._entries and id_ not in taken:
                    ids[place] = id_
                    taken.add(id_)
                    break

    def _direction(self) -> Array:
        """Return a direction with irrational ratios, along which the points of a grid rarely coincide."""
        box = self.box
        spans = np.where(box.low < box.high, box.high - box.low, np.inf)
        return np.sqrt(np.arange(2, 2 + box.width)) / spans

    def _current_index(self, direction: Array) -> _Index:
        """Return the index, and leave in `_unsorted` the pending points that it lacks."""
        if self._index is None:
            ids = list(self._entries)
            rows = self.rows_of(ids)
            projections = rows @ direction
            order = projections.argsort()
            self._index = _Index(projections[order], np.array(ids)[order], rows[order])
            self._unsorted = []
        self._unsorted = [id_ for id_ in self._unsorted if id_ in self._entries]
        return self._index

    def pop_rows(self, rows: Array) -> Asked:
        """Remove the points that these rows are, up to rounding. Other rows get the id -1."""
        batch = self._batch
        if batch is not None and not self._entries and np.array_equal(rows, batch.rows):
            self._batch = None
            return Asked(batch.ids, rows, batch.origins)
        ids = self.find(rows)
        return Asked(ids, rows, self.pop_ids(ids.tolist()))

    def pop_ids(self, ids: list[int]) -> Array:
        """Remove the points with these ids, and return their origins. Any other id has an unknown origin."""
        self._enter_batch()
        return np.array([self._pop(id_) for id_ in ids], ORIGIN)

    def _pop(self, id_: int) -> tuple[Any, ...]:
        entry = self._entries.pop(id_, None)
        if entry is None:
            return Origin()
        self._ids[entry.key].remove(id_)
        if not self._ids[entry.key]:
            del self._ids[entry.key]
        return entry.origin

"""Keeps a point from being handed out while it is pending, or again after it was evaluated."""

import itertools

import numpy as np

from ..common.arrays import Array, keys_of, reflect
from ..record.record import Record

NUDGES = 12
CONSIDERED = 16
SAMPLED = 2000  # stands in for a grid with rules that is too large to list


class Novelty:
    """Remembers at least the last `capacity` evaluated points, and at most twice as many."""

    def __init__(self, record: Record, capacity: float) -> None:
        self.record, self.space, self.pending, self.capacity = record, record.space, record.pending, capacity
        self.recent: set[bytes] = set()
        self.older: set[bytes] = set()

    def remember(self, rows: Array) -> None:
        if not self.capacity:
            return
        if len(self.recent) >= self.capacity:
            self.recent, self.older = set(), self.recent
        rows = self.space.canonical(rows)
        if self.space.size < np.inf:  # only points of the space count toward using it up
            rows = self.space.unrounded_rows(rows)
            rows = rows[self.space.is_valid(rows)]
        self.recent.update(keys_of(rows))

    @property
    def exhausted(self) -> bool:
        return len(self.recent) >= self.space.size

    def _was_evaluated(self, key: bytes) -> bool:
        return key in self.recent or key in self.older

    def _is_known(self, key: bytes) -> bool:
        return key in self.pending or self._was_evaluated(key) or key in self.record.withdrawn

    def is_new_row(self, row: Array) -> bool:
        """Whether one row differs by more than rounding from every point that is out or among the results."""
        is_told = (np.abs(self.record.told.rows - row) <= 1e-12 * np.abs(row)).all(1).any()
        return not (is_told or self._is_known(keys_of(row)[0]) or self.pending.find(row)[0] >= 0)

    def is_new(self, unit: Array) -> Array:
        return self.are_new_rows(self.space.from_unit(unit, gated=False))

    def are_new_rows(self, rows: Array) -> Array:
        keys = keys_of(rows)
        known = self.recent.intersection(keys) | self.older.intersection(keys) | (self.record.withdrawn.keys() & keys)
        if self.pending:
            known.update(filter(self.pending.__contains__, keys))
        return np.array([key not in known for key in keys], bool) if known else np.ones(len(keys), bool)

    def first_new(self, unit: Array) -> Array:
        """The first of these points that is new, or else the very first."""
        return next((point for point in unit[:CONSIDERED] if self.is_new(point[None])[0]), unit[0])

    def make_new(self, unit: Array, rng: np.random.Generator, least_move: float) -> Array:
        """The rows of these proposals, with each repeat moved until it is new, by `least_move` at first."""
        rows = self.space.from_unit(unit)
        if (
            not (self.pending or self.recent or self.record.withdrawn)
            and np.diff(np.sort((rows + 0.0).view(np.uint64).sum(1))).all()
        ):
            return rows  # rows whose bits have different sums differ
        taken: set[bytes] = set()
        repeats = list(range(len(rows)))
        for attempt in range(1 if self.exhausted else NUDGES + 1):
            if attempt:
                rows[repeats] = self.space.from_unit(self._nudge(unit[repeats], attempt, least_move, rng))
            tried, repeats = repeats, []
            for index, key in zip(tried, keys_of(rows[tried]), strict=True):
                if key in taken or self._is_known(key):
                    repeats.append(index)
                else:
                    taken.add(key)
            if not repeats:
                break
        if repeats:
            self._fill_from_grid(rows, repeats, taken, rng)
        return rows

    def _nudge(self, unit: Array, attempt: int, least_move: float, rng: np.random.Generator) -> Array:
        space = self.space
        if attempt > NUDGES - 3:
            return space.sample(len(unit), rng)
        if space.table is not None:
            return unit + 0.01 * 1.6**attempt * rng.normal(size=unit.shape)
        is_held = False if space.held is None else ~np.isnan(space.held[0, space.free])
        if not (space.discrete | is_held).all():
            move = least_move ** (1 - (attempt - 1) / (NUDGES - 3))
            return reflect(unit.clip(0, 1) + move * rng.normal(size=unit.shape) * ~space.discrete)
        moved = rng.random(unit.shape).argsort(1) < (attempt + 2) // 3
        steps = rng.normal(size=unit.shape) * (1 + attempt / 3) / space.levels
        stepped = space.from_quantiles(reflect(space.to_quantiles(space.snap(unit)) + steps))
        return np.where(moved, np.where(space.categorical, rng.random(unit.shape), stepped), unit)

    def _fill_from_grid(self, rows: Array, repeats: list[int], taken: set[bytes], rng: np.random.Generator) -> None:
        """In a nearly exhausted space: new points while there are any, then points that are at least not pending."""
        grid = np.vstack([rows[repeats], rng.permutation(self._grid(len(rows), rng))])
        idle = {key: index for index, key in enumerate(keys_of(grid)) if key not in self.pending and key not in taken}
        chosen = [idle[key] for key in sorted(idle, key=lambda key: (self._was_evaluated(key), self._is_known(key)))]
        rows[repeats[: len(chosen)]] = grid[chosen[: len(repeats)]]

    def _grid(self, batch: int, rng: np.random.Generator) -> Array:
        space = self.space
        if (every := space.every_point()) is not None:
            return every
        known = len(self.pending) + batch + (0 if self.exhausted else len(self.recent) + len(self.older))
        if space.region is not None or space.conditions or space.size == np.inf:
            return space.from_unit(space.sample(min(4 * known, SAMPLED), rng))
        # The first `known` + 1 cells are bound to hold enough points, however large the grid.
        cells = itertools.product(*(space.grid(column, known + 1).tolist() for column in range(space.width)))
        return space.nearest(np.array(list(itertools.islice(cells, known + 1))))

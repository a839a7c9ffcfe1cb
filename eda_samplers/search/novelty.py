"""Keeps a point from being handed out while it is pending, or again after it was evaluated."""

import itertools
import math

import numpy as np

from ..common.arrays import Array, keys_of, reflect, rows_of
from ..record.record import Record
from ..space import Space

# How many evaluated points are never proposed again. In a finite space with a history, it is all of them.
REMEMBERED = 5000
REMEMBERED_IF_FINITE = 100_000

NUDGES = 9  # ever longer moves of a point that is a repeat
REDRAWS = 3  # uniform draws after those
FIRST_CANDIDATE_MOVE = 0.01
CANDIDATE_MOVE_GROWTH = 1.6
NUDGES_PER_PARAMETER = 3  # on a grid, one more parameter moves, and each by one more cell, after so many
CONSIDERED = 16  # points of a ranking, in which to look for a new one
SAME_ROW = 1e-12  # a relative difference
SAMPLED = 2000  # stands in for a grid with rules that is too large to list
DRAWS_PER_KNOWN = 4


class Evaluated:
    """The keys of at least the last `capacity` evaluated rows, and of at most twice as many."""

    def __init__(self, record: Record) -> None:
        self.space = record.space
        self.capacity = _capacity(record)
        self.recent: set[bytes] = set()
        self.older: set[bytes] = set()

    def __contains__(self, key: bytes) -> bool:
        return key in self.recent or key in self.older

    def __len__(self) -> int:
        return len(self.recent) + len(self.older)

    def add(self, rows: Array) -> None:
        if not self.capacity:
            return
        if len(self.recent) >= self.capacity:
            self.older = self.recent
            self.recent = set()
        rows = self.space.canonical(rows)
        if self.space.size < math.inf:  # only points of the space count toward using it up
            rows = self.space.unrounded_rows(rows)
            rows = rows[self.space.is_valid(rows)]
        self.recent.update(keys_of(rows))

    def as_rows(self) -> list[Array]:
        """Return the recent and the older rows, in an order that is the same in every process."""
        return [rows_of(sorted(keys), self.space.width) for keys in (self.recent, self.older)]

    def restore(self, recent: Array, older: Array) -> None:
        self.recent = set(keys_of(recent))
        self.older = set(keys_of(older))


def _capacity(record: Record) -> float:
    if record.space.size < math.inf:
        return math.inf if record.settings.history else REMEMBERED_IF_FINITE
    return REMEMBERED if record.settings.preset == "default" else 0


class Novelty:
    """Tells the new points of a space from those that are pending, evaluated or withdrawn, and finds new ones."""

    def __init__(self, record: Record, space: Space, evaluated: Evaluated) -> None:
        self.record = record
        self.space = space
        self.evaluated = evaluated
        self.pending = record.pending

    @property
    def exhausted(self) -> bool:
        """Whether every point of the record's space has been evaluated."""
        return len(self.evaluated.recent) >= self.record.space.size

    def _is_known(self, key: bytes) -> bool:
        return key in self.pending or key in self.evaluated or key in self.record.withdrawn

    def is_new_row(self, row: Array) -> bool:
        """Return whether one row differs by more than rounding from every point that is out or among the results."""
        is_told = (np.abs(self.record.told.rows - row) <= SAME_ROW * np.abs(row)).all(1).any()
        return not (is_told or self._is_known(keys_of(row)[0]) or self.pending.find(row)[0] >= 0)

    def is_new(self, unit: Array) -> Array:
        return self.are_new_rows(self.space.from_unit(unit, gated=False))

    def are_new_rows(self, rows: Array) -> Array:
        keys = keys_of(rows)
        known = self.evaluated.recent.intersection(keys)
        known |= self.evaluated.older.intersection(keys)
        known |= self.record.withdrawn.keys() & keys
        if self.pending:
            known.update(key for key in keys if key in self.pending)
        if not known:
            return np.ones(len(keys), bool)
        return np.array([key not in known for key in keys], bool)

    def first_new(self, unit: Array) -> Array:
        """Return the first of these points that is new, or else the very first."""
        for point in unit[:CONSIDERED]:
            if self.is_new(point[None])[0]:
                return point
        return unit[0]

    def make_new(self, unit: Array, rng: np.random.Generator, least_move: float) -> Array:
        """Return the rows of these proposals. A repeat is moved until it is new, by `least_move` at first."""
        rows = self.space.from_unit(unit)
        knows_points = self.pending or self.evaluated or self.record.withdrawn
        if not knows_points and _surely_differ(rows):
            return rows
        taken: set[bytes] = set()
        repeats = self._take_new(rows, list(range(len(rows))), taken)
        attempts = 0 if self.exhausted else NUDGES + REDRAWS
        for attempt in range(1, attempts + 1):
            if not repeats:
                break
            rows[repeats] = self.space.from_unit(self._nudge(unit[repeats], attempt, least_move, rng))
            repeats = self._take_new(rows, repeats, taken)
        if repeats:
            self._fill_from_grid(rows, repeats, taken, rng)
        return rows

    def _take_new(self, rows: Array, places: list[int], taken: set[bytes]) -> list[int]:
        """Add the keys of the new rows at these places to `taken`, and return the places of the others."""
        repeats = []
        for place, key in zip(places, keys_of(rows[places]), strict=True):
            if key in taken or self._is_known(key):
                repeats.append(place)
            else:
                taken.add(key)
        return repeats

    def _nudge(self, unit: Array, attempt: int, least_move: float, rng: np.random.Generator) -> Array:
        """Move points at random, further with each attempt."""
        space = self.space
        if attempt > NUDGES:
            return space.sample(len(unit), rng)
        if space.table is not None:
            return unit + FIRST_CANDIDATE_MOVE * CANDIDATE_MOVE_GROWTH**attempt * rng.normal(size=unit.shape)
        if space.discrete.all():
            return self._nudge_on_grid(unit, attempt, rng)
        move = least_move ** (1 - (attempt - 1) / NUDGES)
        steps = np.where(space.discrete, 0, move * rng.normal(size=unit.shape))
        return reflect(unit.clip(0, 1) + steps)

    def _nudge_on_grid(self, unit: Array, attempt: int, rng: np.random.Generator) -> Array:
        space = self.space
        is_moved = rng.random(unit.shape).argsort(1) < math.ceil(attempt / NUDGES_PER_PARAMETER)
        steps = rng.normal(size=unit.shape) * (1 + attempt / NUDGES_PER_PARAMETER) / space.levels
        moved = space.from_quantiles(reflect(space.to_quantiles(space.snap(unit)) + steps))
        moved = np.where(space.categorical, rng.random(unit.shape), moved)
        return np.where(is_moved, moved, unit)

    def _fill_from_grid(self, rows: Array, repeats: list[int], taken: set[bytes], rng: np.random.Generator) -> None:
        """Replace repeats in a nearly exhausted space: by new points, or else by ones that are at least not pending."""
        grid = np.vstack([rows[repeats], rng.permutation(self._grid(len(rows), rng))])
        idle = {key: place for place, key in enumerate(keys_of(grid)) if key not in self.pending and key not in taken}
        ranked = sorted(idle, key=lambda key: (key in self.evaluated, self._is_known(key)))
        chosen = [idle[key] for key in ranked[: len(repeats)]]
        rows[repeats[: len(chosen)]] = grid[chosen]

    def _grid(self, batch: int, rng: np.random.Generator) -> Array:
        """Return valid rows, among which there are likely to be enough new ones for a batch of this size."""
        space = self.space
        every_point = space.every_point()
        if every_point is not None:
            return every_point
        known = len(self.pending) + batch
        if not self.exhausted:
            known += len(self.evaluated)
        if space.region is not None or space.conditions or space.size == math.inf:
            return space.from_unit(space.sample(min(DRAWS_PER_KNOWN * known, SAMPLED), rng))
        # The first `known` + 1 cells are bound to hold enough points, however large the grid.
        cells = itertools.product(*(space.grid(column, known + 1).tolist() for column in range(space.width)))
        return space.nearest(np.array(list(itertools.islice(cells, known + 1))))


def _surely_differ(rows: Array) -> bool:
    """Return whether the rows' bits have different sums, which is quicker to find out than whether they differ."""
    sums = (rows + 0.0).view(np.uint64).sum(1)
    return bool(np.diff(np.sort(sums)).all())

"""Keeps a record and the search that is derived from it in step."""

import math
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of, stacked
from ..common.blas import one_thread
from ..record.evaluations import Asked, Evaluations
from ..record.origin import make_origins
from ..record.record import Record
from ..storage.cache import Cache, decode, encode
from .novelty import Novelty
from .results import OUTSIDE, Results
from .search import Search

# How many evaluated points are never proposed again. In a finite space with a history, it is all of them.
REMEMBERED_IF_FINITE, REMEMBERED = 100_000, 5000
FARTHEST = 100  # ranges outside the box


class Driver:
    """Works on rows and ids, and trusts its input. `search` is None if every parameter is fixed."""

    def __init__(self, record: Record, kind: type[Search], options: dict[str, Any], cache: Cache | None = None) -> None:
        self.record, self.kind, self.options = record, kind, options
        self.search: Search | None = None
        if cache is None or not self._resume(cache):
            self.rebuild()

    def _new_novelty(self) -> Novelty:
        space, settings = self.record.space, self.record.settings
        if space.size < math.inf:
            return Novelty(self.record, math.inf if settings.history else REMEMBERED_IF_FINITE)
        return Novelty(self.record, REMEMBERED if settings.preset == "default" else 0)

    def rebuild(self) -> None:
        """The one way to get a search: at the start, after an upgrade, and after any change to the record's past."""
        record, space = self.record, self.record.space
        self.novelty, self.search, known = self._new_novelty(), None, record.known()
        self.novelty.remember(known.rows)
        if space.dimension:
            self.search = self.kind(space, record.settings, self.options, record.rng, self.novelty)
        if self.search is not None and len(known):
            kept, constraints = record.residuals.vectors, known.constraints if known.constraints.size else None
            residuals = {int(place): kept[known.ids[place]] for place in np.flatnonzero(np.isin(known.ids, list(kept)))}
            with one_thread:
                self.search.catch_up(self._results(known), residuals, constraints)

    @property
    def capacity(self) -> float:
        """The number of evaluations at which every point will have been tried; infinite if that never is."""
        space, record = self.record.space, self.record
        if (
            space.size == math.inf
            or record.evaluations < space.size - len(record.pending) - 1
            or not record.settings.history
        ):
            return space.size
        return record.evaluations + space.size - len(self.novelty.recent)

    def _shared(self) -> list[Any]:
        """What the search refers to but does not own."""
        return [self.record.space, self.record.settings, self.options, self.record.rng, self.novelty]

    def cache(self) -> Cache:
        """What it takes, beside the record, to go on with exactly the same points."""
        seen = [rows_of(list(keys), self.record.space.width) for keys in (self.novelty.recent, self.novelty.older)]
        return encode([self.search, *seen], self._shared())

    def _resume(self, cache: Cache) -> bool:
        self.novelty = self._new_novelty()
        if (state := decode(cache, self._shared())) is None:
            return False
        self.search, recent, older = state
        if not isinstance(self.search, Search | None):
            raise TypeError("the cache holds no search")
        self.novelty.recent, self.novelty.older = set(keys_of(recent)), set(keys_of(older))
        return True

    def ask(self, count: int, held: Array | None = None) -> Asked:
        """`held` is a row with the values that all these points share, and NaN for the other parameters."""
        record, space = self.record, self.record.space
        if record.needs_allowed and space.allowed is None:
            raise ValueError("this run has an `allowed` function, which no file holds: use load(path, allowed=...)")
        if held is not None:
            with space.holding(held):
                return self._propose(count)
        parts: list[Asked] = []
        while len(record.due) and len(parts) < count:
            row, record.due = space.mended(record.due[:1]), record.due[1:]
            if self.novelty.is_new_row(row):
                parts.append(record.expect(row, make_origins(1)))
        rest = self._propose(count - len(parts))
        return Asked(*map(stacked, zip(*parts, rest, strict=True))) if parts else rest

    def _propose(self, count: int) -> Asked:
        record = self.record
        if self.search is None or count == 0:
            return record.expect(record.space.from_unit(np.zeros((count, record.space.dimension))), make_origins(count))
        with one_thread:
            unit, origins = self.search.propose(count)
        return record.expect(self.novelty.make_new(unit, record.rng), origins)

    def tell(
        self, points: Asked, values: Array, residuals: Array | None = None, constraints: Array | None = None
    ) -> Evaluations:
        """Take in the results of points that were popped from the pending ones, or never were among them."""
        new = self.record.add(points, values, constraints)
        if residuals is not None and np.isnan(new.values).all():
            residuals = None
        if residuals is not None:
            self.record.lengths["residuals"] = residuals.shape[1]
            self.record.residuals.add(new.ids, residuals)
        self.novelty.remember(new.rows)
        if self.search is not None:
            with one_thread:
                self.search.learn(self._results(new), residuals, new.constraints if new.constraints.size else None)
        return new

    def _results(self, told: Evaluations) -> Results:
        """A point outside the space counts as barely infeasible: models learn from it, but it never leads."""
        space, losses = self.record.space, self.record.losses(told)
        violations = np.maximum(told.violations, OUTSIDE * ~space.inside(told.rows))
        unit = space.to_unit(space.canonical(told.rows)).clip(-FARTHEST, FARTHEST)
        return Results(unit, losses[:, 0].copy() if losses.shape[1] == 1 else losses, violations, told.origins.copy())

    def recommend(self) -> Array:
        """One row, or none before any success."""
        space, best = self.record.space, self.record.best.rows
        if self.search is None or not len(best):
            return best
        with one_thread:
            unit = self.search.recommend()
        if unit is None or (self.record.needs_allowed and space.allowed is None) or (unit == space.to_unit(best)).all():
            return space.mended(best)
        return space.from_unit(unit[None])

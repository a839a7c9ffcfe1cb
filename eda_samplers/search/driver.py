"""Keeps a record and the search that is derived from it in step."""

import functools
import math
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of, stacked
from ..common.blas import one_thread
from ..models.study_data import PENALTY_GAP
from ..models.study_model import StudyModel
from ..record.origin import make_origins
from ..record.outcomes import Outcomes
from ..record.record import Record
from ..record.results import Asked, Results
from ..storage.cache import Cache, decode, encode
from .novelty import Novelty
from .observations import BARELY_INFEASIBLE, Observations
from .recommendation import best_predicted
from .search import Context, Search
from .start_region import start_scales

# How many evaluated points are never proposed again. In a finite space with a history, it is all of them.
REMEMBERED_IF_FINITE, REMEMBERED = 100_000, 5000
EARLY, LATEST = 200, 64  # results
NEEDS_ALLOWED = "this run has an `allowed` function, which no file holds: use load(path, allowed=...)"
FARTHEST = 100  # ranges outside the box


class Driver:
    """Works on rows and ids, and trusts its input. `search` is None if every parameter is fixed."""

    def __init__(self, record: Record, kind: type[Search], options: dict[str, Any], cache: Cache | None = None) -> None:
        self.record, self.kind, self.options = record, kind, options
        self.search: Search | None = None
        if cache is None or not self._resume(cache):
            self.rebuild()

    def _set_up(self) -> None:
        record, space, settings = self.record, self.record.space, self.record.settings
        capacity = REMEMBERED if settings.preset == "default" else 0.0
        if space.size < math.inf:
            capacity = math.inf if settings.history else REMEMBERED_IF_FINITE
        self.novelty = Novelty(record, capacity)
        self.model = StudyModel(record, space, functools.cache(lambda: start_scales(space, settings)))
        self.context = Context(record, space, settings, self.options, record.rng, self.novelty, self.model)
        self.penalties = np.full(len(record.goals.objectives), np.inf)  # those that the search has taken for failures
        self.largest = np.zeros(len(record.goals.objectives))  # the size of its other losses

    def rebuild(self) -> None:
        """The one way to get a search: at the start, after an upgrade, and after any change to the record's past."""
        self._set_up()
        record, known = self.record, self.record.known()
        self.novelty.remember(known.rows)
        self.search = self.kind(self.context) if record.space.dimension else None
        if self.search is not None and len(known):
            self.penalties = self.model.penalties if self.kind.USES_MODEL else self.penalties
            kept = record.residuals.vectors
            residuals = {int(place): kept[known.ids[place]] for place in np.flatnonzero(np.isin(known.ids, list(kept)))}
            with one_thread:
                self.search.catch_up(self._observations(known), residuals)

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
        return [self.context, *vars(self.context).values()]

    def cache(self) -> Cache:
        """What it takes, beside the record, to go on with exactly the same points."""
        seen = [rows_of(sorted(keys), self.record.space.width) for keys in (self.novelty.recent, self.novelty.older)]
        return encode([self.search, self.penalties, self.largest, *seen], self._shared())

    def _resume(self, cache: Cache) -> bool:
        self._set_up()
        if (state := decode(cache, self._shared())) is None:
            return False
        self.search, self.penalties, self.largest, recent, older = state
        if not isinstance(self.search, Search | None):
            raise TypeError("the cache holds no search")
        self.novelty.recent, self.novelty.older = set(keys_of(recent)), set(keys_of(older))
        return True

    def ask(self, count: int, held: Array | None = None) -> Asked:
        """`held` is a row with the values that all these points share, and NaN for the other parameters."""
        record, space = self.record, self.record.space
        if record.needs_allowed and space.allowed is None:
            raise ValueError(NEEDS_ALLOWED)
        if held is not None:
            with self._holding(held):
                return self._propose(count)
        parts: list[Asked] = []
        while len(record.due) and len(parts) < count:
            row, record.due = space.mended(record.due[:1]), record.due[1:]
            if self.novelty.is_new_row(row):
                parts.append(record.expect(row, make_origins(1)))
        rest = self._propose(count - len(parts))
        return Asked(*map(stacked, zip(*parts, rest, strict=True))) if parts else rest

    def _holding(self, held: Array) -> AbstractContextManager[None]:
        _ = self.model.scales  # which are found at first use, and must be those of the whole space
        return self.record.space.holding(held)

    def _propose(self, count: int) -> Asked:
        record = self.record
        if self.search is None or count == 0:
            return record.expect(record.space.from_unit(np.zeros((count, record.space.dimension))), make_origins(count))
        with one_thread:
            unit, origins = self.search.propose(count)
        return record.expect(self.novelty.make_new(unit, record.rng, self.kind.LEAST_MOVE), origins)

    def skip(self, kind: int) -> None:
        """Advance the search as another worker's did, when it proposed a point of this kind."""
        if self.search is not None:
            with one_thread:
                self.search.skip(kind)

    def tell(self, points: Asked, outcomes: Outcomes, residuals: Array | None = None) -> Results:
        """Take in the results of points that were popped from the pending ones, or never were among them."""
        new = self.record.add(points, outcomes)
        self.model.forget()
        if residuals is not None and new.is_failed.all():
            residuals = None
        if residuals is not None:
            self.record.residuals.add(new.ids, residuals)
        self.novelty.remember(new.rows)
        if self._changes_penalties(new):
            self.rebuild()
        elif self.search is not None:
            with one_thread:
                self.search.observe(self._observations(new, residuals))
        return new

    def _changes_penalties(self, new: Results) -> bool:
        """Only an early result, or one among the worst that dwarfs the latest, can make or unmake a penalty."""
        if not self.kind.USES_MODEL:
            return False
        losses = new.losses
        latest = self.record.told[-LATEST:].values
        is_large = np.abs(losses) >= self.largest / PENALTY_GAP
        if is_large.any():
            is_large &= np.abs(losses) / 10 >= np.sort(np.nan_to_num(np.abs(latest)), 0)[len(latest) // 4]
        may_matter = (is_large & (losses < self.penalties)).any()
        return (may_matter or self.record.evaluations <= EARLY) and (self.model.penalties != self.penalties).any()

    def _observations(self, told: Results, residuals: Array | None = None) -> Observations:
        """A point outside the space counts as barely infeasible: models learn from it, but it never leads."""
        space = self.record.space
        is_outside = ~space.inside(told.rows)
        losses = told.losses.copy()
        violations = np.maximum(told.violations, BARELY_INFEASIBLE * is_outside)
        if self.kind.USES_MODEL:
            failed = losses >= self.penalties
            self.largest = np.maximum(self.largest, np.where(failed, 0, np.abs(losses)).max(0))
            losses[failed] = np.inf
            violations[failed.any(1)] = np.inf
        has_constraints = bool(told.goals.limited) and not np.isnan(told.constraints).all()
        return Observations(
            points=space.to_unit(space.canonical(told.rows)).clip(-FARTHEST, FARTHEST),
            values=losses[:, 0].copy() if losses.shape[1] == 1 else losses,
            violations=violations,
            origins=told.origins.copy(),
            constraints=told.modelled_constraints.copy() if has_constraints else None,
            residuals=residuals,
            errors=None if np.isnan(told.errors).all() else told.errors.copy(),
            outside=is_outside if is_outside.any() else None,
        )

    def recommend(self, held: Array | None = None) -> Array:
        """One row, or none before any success. `held` is as in `ask`."""
        space, best = self.record.space, self.record.best.rows
        if self.search is None or not len(best):
            return best
        if self.record.needs_allowed and space.allowed is None:
            if held is not None:
                raise ValueError(NEEDS_ALLOWED)
            return space.mended(best)
        with one_thread:
            if held is not None:
                with self._holding(held):
                    return space.from_unit(best_predicted(self.model, anywhere=True).point[None])
            unit = self.search.recommend()
        if unit is None:
            return space.mended(best)
        told = self.model.data.rows
        is_same = (space.to_unit(told) == unit).all(1)  # such a row is not to be rounded on its way back
        return space.mended(told[is_same][:1]) if is_same.any() else space.from_unit(unit[None])

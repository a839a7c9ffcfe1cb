"""The record: all that is known of a run. A search is derived from it, and can be derived again."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..space import Space
from .best import improved_best, rank_of_best
from .goals import Goals
from .origin import make_origins
from .outcomes import Outcomes
from .pending import Pending
from .related import RelatedStudy
from .residuals import KeptResiduals
from .results import Asked, GrowingTable, Results
from .settings import Settings

KEPT_WITHOUT_HISTORY = 500  # the latest results, from which a search can be rebuilt
FRONT_WITHOUT_HISTORY = 5000

HiddenSettings = dict[int, dict[str, float]]


@dataclass(eq=False)
class Record:
    """The durable facts of a run.

    Every point has an id: a number from 1 up, given when it is asked for or, if it never was, when it is told.

    Attributes:
        goals: What is wanted of the outcomes. Change them with `set_goals`.
        evaluations: The number of results, including those that a run without a history has dropped.
        needs_allowed: Whether the user gave an `allowed` function, which no file holds.
        notes: The cells of a sheet's row that are neither settings nor outcomes, by id and heading.
        attempts: How often a loop has begun a pending point, by id.
        hidden_settings: The entries that a point's row had for parameters that a later condition has made inactive,
            by id and name. They come back if the condition goes.
        withdrawn: The keys of the rows that were withdrawn since the last result.
        candidate_notes: The other columns of a sheet of candidates.
        related: The earlier studies that the search may learn from. They never count as results.
        metadata: What the layers above keep with a run, each under a key of its own, as values that JSON has.
        due: The rows to hand out before any other: `x0`, and trials of new choices and ranges.
        best: The best result in the space, or the front of several objectives.
    """

    settings: Settings
    space: Space
    goals: Goals
    rng: np.random.Generator
    evaluations: int = 0
    next_id: int = 1
    needs_allowed: bool = False
    notes: dict[int, dict[str, str]] = field(default_factory=dict)
    attempts: dict[int, int] = field(default_factory=dict)
    hidden_settings: HiddenSettings = field(default_factory=dict)
    withdrawn: dict[bytes, None] = field(default_factory=dict)
    candidate_notes: dict[str, list[str]] = field(default_factory=dict)
    related: tuple[RelatedStudy, ...] = ()
    metadata: dict[str, Any] = field(default_factory=dict)
    due: Array = field(init=False)
    pending: Pending = field(init=False)
    residuals: KeptResiduals = field(init=False)
    best: Results = field(init=False)

    def __post_init__(self) -> None:
        self.due = np.empty((0, self.space.width))
        self.pending = Pending(self.space.box)
        self.residuals = KeptResiduals(self.space.dimension)
        self.restore(Results.empty(self.space.width, self.goals))

    @property
    def told(self) -> Results:
        """The results in the order told. A run without a history has only the latest."""
        return self._table.results

    def known(self) -> Results:
        """Return `told`, preceded by any of the best results that a run without a history has dropped from it."""
        told = self.told
        if self.settings.history:
            return told
        return Results.join([self.best[~np.isin(self.best.ids, told.ids)], told])

    @property
    def outcome_names(self) -> tuple[str, ...]:
        """The name of every outcome that has a goal, bounds or a result."""
        bounded = (bound.name for bound in self.goals.bounds)
        return tuple(dict.fromkeys([*self.goals.outcomes, *bounded, *self._table.outcome_names]))

    @property
    def is_fit(self) -> bool:
        """Whether residuals have been told."""
        return self.residuals.length is not None

    @property
    def best_key(self) -> tuple[float, float]:
        """The violation and the (first) loss of the best result. Both are infinite if there is none."""
        return rank_of_best(self.best)

    def new_ids(self, count: int) -> Array:
        self.next_id += count
        return np.arange(self.next_id - count, self.next_id)

    def expect(self, rows: Array, origins: Array) -> Asked:
        """Make these points pending."""
        asked = Asked(self.new_ids(len(rows)), rows, origins)
        self.pending.add(asked)
        return asked

    def withdraw(self, ids: Sequence[int]) -> None:
        """Forget these pending points, and keep them away until more results are told."""
        if len(self.withdrawn) > self.pending.capacity:
            self.withdrawn = {}
        self.withdrawn |= dict.fromkeys(map(self.pending.key_of, ids))
        self.pending.pop_ids(list(ids))

    def exclusions(self, told: Results) -> dict[int, str]:
        """Return, by id, why each of these results that lies outside the space cannot become the best."""
        outside = told[~self.space.inside(told.rows)]
        return {id_: self.space.why_outside(row) for id_, row in zip(outside.ids.tolist(), outside.rows, strict=True)}

    def by_ids(self, ids: Sequence[int]) -> Results:
        """Return the results with these ids, in that order. Raises ValueError for an id that has none."""
        told = self.known()
        places = {id_: place for place, id_ in enumerate(told.ids.tolist())}
        unknown = [id_ for id_ in ids if id_ not in places]
        if unknown:
            raise ValueError(f"this run has no result with the id {unknown[0]!r}")
        return told[np.array([places[id_] for id_ in ids], int)]

    def add(self, points: Asked, outcomes: Outcomes) -> Results:
        """Take in the results of points that are no longer pending. An id of -1 is replaced by a new one."""
        ids = points.ids.copy()
        ids[ids < 0] = self.new_ids(int(np.count_nonzero(ids < 0)))
        new = Results(ids, points.rows, points.origins, self.goals.with_infinite_losses_failed(outcomes), self.goals)
        self._table.append(new)
        self.withdrawn = {}
        self.evaluations += len(new)
        self._update_best(new)
        if not self.settings.history:
            self._forget_notes_of_dropped()
        return new

    def _forget_notes_of_dropped(self) -> None:
        """Keep memory flat without a history. Doing so only now and then keeps its cost flat too."""
        most_known = 2 * KEPT_WITHOUT_HISTORY + len(self.best) + len(self.pending)
        if len(self.notes) > 2 * most_known:
            ids = {*self.known().ids.tolist(), *self.pending.table().ids.tolist()}
            self.notes = {id_: cells for id_, cells in self.notes.items() if id_ in ids}

    def correct(self, ids: Array, rows: Array, outcomes: Outcomes) -> None:
        """Replace the points and these outcomes of the results with these ids. Their other outcomes stay."""
        told = self.known()
        old = self.by_ids(ids.tolist())
        outcomes = old.outcomes.updated(self.goals.with_infinite_losses_failed(outcomes))
        corrected = Results(ids, rows, make_origins(len(ids)), outcomes, self.goals)
        new_places = {id_: len(told) + place for place, id_ in enumerate(ids.tolist())}
        order = [new_places.get(id_, place) for place, id_ in enumerate(told.ids.tolist())]
        self.residuals.forget(ids.tolist())
        for id_ in ids.tolist():  # an outcome takes the place of a note with its name
            for name in self.notes.get(id_, {}).keys() & outcomes.names:
                del self.notes[id_][name]
        self.restore(Results.join([told, corrected])[order])

    def delete(self, ids: Sequence[int]) -> None:
        """Remove the results with these ids, and whatever only they had settled."""
        told = self.known()
        kept = told[~np.isin(told.ids, ids)]
        self.evaluations -= len(told) - len(kept)
        self.residuals.forget(list(ids))
        for id_ in ids:
            self.notes.pop(id_, None)
            self.hidden_settings.pop(id_, None)
        if len(kept) == self.evaluations:  # otherwise, dropped results may have had what these lack
            kept = self._without_unused_columns(kept)
        self.restore(kept)

    def _without_unused_columns(self, told: Results) -> Results:
        """Forget the outcomes and the lengths of vectors that none of these results has."""
        if told.is_failed.all():
            self.residuals = KeptResiduals(self.space.dimension)
        if not told.outcomes.select(self.goals.constraints).is_told.any():
            self.goals = self.goals.with_constraints(0)
        is_used = np.any(told.outcomes.is_told, axis=0)
        names = [name for name, used in zip(told.outcomes.names, is_used, strict=True) if used]
        return replace(told, outcomes=told.outcomes.select(names))

    def set_goals(self, goals: Goals) -> None:
        """Judge all results, earlier and later, by these goals."""
        if goals != self.goals:
            told = self.known()
            self.goals = goals
            self.restore(told)

    def restore(self, told: Results) -> None:
        """Make these the results, and find the best of them."""
        told = told.under(self.goals)
        self._table = GrowingTable(told, None if self.settings.history else KEPT_WITHOUT_HISTORY)
        self.best = told[:0]
        self._update_best(told)

    def _update_best(self, new: Results) -> None:
        capacity = None if self.settings.history else FRONT_WITHOUT_HISTORY
        self.best = improved_best(self.best, new, self.space, capacity)

    def leaders(self) -> Array:
        """Return the place in `told` of each result that was the best so far."""
        told = self.told
        succeeded = np.flatnonzero(told.has_objectives & self.space.inside(told.rows))
        ranks = np.lexsort((told.losses[succeeded, 0], told.violations[succeeded])).argsort()
        return succeeded[ranks == np.minimum.accumulate(ranks)]

"""The record: all that is known of a run. A search is derived from it, and can be derived again."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array
from ..common.pareto import covered, crowding, undominated
from ..space import Space
from .evaluations import Asked, Evaluations, Table
from .origin import make_origins
from .pending import Pending
from .residuals import KeptResiduals
from .settings import Limit, Settings

KEPT_WITHOUT_HISTORY = 500  # the latest results, from which a search can be rebuilt
FRONT_WITHOUT_HISTORY = 5000


@dataclass(eq=False)
class Record:
    """Every point has an id: a number from 1 up, given when it is asked for or, if it never was, when it is told."""

    settings: Settings
    space: Space
    rng: np.random.Generator
    evaluations: int = 0
    next_id: int = 1
    lengths: dict[str, int] = field(default_factory=dict)  # of the residual and constraint vectors, once known
    names: dict[str, list[str]] = field(default_factory=dict)  # of those vectors' entries, if they were told by name
    needs_allowed: bool = False  # its user gave an `allowed` function, which no file holds
    notes: dict[int, dict[str, str]] = field(default_factory=dict)  # by id: the other cells of a sheet's row
    attempts: dict[int, int] = field(default_factory=dict)  # by id: how often a loop has begun a pending point
    limits: list[Limit] = field(default_factory=list)  # the columns of a sheet that are constraints
    withdrawn: dict[bytes, None] = field(default_factory=dict)  # the rows withdrawn since the last result, as keys
    candidate_notes: dict[str, list[str]] = field(default_factory=dict)  # the other columns of a sheet of candidates
    due: Array = field(init=False)  # rows to hand out before any other: x0, and trials of new choices and ranges
    pending: Pending = field(init=False)
    residuals: KeptResiduals = field(init=False)
    best: Evaluations = field(init=False)  # the best result in the space, or the front of several objectives

    def __post_init__(self) -> None:
        self.due = np.empty((0, self.space.width))
        self.pending, self.residuals = Pending(self.space.box), KeptResiduals(self.space.dimension)
        self.restore(Evaluations.empty(self.space.width, len(self.settings.objectives)))

    @property
    def told(self) -> Evaluations:
        """The results in the order told; without a history, only the latest. Do not write to its arrays."""
        return self._table.view()

    def known(self) -> Evaluations:
        """`told`, after the best results if those have left it."""
        told = self.told
        return told if self.settings.history else Evaluations.join([self.best[~np.isin(self.best.ids, told.ids)], told])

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

    def exclusions(self, told: Evaluations) -> dict[int, str]:
        """By id, why each of these results that lies outside the space cannot become the best."""
        outside = told[~self.space.inside(told.rows)]
        return {id_: self.space.why_outside(row) for id_, row in zip(outside.ids.tolist(), outside.rows, strict=True)}

    def add(
        self, points: Asked, values: Array, constraints: Array | None = None, errors: Array | None = None
    ) -> Evaluations:
        """Take in valid results of points that are no longer pending. An id of -1 is replaced by a new one."""
        ids = points.ids.copy()
        ids[ids < 0] = self.new_ids(int(np.count_nonzero(ids < 0)))
        new = self._evaluations(points._replace(ids=ids), values, constraints, errors)
        self._table.append(new)
        self.withdrawn = {}
        self.evaluations += len(new)
        self._elect(new)
        return new

    def _evaluations(
        self, points: Asked, values: Array, constraints: Array | None, errors: Array | None
    ) -> Evaluations:
        """With NaN for every kind of failure."""
        values = values.reshape(len(points.ids), -1)
        failed = ~(self.settings.objectives.signs * values < np.inf)
        if constraints is not None:
            failed |= np.isnan(constraints).any(1, keepdims=True)
        if constraints is None or not constraints.size or (failed.all() and not np.isfinite(constraints).any()):
            constraints = np.empty((len(values), 0))
        else:
            self.lengths["constraints"] = constraints.shape[1]
        errors = np.where(failed, np.nan, np.nan if errors is None else errors)
        return Evaluations(*points, np.where(failed, np.nan, values), constraints, errors)

    def by_ids(self, ids: Sequence[int]) -> Evaluations:
        told = self.known()
        places = {id_: place for place, id_ in enumerate(told.ids.tolist())}
        for id_ in (id_ for id_ in ids if id_ not in places):
            raise ValueError(f"this run has no result with the id {id_!r}")
        return told[np.array([places[id_] for id_ in ids], int)]

    def correct(
        self, ids: Array, rows: Array, values: Array, constraints: Array | None, errors: Array | None = None
    ) -> None:
        """Replace the results with these ids, in their places."""
        told, changed = (
            self.known(),
            self._evaluations(Asked(ids, rows, make_origins(len(ids))), values, constraints, errors),
        )
        places = {id_: len(told) + place for place, id_ in enumerate(ids.tolist())}
        order = [places.get(id_, place) for place, id_ in enumerate(told.ids.tolist())]
        self.residuals.forget(ids.tolist())
        self.restore(Evaluations.join([told, changed])[order])

    def delete(self, ids: Sequence[int]) -> None:
        told = self.known()
        kept = ~np.isin(told.ids, ids)
        self.evaluations -= int(np.count_nonzero(~kept))
        self.residuals.forget(list(ids))
        self.notes = {id_: cells for id_, cells in self.notes.items() if id_ not in ids}
        self.restore(told[kept])

    def restore(self, told: Evaluations) -> None:
        """Make these the results, and find the best of them."""
        self._table = Table(told, None if self.settings.history else KEPT_WITHOUT_HISTORY)
        self.best = told[:0]
        self._elect(told)

    def _elect(self, new: Evaluations) -> None:
        if (
            len(self.settings.objectives) == 1
            and self.best_key[0] == 0
            and not (self.losses(new) < self.best_key[1]).any()
        ):
            return  # as most results do
        new = new[(new.violations < np.inf) & self.space.inside(new.rows)]
        if len(new) and len(self.settings.objectives) > 1:
            self._extend_front(new)
        elif len(new):
            losses, violations = self.losses(new)[:, 0], new.violations
            leader = np.where(violations == violations.min(), losses, np.inf).argmin()
            if (violations[leader], losses[leader]) < self.best_key:
                self.best = new[[leader]]

    def _extend_front(self, new: Evaluations) -> None:
        """Until a point is feasible, it is the front of those with the least violation."""
        least = min(new.violations.min(), self.best_key[0])
        old, new = self.best if self.best_key[0] == least else new[:0], new[new.violations == least]
        old_losses, new = self.losses(old), new[undominated(self.losses(new))]
        if len(new := new[~covered(self.losses(new), old_losses)]):
            self.best = front = Evaluations.join([old[~covered(old_losses, self.losses(new))], new])
            if not self.settings.history and len(front) > FRONT_WITHOUT_HISTORY:
                self.best = front[np.sort((-crowding(self.losses(front))).argsort()[: FRONT_WITHOUT_HISTORY * 9 // 10])]

    def losses(self, evaluations: Evaluations) -> Array:
        """The values to minimize, which are infinite for a failure."""
        return np.where(np.isnan(evaluations.values), np.inf, self.settings.objectives.signs * evaluations.values)

    @property
    def best_key(self) -> tuple[float, float]:
        """The violation and the (first) loss of the best result."""
        if not len(self.best):
            return np.inf, np.inf
        return float(self.best.violations[0]), float(self.settings.objectives.signs[0] * self.best.values[0, 0])

    def leaders(self) -> Array:
        """The place in `told` of each result that was the best so far."""
        told = self.told
        succeeded = np.flatnonzero((told.violations < np.inf) & self.space.inside(told.rows))
        ranks = np.lexsort((self.losses(told)[succeeded, 0], told.violations[succeeded])).argsort()
        return succeeded[ranks == np.minimum.accumulate(ranks)]


def limits_of(record: Record) -> list[Limit]:
    """A sheet's constraint columns; or for constraints that were told as numbers, each with the limit zero."""
    names = record.names.get("constraints") or [f"constraint_{i}" for i in range(record.lengths.get("constraints", 0))]
    return record.limits or [Limit(name, None, 0.0) for name in names]

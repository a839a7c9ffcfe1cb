"""The record: all that is known of a run. A search is derived from it, and can be derived again."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array
from ..space import Space
from .evaluations import Asked, Evaluations, Table
from .pending import Pending
from .residuals import KeptResiduals
from .settings import Settings

KEPT_WITHOUT_HISTORY = 500  # the latest results, from which a search can be rebuilt


@dataclass(eq=False)
class Record:
    """Every point has an id: a number from 1 up, given when it is asked for or, if it never was, when it is told."""

    settings: Settings
    space: Space
    rng: np.random.Generator
    start_is_due: bool = False
    evaluations: int = 0
    next_id: int = 1
    lengths: dict[str, int] = field(default_factory=dict)  # of the residual and constraint vectors, once known
    pending: Pending = field(init=False)
    residuals: KeptResiduals = field(init=False)
    best: Evaluations = field(init=False)  # the best result; empty before any success

    def __post_init__(self) -> None:
        self.pending, self.residuals = Pending(self.space.width), KeptResiduals(self.space.dimension)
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

    def add(self, points: Asked, values: Array, constraints: Array | None = None) -> Evaluations:
        """Take in valid results of points that are no longer pending. An id of -1 is replaced by a new one."""
        ids, values = points.ids.copy(), values.reshape(len(points.ids), -1)
        ids[ids < 0] = self.new_ids(int(np.count_nonzero(ids < 0)))
        failed = ~(self.settings.objectives.signs * values < np.inf)
        if constraints is not None:
            failed |= np.isnan(constraints).any(1, keepdims=True)
        if constraints is None or (failed.all() and not np.isfinite(constraints).any()):
            constraints = np.empty((len(ids), 0))
        else:
            self.lengths["constraints"] = constraints.shape[1]
        new = Evaluations(ids, points.rows, points.origins, np.where(failed, np.nan, values), constraints)
        self._table.append(new)
        self.evaluations += len(new)
        self._elect(new)
        return new

    def correct(self, ids: Sequence[int], changed: Evaluations) -> None:
        """Replace the results with these ids, in their places."""
        told = self.known()
        self.residuals.forget(list(ids))
        places = {id_: place for place, id_ in enumerate(told.ids.tolist())}
        order = np.arange(len(told))
        order[[places[id_] for id_ in ids]] = len(told) + np.arange(len(ids))
        self.restore(Evaluations.join([told, changed])[order])

    def restore(self, told: Evaluations) -> None:
        """Make these the results, and find the best of them."""
        self._table = Table(told, None if self.settings.history else KEPT_WITHOUT_HISTORY)
        self.best = told[:0]
        self._elect(told)

    def _elect(self, new: Evaluations) -> None:
        if len(new):
            losses, violations = self.losses(new)[:, 0], new.violations
            leader = np.where(violations == violations.min(), losses, np.inf).argmin()
            if (violations[leader], losses[leader]) < self.best_key:
                self.best = new[[leader]]

    def losses(self, evaluations: Evaluations) -> Array:
        """The values to minimize, which are infinite for a failure."""
        return np.where(np.isnan(evaluations.values), np.inf, self.settings.objectives.signs * evaluations.values)

    @property
    def best_key(self) -> tuple[float, float]:
        """The violation and the loss of the best result."""
        if not len(self.best):
            return np.inf, np.inf
        return float(self.best.violations[0]), float(self.settings.objectives.signs[0] * self.best.values[0, 0])

    def leaders(self) -> Array:
        """The place in `told` of each result that was the best so far."""
        told = self.told
        succeeded = np.flatnonzero(told.violations < np.inf)
        ranks = np.lexsort((self.losses(told)[succeeded, 0], told.violations[succeeded])).argsort()
        return succeeded[ranks == np.minimum.accumulate(ranks)]

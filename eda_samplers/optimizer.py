"""The ask/tell base: validation, pending points, failures, the history and the best point."""

import math
import os
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from .arrays import Array
from .blas import one_thread
from .history import History
from .novelty import Novelty
from .options import FLAG, Option, one_of, resolve, whole
from .pending import Pending
from .results import Results, read_values, read_vectors
from .saving import save
from .search import Search
from .space import Space

MAX_BATCH = 1_000_000
MAX_BATCH_NUMBERS = 20_000_000
_NOT_GIVEN: Any = object()
_SEED = whole(0) | one_of(None)
_BUDGET = whole(1) | one_of(None)
_BATCH = whole(0, MAX_BATCH)


class Optimizer:
    """A stateful optimizer that proposes points and never calls the objective.

    Args:
        bounds: A list of (low, high) pairs, `Float`s and `Int`s, for points that are arrays; or a dict of those and
            `Categorical`s, for points that are dicts.
        seed: An integer or a NumPy generator. The same seed and the same calls give the same points.
        x0: The first point to hand out.
        budget: The number of evaluations planned. A hint: nothing stops there.
        preset: "default", or "paper" for the published algorithm and settings.
        maximize: Look for the largest value instead of the smallest.
        history: Keep every evaluation. With False, memory stays flat.
        **options: The algorithm's own options, which override the preset.
    """

    OPTIONS: ClassVar[Mapping[str, Option]]
    SEARCH: ClassVar[type[Search]]

    def __init__(
        self,
        bounds: Any,
        *,
        seed: int | np.random.Generator | None = None,
        x0: Any = None,
        budget: int | None = None,
        preset: str = "default",
        maximize: bool = False,
        history: bool = True,
        **options: Any,
    ) -> None:
        self._space = space = Space(bounds)
        self._options = resolve(self.OPTIONS, preset, options, max(space.dimension, 1))
        self._preset, self._given = preset, {name: self._options[name] for name in options}
        self._budget, self._sign = _BUDGET("budget", budget), -1.0 if FLAG("maximize", maximize) else 1.0
        self._history = History(space) if FLAG("history", history) else None
        self._start = None
        if x0 is not None:
            self._start, single = space.to_rows(x0, "x0")
            if not single:
                raise ValueError(f"x0 must be one point, got {len(self._start)}")
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
        self._rng = np.random.default_rng(_SEED("seed", seed))
        self._start_is_due = x0 is not None
        self._pending = Pending(space.width)
        self._next_id = 1
        self._lengths: dict[str, int] = {}  # of the residual and constraint vectors, once known
        self._forget_results()

    def _forget_results(self) -> None:
        self._evaluations = 0
        self._best_row: Array | None = None
        self._best_key = (math.inf, math.inf)  # violation, value to minimize
        if self._history is not None:
            self._history = History(self._space)
        if self._space.size < math.inf:
            remembered = 100_000 if self._history is None else math.inf
        else:
            remembered = 5000 if self._preset == "default" else 0
        self._novelty = Novelty(self._space, self._pending, remembered)
        self._search = None
        if self._space.dimension:
            start = None if self._start is None else self._space.to_unit(self._start)[0].copy()
            self._search = self._search_class()(self._space, self._options, self._rng, self._novelty, start)

    def _search_class(self) -> type[Search]:
        return self.SEARCH

    def ask(self, n: int | None = None) -> Any:
        """One point to evaluate, or `n` of them: an array of shape (n, D) or a list of dicts."""
        points = self._space.to_points(self._ask(1 if n is None else n)[0])
        return points[0] if n is None else points

    def _ask(self, count: int) -> tuple[Array, Array, Array]:
        """The rows, ids and tags of new pending points."""
        space, count = self._space, _BATCH("n", count)
        if count * space.width > MAX_BATCH_NUMBERS:
            most = MAX_BATCH_NUMBERS // space.width
            raise ValueError(f"n must be at most {most} with {space.width} parameters, got {count}")
        if count and self._start_is_due and self._start is not None:
            self._start_is_due, untagged = False, np.full(1, np.nan)
            if self._novelty.is_new(space.to_unit(self._start))[0]:
                ids = self._expect(self._start, untagged)
                rows, other_ids, tags = self._ask(count - 1)
                return np.vstack([self._start, rows]), np.r_[ids, other_ids], np.r_[untagged, tags]
        if self._search is None or count == 0:
            rows, tags = np.tile(space.low, (count, 1)), np.full(count, np.nan)
            return rows, self._expect(rows, tags), tags
        with one_thread:
            unit, tags = self._search.propose(count)
        rows = self._novelty.make_new(unit, self._rng)
        return rows, self._expect(rows, tags), tags

    def _expect(self, rows: Array, tags: Array) -> Array:
        ids = np.arange(self._next_id, self._next_id + len(rows))
        self._next_id += len(rows)
        self._pending.add(rows, ids, tags)
        return ids

    def tell(self, x: Any, value: Any = _NOT_GIVEN, *, residuals: Any = None, constraints: Any = None) -> None:
        """Report the results of one point or of several, asked for or not, in any order.

        Args:
            x: A point, or a sequence of points.
            value: Its value, or one for each. NaN, None and +inf (-inf when maximizing) mean that it failed.
            residuals: In place of `value`, a fit's residuals: the value is the sum of their squares.
            constraints: Numbers that are all <= 0 where the point is feasible. Feasible points rank first.
        """
        rows, single = self._space.to_rows(x)
        if value is _NOT_GIVEN and residuals is None:
            raise TypeError("tell needs a value (None if the evaluation failed) or residuals")
        if residuals is None:
            values = read_values(value, len(rows), single)
        else:
            residuals = read_vectors(residuals, len(rows), single, "residuals", self._lengths.get("residuals"))
            values = self._sum_of_squares(residuals, value, single)
        if constraints is not None:
            constraints = read_vectors(constraints, len(rows), single, "constraints", self._lengths.get("constraints"))
        if len(rows):
            ids, tags = self._pending.pop_rows(rows)
            self._record(rows, values, ids, tags, residuals, constraints)

    def _sum_of_squares(self, residuals: Array, value: Any, single: bool) -> Array:
        if self._sign < 0:
            raise ValueError("residuals are for minimizing, but this optimizer has maximize=True")
        with np.errstate(over="ignore"):
            sums = (residuals * residuals).sum(1)
        if value is _NOT_GIVEN:
            return sums
        values = read_values(value, len(sums), single)
        if not np.allclose(values[values < np.inf], sums[values < np.inf], rtol=1e-5, atol=0):
            raise ValueError("value must be the sum of the squared residuals, or be left out")
        return values

    def _record(
        self,
        rows: Array,
        values: Array,
        ids: Array,
        tags: Array,
        residuals: Array | None = None,
        constraints: Array | None = None,
    ) -> None:
        """Take in valid results that are no longer pending. An id of -1 is replaced by a new one."""
        losses, violations = self._sign * values, np.zeros(len(rows))
        if constraints is not None:
            violations = constraints.clip(0, 1e300).sum(1)
        failed = ~(losses < np.inf) | np.isnan(violations)
        losses[failed] = violations[failed] = np.inf
        if constraints is not None and not np.isfinite(constraints).any() and failed.all():
            constraints = None
        if residuals is not None and failed.all():
            residuals = None
        for name, vectors in (("residuals", residuals), ("constraints", constraints)):
            if vectors is not None:
                self._lengths[name] = vectors.shape[1]

        if foreign := int(np.count_nonzero(ids < 0)):
            ids[ids < 0] = self._next_id + np.arange(foreign)
            self._next_id += foreign
        self._evaluations += len(rows)
        if self._history is not None:
            self._history._append(ids, np.where(failed, np.nan, values), rows, constraints)
        best = np.where(violations == violations.min(), losses, np.inf).argmin() if len(rows) > 1 else 0
        if (key := (float(violations[best]), float(losses[best]))) < self._best_key:
            self._best_key, self._best_row = key, rows[best : best + 1].copy()
        self._novelty.remember(rows)
        if self._search is not None:
            with one_thread:
                self._search.learn(Results(self._space.to_unit(rows), losses, violations, tags), residuals, constraints)

    def _relearn(self, rows: Array, values: Array, ids: Array, constraints: Array) -> None:
        """Start the search afresh from these results. A row of NaN constraints means that none were told."""
        self._forget_results()
        told = np.count_nonzero(~np.isnan(constraints), axis=1) > 0
        for part in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(told)) + 1) if len(rows) else []:
            known = constraints[part] if told[part[0]] else None
            self._record(rows[part], values[part], ids[part], np.full(len(part), np.nan), None, known)

    @property
    def best_x(self) -> Any:
        """The best point told so far, or None before any success."""
        return None if self._best_row is None else self._space.to_points(self._best_row)[0]

    @property
    def best_value(self) -> float:
        """The value at `best_x`; +inf (-inf when maximizing) before any success."""
        return self._sign * self._best_key[1]

    @property
    def best_violation(self) -> float:
        """The sum of the positive constraints at `best_x`: zero if it is feasible."""
        return self._best_key[0]

    def recommend(self) -> Any:
        """The point to use. It is `best_x`, unless the values are noisy and the model knows a better bet."""
        unit = None if self._search is None or self._best_row is None else self._search.recommend()
        return self.best_x if unit is None else self._space.to_points(self._space.from_unit(unit[None]))[0]

    @property
    def n_evaluations(self) -> int:
        """The number of results told, failures included."""
        return self._evaluations

    @property
    def pending(self) -> Any:
        """The points that were asked for and not yet told, oldest first."""
        return self._space.to_points(self._pending.table()[0])

    @property
    def history(self) -> History | None:
        """Every evaluation, or None with `history=False`."""
        return self._history

    @property
    def options(self) -> dict[str, Any]:
        """The value of each of the algorithm's options."""
        return dict(self._options)

    @property
    def remaining_in_generation(self) -> int:
        """How many more results complete the current generation. Asking for that many runs a paper's loop exactly."""
        return 1 if self._search is None else self._search.remaining_in_generation()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole run to a file for `load`. The file holds either its old content or the new, never a mix."""
        save(self, path)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._evaluations} evaluations, best value {self.best_value:.6g}>"

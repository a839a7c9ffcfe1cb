"""The one table of results. The record keeps it, and the models and reports read it as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import SAFE_TO_SQUARE, Array, stacked
from .goals import Goals
from .origin import make_origins
from .outcomes import Outcomes

LARGEST_EXCESS = 1e300  # so that a sum of violations does not overflow
LEAST_SPARE_ROWS = 16


class Asked(NamedTuple):
    """Points with their ids and origins."""

    ids: Array
    rows: Array
    origins: Array

    def one(self, place: int) -> "Asked":
        return Asked(self.ids[[place]], self.rows[[place]], self.origins[[place]])


@dataclass(frozen=True)
class Results:
    """Evaluated points and what was measured at them. Every property is derived from the outcomes and the goals.

    The arrays are shared, so do not write to them.

    Attributes:
        ids: The id of each result. (n,)
        rows: Its point. (n, width)
        origins: How that point came to be proposed. (n,)
        outcomes: What was measured there.
        goals: What the results are judged by.
    """

    ids: Array
    rows: Array
    origins: Array
    outcomes: Outcomes
    goals: Goals

    @classmethod
    def empty(cls, width: int, goals: Goals) -> "Results":
        outcomes = Outcomes.unmeasured(goals.objectives.outcomes, 0)
        return cls(np.empty(0, int), np.empty((0, width)), make_origins(0), outcomes, goals)

    @classmethod
    def join(cls, parts: Sequence["Results"]) -> "Results":
        """Put tables one below the other, under the goals of the last."""
        return cls(
            ids=stacked([part.ids for part in parts]),
            rows=stacked([part.rows for part in parts]),
            origins=stacked([part.origins for part in parts]),
            outcomes=Outcomes.join([part.outcomes for part in parts]),
            goals=parts[-1].goals,
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: Any) -> "Results":
        return Results(self.ids[index], self.rows[index], self.origins[index], self.outcomes[index], self.goals)

    def under(self, goals: Goals) -> "Results":
        """Return the same results, judged by other goals."""
        return replace(self, goals=goals)

    @cached_property
    def _objectives(self) -> Outcomes:
        return self.outcomes.select(self.goals.objectives.outcomes)

    @cached_property
    def _limited(self) -> Outcomes:
        return self.outcomes.select(self.goals.limited)

    @cached_property
    def _has_failed(self) -> Array:
        """Whether each objective of each result has failed. A failure of a limited outcome fails them all."""
        has_failed = self._objectives.is_failed
        if self.goals.limited:
            has_failed |= self._limited.is_failed.any(1, keepdims=True)
        if self.goals.penalties:
            has_failed |= self.goals.objectives.losses(self._objectives.values) >= self.goals.penalties
        return has_failed

    @cached_property
    def is_failed(self) -> Array:
        """Whether each result is a failure. (n,)"""
        return np.any(self._has_failed, axis=1)

    @cached_property
    def values(self) -> Array:
        """The objectives in the user's units, with NaN for a failure or a gap. (n, objectives)"""
        return np.where(self._has_failed, np.nan, self._objectives.values)

    @cached_property
    def has_objectives(self) -> Array:
        """Whether each result has a value for every objective. One that has not may have failed, or not. (n,)"""
        return ~np.any(np.isnan(self.values), axis=1)

    @cached_property
    def errors(self) -> Array:
        """The standard errors of the `values`, with NaN where none is known. (n, objectives)"""
        return np.where(self._has_failed, np.nan, self._objectives.errors)

    @cached_property
    def losses(self) -> Array:
        """The objectives as values to minimize. A missing one is infinite, so that it ranks last. (n, objectives)"""
        return np.where(np.isnan(self.values), np.inf, self.goals.objectives.losses(self.values))

    @cached_property
    def constraints(self) -> Array:
        """How far each end of each limit is exceeded, with NaN where that was not measured. (n, ends)"""
        if not self.goals.limited:
            return np.empty((len(self), 0))
        return self.goals.excesses(self._limited.values)

    @cached_property
    def modelled_constraints(self) -> Array:
        """The `constraints` that a model can learn from, with NaN for the others. (n, ends)"""
        return np.where(np.abs(self.constraints) < SAFE_TO_SQUARE, self.constraints, np.nan)

    @cached_property
    def gaps(self) -> Array:
        """Which `constraints` belong to a declared limit that a result, which has not failed, lacks. (n, ends)"""
        gaps = np.isnan(self.constraints) & ~self.is_failed[:, None]
        gaps[:, sum(len(limit.ends) for limit in self.goals.limits) :] = False
        return gaps

    @cached_property
    def is_undecided(self) -> Array:
        """Whether each result lacks an objective or a limit, and has neither failed nor broken a limit. (n,)"""
        return np.isinf(self.violations) & ~self.is_failed & ~np.any(self.constraints > 0, axis=1)

    @cached_property
    def violations(self) -> Array:
        """The sum of the positive `constraints`, which is zero for a feasible result. (n,)

        It is infinite for a failure, and where an objective or a declared limit was not measured.
        """
        violations = np.where(self.has_objectives, 0.0, np.inf)
        if self.goals.limited:
            violations += np.nansum(self.constraints.clip(0, LARGEST_EXCESS), axis=1)
        if self.goals.limits:
            is_checked = self._limited.is_measured[:, : len(self.goals.limits)].all(1)
            violations[~is_checked] = np.inf
        return violations


class GrowingTable:
    """Results in the order told, with spare rows so that appending is quick.

    Args:
        results: The first rows.
        capacity: If given, older results are dropped, but at least that many of the latest stay.
    """

    def __init__(self, results: Results, capacity: int | None) -> None:
        self.capacity = capacity
        self._buffer = results
        self._length = len(results)
        self._view: Results | None = results

    @property
    def results(self) -> Results:
        if self._view is None:
            self._view = self._buffer[: self._length]
        return self._view

    @property
    def outcome_names(self) -> tuple[str, ...]:
        return self._buffer.outcomes.names

    def append(self, new: Results) -> None:
        start = self._length
        end = start + len(new)
        has_columns = set(new.outcomes.names) <= set(self._buffer.outcomes.names)
        if end <= len(self._buffer) and has_columns:
            self._write(slice(start, end), new)
        else:
            spare = new[np.zeros(start // 2 + LEAST_SPARE_ROWS, int)]
            self._buffer = Results.join([self.results, new, spare])
        self._length = end
        self._view = None
        if self.capacity is not None and end > 2 * self.capacity:
            self._buffer = self._buffer[np.arange(end - self.capacity, end)]
            self._length = self.capacity

    def _write(self, places: slice, new: Results) -> None:
        buffer = self._buffer
        outcomes = new.outcomes.select(buffer.outcomes.names)
        buffer.ids[places] = new.ids
        buffer.rows[places] = new.rows
        buffer.origins[places] = new.origins
        buffer.outcomes.values[places] = outcomes.values
        buffer.outcomes.errors[places] = outcomes.errors
        buffer.outcomes.statuses[places] = outcomes.statuses

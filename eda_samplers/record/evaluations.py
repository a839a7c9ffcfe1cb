"""Points with their ids and, once told, their results."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, stacked
from .origin import make_origins

UNMEASURED = 1e200  # a constraint that is not known to hold: it ranks as infeasible, and no model learns from it


class Asked(NamedTuple):
    ids: Array
    rows: Array
    origins: Array

    def one(self, place: int) -> "Asked":
        return Asked(self.ids[[place]], self.rows[[place]], self.origins[[place]])


@dataclass(frozen=True)
class Evaluations:
    """Results in the user's terms, one line each."""

    ids: Array
    rows: Array
    origins: Array
    values: Array  # a column per objective, with NaN for a failure
    constraints: Array  # a column per constraint, with NaN where none was told
    errors: Array  # the values' standard errors, with NaN where none was told

    @classmethod
    def empty(cls, width: int, objectives: int) -> "Evaluations":
        values = np.empty((0, objectives))
        return cls(np.empty(0, int), np.empty((0, width)), make_origins(0), values, np.empty((0, 0)), values)

    @classmethod
    def join(cls, parts: list["Evaluations"]) -> "Evaluations":
        width = max(part.constraints.shape[1] for part in parts)
        columns = zip(*(part.widened(width).arrays() for part in parts), strict=True)
        return cls(*map(stacked, columns))

    def arrays(self) -> tuple[Array, ...]:
        return self.ids, self.rows, self.origins, self.values, self.constraints, self.errors

    def widened(self, constraints: int) -> "Evaluations":
        """With room for so many constraints, if none were told."""
        if self.constraints.shape[1] == constraints:
            return self
        return replace(self, constraints=np.full((len(self), constraints), np.nan))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: Any) -> "Evaluations":
        return Evaluations(*(array[index] for array in self.arrays()))

    @cached_property
    def violations(self) -> Array:
        """The sum of the positive constraints; infinite for a failure."""
        violations = np.where(np.isnan(self.values).any(1), np.inf, 0.0)
        if self.constraints.size:
            violations += np.nansum(self.constraints.clip(0, 1e300), axis=1)
        return violations


class Table:
    """Evaluations in the order told, with room to grow. With a `capacity`, at least that many of the latest stay."""

    def __init__(self, evaluations: Evaluations, capacity: int | None) -> None:
        self.capacity = capacity
        self._buffer, self._length = evaluations, len(evaluations)

    def __len__(self) -> int:
        return self._length

    def view(self) -> Evaluations:
        return self._buffer[: self._length]

    def append(self, new: Evaluations) -> None:
        width = max(self._buffer.constraints.shape[1], new.constraints.shape[1])
        start, end = self._length, self._length + len(new)
        if end <= len(self._buffer) and width == self._buffer.constraints.shape[1]:
            for array, lines in zip(self._buffer.arrays(), new.widened(width).arrays(), strict=True):
                array[start:end] = lines
            self._length = end
        else:
            spare = new[np.zeros(start // 2 + 16, int)]
            self._buffer, self._length = Evaluations.join([self.view(), new, spare]), end
        if self.capacity is not None and end > 2 * self.capacity:
            self._buffer, self._length = self._buffer[np.arange(end - self.capacity, end)], self.capacity

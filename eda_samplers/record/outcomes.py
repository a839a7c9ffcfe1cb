"""What was measured, by name. Nothing here knows what is wanted of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array

EVALUATION_COST = "evaluation_cost"  # the name of the outcome that holds what an evaluation really cost


class Status:
    """The state of one outcome in one result.

    These numbers are stored. They are no enumeration, because NumPy compares with one five times slower.
    """

    NOT_MEASURED = 0
    MEASURED = 1
    FAILED = 2


@dataclass(frozen=True)
class Outcomes:
    """A table with a row for each result and a column for each named outcome.

    Attributes:
        names: The name of each column.
        values: The values in the user's units. They are NaN unless the status is `MEASURED`. (n, outcomes)
        errors: The standard errors, with NaN where none is known. (n, outcomes)
        statuses: The `Status` of each entry. (n, outcomes)
    """

    names: tuple[str, ...]
    values: Array
    errors: Array
    statuses: Array

    @classmethod
    def of(
        cls, names: Sequence[str], values: Array, errors: Array | None = None, is_told: Array | None = None
    ) -> "Outcomes":
        """Make a table in which a value of NaN is a failure.

        Args:
            names: The name of each column.
            values: The values. (n, outcomes)
            errors: Their standard errors, if any is known. (n, outcomes)
            is_told: False for each entry that was not measured. By default, all were. (n, outcomes)
        """
        statuses = np.where(np.isnan(values), np.int8(Status.FAILED), np.int8(Status.MEASURED))
        if is_told is not None:
            statuses[~is_told] = Status.NOT_MEASURED
        is_measured = statuses == Status.MEASURED
        known_errors = np.where(statuses != Status.NOT_MEASURED, np.nan if errors is None else errors, np.nan)
        return cls(tuple(names), np.where(is_measured, values, np.nan), known_errors, statuses)

    @classmethod
    def unmeasured(cls, names: Sequence[str], count: int) -> "Outcomes":
        """Make a table of `count` results in which nothing was measured."""
        shape = (count, len(names))
        statuses = np.full(shape, Status.NOT_MEASURED, np.int8)
        return cls(tuple(names), np.full(shape, np.nan), np.full(shape, np.nan), statuses)

    @classmethod
    def join(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        """Put tables one below the other. An outcome that a table lacks was not measured there."""
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        aligned = [part.select(names) for part in parts]
        return cls(
            names,
            values=np.concatenate([part.values for part in aligned]),
            errors=np.concatenate([part.errors for part in aligned]),
            statuses=np.concatenate([part.statuses for part in aligned]),
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> "Outcomes":
        return Outcomes(self.names, self.values[index], self.errors[index], self.statuses[index])

    @property
    def is_measured(self) -> Array:
        return self.statuses == Status.MEASURED

    @property
    def is_failed(self) -> Array:
        return self.statuses == Status.FAILED

    @property
    def is_told(self) -> Array:
        """Whether each entry was measured or failed."""
        return self.statuses != Status.NOT_MEASURED

    def select(self, names: Sequence[str]) -> "Outcomes":
        """Return these columns in this order. A name that the table lacks gives a column that was not measured."""
        names = tuple(names)
        count = len(names)
        if names == self.names:
            return self
        if names == self.names[:count]:
            return Outcomes(names, self.values[:, :count], self.errors[:, :count], self.statuses[:, :count])
        selected = Outcomes.unmeasured(names, len(self))
        _copy_columns(self, selected)
        return selected

    def updated(self, other: "Outcomes") -> "Outcomes":
        """Return a copy in which the columns of `other`, a table of the same results, are added or replace these."""
        result = Outcomes.unmeasured(tuple(dict.fromkeys([*self.names, *other.names])), len(self))
        _copy_columns(self, result)
        _copy_columns(other, result)
        return result


def _copy_columns(source: Outcomes, target: Outcomes) -> None:
    """Overwrite the columns of `target` that `source` has too."""
    places = {name: place for place, name in enumerate(source.names)}
    written = [place for place, name in enumerate(target.names) if name in places]
    read = [places[name] for name in target.names if name in places]
    target.values[:, written] = source.values[:, read]
    target.errors[:, written] = source.errors[:, read]
    target.statuses[:, written] = source.statuses[:, read]

"""A result as one row of a sheet states it."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..record.record import Record
from ..space import Space

FAR = 0.02  # of its range: a setting that differs by more was not merely rounded at the bench


@dataclass
class Entry:
    """One row of a sheet, or one result of the run in the same form.

    Attributes:
        place: Where it is, for messages.
        id: The id that it has in the run, if the sheet gives one.
        row: Its settings, as a row of the space. It is empty if the row has neither a result nor a known id.
        measured: The objectives, and then the limited outcomes. It is None if they are still to come, and one of
            them is None if it was not measured.
        notes: The other cells, by heading.
        errors: The standard error of each measured value, if the sheet has a column for any.
        awaited: A measured column that is still empty. Such a row can add to a result, but is none by itself.
    """

    place: str
    id: int | None
    row: list[float]
    measured: list[float | None] | None
    notes: dict[str, str] = field(default_factory=dict)
    errors: list[float] | None = None
    awaited: str | None = None

    @property
    def has_failed(self) -> bool:
        return any(value is not None and math.isnan(value) for value in self.measured or ())

    @property
    def has_gaps(self) -> bool:
        return None in (self.measured or ())


@dataclass(frozen=True)
class Known:
    """What a run has for each of its ids.

    Attributes:
        pending: The row of each point that is still out.
        told: Each result.
        partial: The measured values that partly filled rows gave to a pending point, by the outcome's place.
    """

    pending: dict[int, list[float]] = field(default_factory=dict)
    told: dict[int, Entry] = field(default_factory=dict)
    partial: dict[int, dict[int, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record) -> "Known":
        pending = record.pending.table()
        told = record.told
        names = record.goals.outcomes
        outcomes = told.outcomes.select(names)
        # An export has NaN for what a failure lacks and for constraints that were not told, so those are no gaps.
        is_gap = ~outcomes.is_told & ~told.is_failed[:, None] & ~np.isin(names, record.goals.constraints)
        measured = outcomes.values.astype(object)
        measured[is_gap] = None
        partial = {id_: _noted_values(record.notes[id_], names) for id_ in record.notes.keys() & pending.ids.tolist()}
        results = zip(told.ids.tolist(), told.rows.tolist(), measured.tolist(), outcomes.errors.tolist(), strict=True)
        return cls(
            pending=dict(zip(pending.ids.tolist(), pending.rows.tolist(), strict=True)),
            told={id_: Entry("the run", id_, row, values, errors=errors) for id_, row, values, errors in results},
            partial={id_: values for id_, values in partial.items() if values},
        )

    def __contains__(self, id_: object) -> bool:
        return id_ in self.pending or id_ in self.told

    def row(self, id_: int | None) -> list[float] | None:
        if id_ is None:
            return None
        return self.told[id_].row if id_ in self.told else self.pending.get(id_)

    def measured(self, id_: int | None) -> list[float | None] | None:
        return self.told[id_].measured if id_ is not None and id_ in self.told else None

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any result lacks a measured column, as after a change of the goals."""
        return any(entry.has_gaps for entry in self.told.values())

    @property
    def is_measured_in_parts(self) -> bool:
        """Whether a sheet may have only some of the measured columns, since it can complete what is known."""
        return self.has_gaps or bool(self.partial)


def _noted_values(notes: dict[str, str], names: Sequence[str]) -> dict[int, float]:
    values = {}
    for place, name in enumerate(names):
        with contextlib.suppress(KeyError, ValueError):
            values[place] = float(notes[name])
    return values


def waiting_notice(place: str, awaited: str) -> str:
    """Return what to say about a partly filled row."""
    return f"{place} lacks {awaited!r}, so it is no result yet: tell that later, or write 'not measured' there"


def are_unrelated(space: Space, row: list[float], other: list[float]) -> bool:
    """Return whether most of the settings that can vary are far apart in two rows."""
    tolerances = np.where(space.is_category, 0, FAR * (space.high - space.low))
    is_far = np.abs(np.subtract(row, other)) > tolerances
    can_vary = space.low < space.high
    return bool(np.count_nonzero(is_far & can_vary) > np.count_nonzero(can_vary) / 2)

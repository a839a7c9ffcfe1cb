"""A result as one row of a sheet states it."""

from dataclasses import dataclass, field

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
        measured: The objectives, and then the limited outcomes. It is None if they are still to come.
        notes: The other cells, by heading.
        errors: The objectives' standard errors, if the sheet has a column for any.
    """

    place: str
    id: int | None
    row: list[float]
    measured: list[float] | None
    notes: dict[str, str] = field(default_factory=dict)
    errors: list[float] | None = None

    @property
    def has_failed(self) -> bool:
        return bool(np.isnan(self.measured or []).any())


@dataclass(frozen=True)
class Known:
    """What a run has for each of its ids.

    Attributes:
        pending: The row of each point that is still out.
        told: Each result.
    """

    pending: dict[int, list[float]] = field(default_factory=dict)
    told: dict[int, Entry] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record) -> "Known":
        pending = record.pending.table()
        told = record.told
        measured = told.outcomes.select(record.goals.outcomes).values
        results = zip(told.ids.tolist(), told.rows.tolist(), measured.tolist(), told.errors.tolist(), strict=True)
        return cls(
            pending=dict(zip(pending.ids.tolist(), pending.rows.tolist(), strict=True)),
            told={id_: Entry("the run", id_, row, values, errors=errors) for id_, row, values, errors in results},
        )

    def __contains__(self, id_: object) -> bool:
        return id_ in self.pending or id_ in self.told

    def row(self, id_: int | None) -> list[float] | None:
        if id_ is None:
            return None
        return self.told[id_].row if id_ in self.told else self.pending.get(id_)

    def measured(self, id_: int | None) -> list[float] | None:
        return self.told[id_].measured if id_ is not None and id_ in self.told else None


def are_unrelated(space: Space, row: list[float], other: list[float]) -> bool:
    """Return whether most of the settings that can vary are far apart in two rows."""
    tolerances = np.where(space.is_category, 0, FAR * (space.high - space.low))
    is_far = np.abs(np.subtract(row, other)) > tolerances
    can_vary = space.low < space.high
    return bool(np.count_nonzero(is_far & can_vary) > np.count_nonzero(can_vary) / 2)

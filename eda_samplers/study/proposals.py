"""Points to evaluate, as a person or a script gets them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..optimizer import batch_size
from ..record.catalog import CANDIDATE_ID, variant_parameter
from ..record.columns import candidate_columns, setting_columns
from ..record.results import Asked
from ..search.driver import Driver
from ..search.sharing import held_like, read_shared
from ..sheets.cells import typed_value
from ..sheets.layout import Layout
from ..sheets.limits import MAX_ROWS
from ..space import Space
from ..space.points import read_some
from .digits import repeated_places, shortened
from .predictions import Predictions, predict_rows

MAX_PENDING = MAX_ROWS - 1  # so that they fit in one sheet, below its header


@dataclass(frozen=True)
class Proposals:
    """Pending points, and what a sheet shows beside them.

    Attributes:
        ids: The id of each point.
        points: Each point's values by name, without its inactive parameters.
        settings: A column for each parameter.
        details: Further columns, such as the names of candidates and the predictions.
        repeats: For each deliberate replicate, by its id, a phrase that says what it repeats.
        measured: The headings of the columns to fill in.
        late_headings: The columns that come after the others, whose places a script may count on.
        notices: What the user should know.
    """

    ids: list[int]
    points: list[dict[str, Any]]
    settings: dict[str, list[Any]]
    details: dict[str, list[Any]]
    repeats: dict[int, str]
    measured: list[str]
    late_headings: list[str]
    notices: list[str]

    def columns(self, *, with_repeats: bool) -> dict[str, list[Any]]:
        """Return the sheet to fill in."""
        empty = {name: [""] * len(self.ids) for name in self.measured}
        columns = {"id": self.ids, **self.settings, **self._further_columns(with_repeats)}
        for heading in self.late_headings:
            if heading in columns:
                columns[heading] = columns.pop(heading)
        return columns | empty

    def records(self, *, with_repeats: bool) -> list[dict[str, Any]]:
        """Return a dict for each point, with its id, its values and its details."""
        further = self._further_columns(with_repeats)
        records = []
        for place, (id_, point) in enumerate(zip(self.ids, self.points, strict=True)):
            details = {heading: cells[place] for heading, cells in further.items()}
            records.append({"id": id_, **point, **details})
        return records

    def _further_columns(self, with_repeats: bool) -> dict[str, list[Any]]:
        columns = dict(self.details)
        if with_repeats and self.repeats:
            columns["repeat"] = [self.repeats.get(id_, "") for id_ in self.ids]
        taken = {"id", *self.settings, *self.measured}
        return {heading: cells for heading, cells in columns.items() if heading not in taken}


def ask_points(driver: Driver, count: int, fixed: Mapping[str, str], shared: Sequence[str], rounded: bool) -> Asked:
    """Make `count` new points pending. The arguments are those of `Study.ask`."""
    record = driver.record
    space = record.space
    room = MAX_PENDING - len(record.pending)
    if not 0 < count <= room:
        raise ValueError(f"-n must be from 1 to {room}, as at most {MAX_PENDING} points can be out; got {count}")
    record.pending.capacity = MAX_PENDING  # a sheet that is out must never be forgotten
    held = read_fixed(space, fixed)
    columns = read_shared(space, shared, held, "--shared")
    asked = driver.ask(batch_size(count, space), held, columns)
    if not rounded:
        return asked
    rows = shortened(record, asked)
    if held is not None:
        rows = space.mended(np.where(np.isnan(held), rows, held))
    if columns:
        rows = _rounded_alike(space, rows, held_like(space, rows[:1], columns, held), unrounded=asked.rows)
    record.pending.amend(dict(zip(asked.ids.tolist(), rows, strict=True)))
    return asked._replace(rows=rows)


def read_fixed(space: Space, fixed: Mapping[str, str]) -> Array | None:
    """Return typed settings as a row with NaN for the other parameters (1, width), or None if there is none."""
    values = {name: typed_value(space, name, text, "--fixed") for name, text in fixed.items()}
    return read_some(space, values, "--fixed") if values else None


def _rounded_alike(space: Space, rows: Array, held: Array, unrounded: Array) -> Array:
    """Give all rows these shared values, since each was rounded by itself. Where a rule forbids that, round none."""
    alike = space.canonical(np.where(np.isnan(held), rows, held))
    if space.is_valid(alike).all():
        return alike
    try:
        return space.restricted(held).mended(alike)
    except ValueError:
        return unrounded


def describe_points(driver: Driver, asked: Asked, predict: bool) -> Proposals:
    record = driver.record
    ids = asked.ids.tolist()
    predictions = predict_rows(driver, asked.rows) if predict else Predictions()
    repeats = {
        ids[index]: f"a deliberate repeat of id {record.told.ids[place]}, to measure the noise"
        for index, place in repeated_places(record, asked).items()
    }
    return Proposals(
        ids=ids,
        points=record.space.to_dicts(asked.rows),
        settings=setting_columns(record.space, asked.rows),
        details=candidate_columns(record, asked.rows, ids=ids) | predictions.columns,
        repeats=repeats,
        measured=Layout.of(record).measured,
        late_headings=[name for name in (CANDIDATE_ID, variant_parameter(record)) if name is not None],
        notices=predictions.notices + [f"id {id_} is {text}" for id_, text in repeats.items()],
    )

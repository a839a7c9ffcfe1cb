"""Reads a sheet that has only settings, such as ideas to predict or a list of candidates."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..record.record import Record
from .conventions import Conventions
from .entries import Known
from .layout import Layout
from .reader import Reader
from .table import Table


@dataclass(frozen=True)
class SettingsSheet:
    """The rows of a sheet of settings.

    Attributes:
        rows: Its points. (n, width)
        notes: Its further columns, by heading.
        notices: The guesses that reading has taken.
        conventions: The run's conventions, with what was decided for this sheet.
    """

    rows: Array
    notes: dict[str, list[str]]
    notices: list[str]
    conventions: Conventions


def settings_layout(record: Record) -> Layout:
    return Layout(record.space.names, results=[], limits=[], aliases=Conventions.of(record).headings)


def read_settings(table: Table, record: Record, *, is_first: bool = False) -> SettingsSheet:
    """Read every row as a point. Raises ValueError for the first that is none."""
    space = record.space
    places = {name: place for name, place in table.places.items() if name != "id"}
    reader = Reader(replace(table, places=places), settings_layout(record), record, Known(), is_first=is_first)
    entries = reader.entries()
    if reader.problems:
        raise ValueError(reader.problems[0])
    if not entries:
        raise ValueError("it has no rows")
    rows = space.canonical(space.unrounded_rows(np.array([entry.row for entry in entries], float)))
    notes = {heading: [entry.notes.get(heading, "") for entry in entries] for heading in reader.note_columns.values()}
    filled = {heading: cells for heading, cells in notes.items() if any(cells)}
    return SettingsSheet(rows, filled, reader.notices, reader.fields.conventions())

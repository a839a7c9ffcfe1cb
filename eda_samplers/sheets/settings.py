"""Reads a sheet that has only settings, such as ideas to predict or a list of candidates."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..space import Space
from .entries import Known
from .reader import Reader
from .table import Layout, Table


@dataclass(frozen=True)
class SettingsSheet:
    """The rows of a sheet of settings.

    Attributes:
        rows: Its points. (n, width)
        notes: Its further columns, by heading.
        notices: The guesses that reading has taken.
    """

    rows: Array
    notes: dict[str, list[str]]
    notices: list[str]


def read_settings(table: Table, layout: Layout, space: Space) -> SettingsSheet:
    """Read every row as a point. Raises ValueError for the first that is none."""
    table.places.pop("id", None)
    reader = Reader(table, layout, space, Known())
    entries = reader.entries()
    if reader.problems:
        raise ValueError(reader.problems[0])
    if not entries:
        raise ValueError("it has no rows")
    rows = space.canonical(space.unrounded_rows(np.array([entry.row for entry in entries], float)))
    notes = {heading: [entry.notes.get(heading, "") for entry in entries] for heading in reader.note_columns.values()}
    return SettingsSheet(rows, {heading: cells for heading, cells in notes.items() if any(cells)}, reader.notices)

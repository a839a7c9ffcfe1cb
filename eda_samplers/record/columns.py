"""A record as named columns, and as CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
import re
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of
from ..space import Space
from .record import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d\d)?", re.ASCII)


def setting_columns(space: Space, rows: Array, absent: Any = "") -> dict[str, list[Any]]:
    points = space.to_dicts(rows)
    return {name: [point.get(name, absent) for point in points] for name in space.names}


def candidate_columns(record: Record, rows: Array, absent: Any = "") -> dict[str, list[Any]]:
    """The further cells, such as a name, that a sheet of candidates has for these rows."""
    if not record.candidate_notes or record.space.candidates is None:
        return {}
    places = {key: place for place, key in reversed(list(enumerate(keys_of(record.space.candidates))))}
    found = [places.get(key) for key in keys_of(rows)]
    return {
        name: as_numbers_if_all_are(["" if place is None else cells[place] for place in found], absent)
        for name, cells in record.candidate_notes.items()
    }


def error_headings(results: list[str]) -> list[str]:
    return ["stderr"] if len(results) == 1 else [f"{name}_stderr" for name in results]


def columns_of(record: Record, value_name: str = "value", absent: Any = "") -> dict[str, list[Any]]:
    """The id, the parameters, the values, the constraints and the notes of each result."""
    told, ids = record.told, record.told.ids.tolist()
    settings = setting_columns(record.space, told.rows, absent)
    columns: dict[str, list[Any]] = {}

    def put(name: str, cells: list[Any]) -> None:
        while name in settings or name in columns:
            name += "_"
        columns[name] = cells

    put("id", ids)
    columns |= settings
    described = candidate_columns(record, told.rows, absent)
    for name, cells in described.items():
        put(name, cells)
    goals = record.goals
    labels = goals.objectives.labels(value_name)
    # NaN in the column of a constraint may mean that it was not told, so only the value can show that it failed.
    values = told.values if goals.constraints else told.outcomes.select(goals.objectives.outcomes).values
    for name, column in zip(labels, values.T, strict=True):
        put(name, column.tolist())
    for name, errors in zip(error_headings(labels), told.errors.T, strict=True):
        if not np.isnan(errors).all():
            put(name, [absent if math.isnan(error) else error for error in errors.tolist()])
    others = [
        name for name in dict.fromkeys(goals.outcomes + told.outcomes.names) if name not in goals.objectives.outcomes
    ]
    headings = dict(zip(goals.constraints, goals.constraint_keys, strict=False))
    for name, column in zip(others, told.outcomes.select(others).values.T, strict=True):
        put(headings.get(name, name), column.tolist())
    notes = [record.notes.get(id_, {}) for id_ in ids]
    for name in dict.fromkeys(name for cells in notes for name in cells if name not in described):
        put(name, as_numbers_if_all_are([cells.get(name, "") for cells in notes], absent))
    if len(record.goals.objectives) > 1:
        put("on_front", np.isin(ids, record.best.ids[record.best.violations == 0]).tolist())
    return columns


def as_numbers_if_all_are(texts: list[str], absent: Any = "") -> list[Any]:
    """A further column of a sheet. Codes such as 007 and numbers too long for a float stay text."""
    if not all(_PLAIN_NUMBER.fullmatch(text) for text in texts if text):
        return list(texts)
    return [absent if not text else int(text) if text.lstrip("-").isdigit() else float(text) for text in texts]


def write_csv(file: Any, columns: dict[str, list[Any]], semicolons: bool = False) -> None:
    """Semicolons go with decimal commas."""

    def cell(value: Any) -> str:
        text = spreadsheet_cell(value)
        return text.replace(".", ",") if semicolons and isinstance(value, float) else text

    for line in [list(columns), *zip(*columns.values(), strict=True)]:
        # The writer quotes a line break only if it is part of its own terminator, so that has both kinds.
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=";" if semicolons else ",", lineterminator="\r\n").writerow(map(cell, line))
        file.write(buffer.getvalue().removesuffix("\r\n") + "\n")


def spreadsheet_cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, int | float):
        return "NaN" if math.isnan(value) else repr(value)
    text = str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text

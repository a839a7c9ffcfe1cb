"""A record as named columns, and as CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..space import Space
from .catalog import CANDIDATE_ID, EXPORTED_ID, catalogs_of
from .record import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d\d)?", re.ASCII)


def setting_columns(space: Space, rows: Array, absent: Any = "") -> dict[str, list[Any]]:
    points = space.to_dicts(rows)
    return {name: [point.get(name, absent) for point in points] for name in space.names}


def candidate_columns(
    record: Record, rows: Array, absent: Any = "", ids: list[int] | None = None
) -> dict[str, list[Any]]:
    """Return the further cells, such as a name, of the candidates and choices in these rows.

    Args:
        ids: The id of each row. One that is not in the list then has the cells that it was told with.
    """
    columns = {}
    for catalog in catalogs_of(record):
        entries = catalog.entries_of(record.space.canonical(rows)) if catalog.cells else []
        for heading, texts in catalog.cells.items():
            cells = ["" if entry is None else texts[entry] for entry in entries]
            for place, id_ in enumerate(ids or ()):
                if not catalog.is_decisive(entries[place]):
                    cells[place] = record.notes.get(id_, {}).get(heading, cells[place])
            columns[heading] = as_numbers_if_all_are(cells, absent)
    return columns


def error_headings(results: list[str]) -> list[str]:
    return ["stderr"] if len(results) == 1 else [f"{name}_stderr" for name in results]


def columns_of(record: Record, value_name: str = "value", absent: Any = "") -> dict[str, list[Any]]:
    """Return the id, the parameters, the outcomes and the notes of each result.

    Args:
        value_name: The heading of an objective that has no name.
        absent: What stands in an empty cell.
    """
    told = record.told
    ids = told.ids.tolist()
    settings = setting_columns(record.space, told.rows, absent)
    columns: dict[str, list[Any]] = {}

    def put(heading: str, cells: list[Any]) -> None:
        while heading in settings or heading in columns:
            heading += "_"
        columns[heading] = cells

    put("id", ids)
    columns |= settings
    described = candidate_columns(record, told.rows, absent, ids)
    for heading, cells in [*described.items(), *_outcome_columns(record, value_name, absent)]:
        put(EXPORTED_ID if heading == CANDIDATE_ID else heading, cells)
    notes = [record.notes.get(id_, {}) for id_ in ids]
    for heading in dict.fromkeys(heading for note in notes for heading in note if heading not in described):
        put(heading, as_numbers_if_all_are([note.get(heading, "") for note in notes], absent))
    if len(record.goals.objectives) > 1:
        front = record.best.ids[record.best.violations == 0]
        put("on_front", np.isin(ids, front).tolist())
    return columns


def _outcome_columns(record: Record, value_name: str, absent: Any) -> Iterator[tuple[str, list[Any]]]:
    """Yield the heading and the cells of each objective and each other outcome, and of their standard errors."""
    told = record.told
    goals = record.goals
    objectives = goals.objectives.outcomes
    labels = goals.objectives.labels(value_name)
    # NaN in the column of a constraint may mean that it was not told, so only the value can show that it failed.
    values = told.values if goals.constraints else told.outcomes.select(objectives).values
    is_told = told.outcomes.select(objectives).is_told | told.is_failed[:, None]
    for label, column, has_cell in zip(labels, values.T, is_told.T, strict=True):
        yield label, _cells(column, has_cell, absent)
    for heading, errors in zip(error_headings(labels), told.errors.T, strict=True):
        if not np.isnan(errors).all():
            yield heading, [absent if math.isnan(error) else error for error in errors.tolist()]
    others = [name for name in dict.fromkeys(goals.outcomes + told.outcomes.names) if name not in objectives]
    headings = dict(zip(goals.constraints, goals.constraint_keys, strict=False))
    selected = told.outcomes.select(others)
    for name, column, has_cell, errors in zip(
        others, selected.values.T, selected.is_told.T, selected.errors.T, strict=True
    ):
        if name in goals.limited:  # these have always had NaN, which programs may count on
            has_cell = has_cell | told.is_failed | (name in goals.constraints)
        heading = headings.get(name, name)
        yield heading, _cells(column, has_cell, absent)
        if not np.isnan(errors).all():
            yield f"{heading}_stderr", _cells(errors, ~np.isnan(errors), absent)


def _cells(values: Array, has_cell: Array, absent: Any) -> list[Any]:
    """Return NaN for a failure, and `absent` for what was not measured."""
    return [value if is_shown else absent for value, is_shown in zip(values.tolist(), has_cell, strict=True)]


def as_numbers_if_all_are(texts: list[str], absent: Any = "") -> list[Any]:
    """Return a column of notes as numbers, if all are. Codes such as 007 and numbers too long for a float stay text."""
    if not all(_PLAIN_NUMBER.fullmatch(text) for text in texts if text):
        return list(texts)
    return [_number(text) if text else absent for text in texts]


def _number(text: str) -> float:
    return int(text) if text.lstrip("-").isdigit() else float(text)


def write_csv(file: Any, columns: dict[str, list[Any]], semicolons: bool = False) -> None:
    """Write columns as CSV. With semicolons between the cells, numbers get decimal commas."""

    def cell(value: Any) -> str:
        text = spreadsheet_cell(value)
        return text.replace(".", ",") if semicolons and isinstance(value, float) else text

    for line in [list(columns), *zip(*columns.values(), strict=True)]:
        # The writer quotes a line break only if it is part of its own terminator, so that has both kinds.
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=";" if semicolons else ",", lineterminator="\r\n").writerow(map(cell, line))
        file.write(buffer.getvalue().removesuffix("\r\n") + "\n")


def spreadsheet_cell(value: Any) -> str:
    """Return a value's text. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, int | float):
        return "NaN" if math.isnan(value) else repr(value)
    text = str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text

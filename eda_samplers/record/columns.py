"""A record as named columns, and as CSV that is safe to open in a spreadsheet."""

import csv
import math
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..space import Space
from .record import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def setting_columns(space: Space, rows: Array) -> dict[str, list[Any]]:
    labels = [space.labels(row) for row in rows]
    return {name: [line[column] for line in labels] for column, name in enumerate(space.names)}


def columns_of(record: Record, value_name: str = "value") -> dict[str, list[Any]]:
    """The id, the parameters, the values, the constraints and the notes of each result."""
    told, ids = record.told, record.told.ids.tolist()
    settings = setting_columns(record.space, told.rows)
    columns: dict[str, list[Any]] = {}

    def put(name: str, cells: list[Any]) -> None:
        while name in settings or name in columns:
            name += "_"
        columns[name] = cells

    put("id", ids)
    columns |= settings
    for name, values in zip(record.settings.objectives.labels(value_name), told.values.T, strict=True):
        put(name, values.tolist())
    for index, values in enumerate([] if record.limits else told.constraints.T):  # a limit's cells are among the notes
        put(
            record.names["constraints"][index] if record.names.get("constraints") else f"constraint_{index}",
            values.tolist(),
        )
    limits = [limit.name for limit in record.limits if limit.name not in record.settings.objectives.labels("result")]
    notes = [record.notes.get(id_, {}) for id_ in ids]
    for name in dict.fromkeys([*limits, *(name for cells in notes for name in cells)]):
        put(name, [float(cells.get(name, "nan")) if name in limits else cells.get(name, "") for cells in notes])
    if len(record.settings.objectives) > 1:
        put("on_front", np.isin(ids, record.best.ids[record.best.violations == 0]).tolist())
    return columns


def write_csv(file: Any, columns: dict[str, list[Any]], semicolons: bool = False) -> None:
    """Semicolons go with decimal commas."""

    def cell(value: Any) -> str:
        text = spreadsheet_cell(value)
        return text.replace(".", ",") if semicolons and isinstance(value, float) else text

    writer = csv.writer(file, delimiter=";" if semicolons else ",", lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(map(cell, line) for line in zip(*columns.values(), strict=True))


def spreadsheet_cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, int | float):
        return "NaN" if math.isnan(value) else repr(value)
    text = str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text

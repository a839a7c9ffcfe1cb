"""A record as named columns, and as CSV that is safe to open in a spreadsheet."""

import csv
import math
from typing import Any

from ..common.arrays import Array
from ..space import Space
from .record import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def setting_columns(space: Space, rows: Array) -> dict[str, list[Any]]:
    labels = [space.labels(row) for row in rows]
    return {name: [line[column] for line in labels] for column, name in enumerate(space.names)}


def columns_of(record: Record, value_name: str = "value") -> dict[str, list[Any]]:
    """The id, the parameters, the value and the constraints of each result."""
    told, names = record.told, record.space.names

    def beside_names(name: str) -> str:
        return beside_names(f"{name}_") if name in names else name

    return {
        beside_names("id"): told.ids.tolist(),
        **setting_columns(record.space, told.rows),
        beside_names(value_name): told.values[:, 0].tolist(),
        **{beside_names(f"constraint_{index}"): values.tolist() for index, values in enumerate(told.constraints.T)},
    }


def write_csv(file: Any, columns: dict[str, list[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(spreadsheet_cell, columns))
    writer.writerows(map(spreadsheet_cell, line) for line in zip(*columns.values(), strict=True))


def spreadsheet_cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, int | float):
        return "NaN" if math.isnan(value) else repr(value)
    text = str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text

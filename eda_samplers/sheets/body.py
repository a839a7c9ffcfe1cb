"""Tells the rows that hold experiments from rows of units and of totals."""

import re

from .cells import is_number
from .fields import Fields
from .table import Row
from .text import plain

SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|std?\.? ?(dev)?|sd|count)\b.{0,20}"
)


def data_rows(fields: Fields, measured: list[str]) -> list[Row]:
    """Return the rows of experiments, and add a notice for each other row."""
    rows = []
    for index, row in enumerate(fields.table.rows):
        are_valid = [_is_valid(fields, row, name) for name in fields.space.names if name in fields.places]
        has_results = any(is_number(fields.cell(row, name)) for name in measured)
        if _is_plainly_data(fields, row, are_valid):
            rows.append(row)
        elif SUMMARY.fullmatch(next(filter(None, map(plain, row.cells)))):
            fields.notices.append(f"row {row.number} is a summary, and is skipped")
        elif index == 0 and not any(are_valid) and not has_results:
            fields.notices.append(f"row {row.number} holds units or the like, and is skipped; no unit is converted")
        else:
            rows.append(row)
    return rows


def _is_valid(fields: Fields, row: Row, name: str) -> bool:
    cell = fields.cell(row, name)
    return fields.labels[name].knows(cell) if name in fields.labels else is_number(cell)


def _is_plainly_data(fields: Fields, row: Row, are_valid: list[bool]) -> bool:
    id_cell = fields.cell(row, "id")
    if fields.table.is_typed or is_number(id_cell):
        return True
    has_settings = any(are_valid) and (all(are_valid) or bool(fields.space.conditions))
    return has_settings and not SUMMARY.fullmatch(plain(id_cell))

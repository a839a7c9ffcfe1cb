"""Writes sheets and text files, and overwrites nothing by accident."""

import io
import math
import os
from typing import Any

from ..common.extras import needs_extra
from ..record.columns import spreadsheet_cell, write_csv
from ..storage.files import replacing


def refuse_to_overwrite(path: str) -> None:
    if os.path.isfile(path):
        raise ValueError(f"{path} exists and may hold results: choose another name, or delete it first")


def is_workbook(path: str) -> bool:
    return path.lower().endswith(".xlsx")


def csv_text(columns: dict[str, list[Any]], semicolons: bool) -> str:
    text = io.StringIO()
    write_csv(text, columns, semicolons)
    return text.getvalue()


def write_sheet(columns: dict[str, list[Any]], path: str, semicolons: bool) -> None:
    """Write a workbook or a CSV file, as the path's ending says."""
    if is_workbook(path):
        _write_workbook(columns, path)
    else:
        write_text(csv_text(columns, semicolons), path)


def write_text(text: str, path: str) -> None:
    """Write a text file that is either complete or absent."""
    encoding = "utf-8" if text.isascii() else "utf-8-sig"  # Excel needs the byte-order mark to read UTF-8
    with replacing(path) as file:
        file.write(text.encode(encoding))


def _write_workbook(columns: dict[str, list[Any]], path: str) -> None:
    with needs_extra("xlsx"):
        import openpyxl
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("points")

    def cell(value: Any) -> Any:
        if isinstance(value, str) and not value:
            return None
        if type(value) in (int, float) and math.isfinite(value):
            return value
        text = spreadsheet_cell(value) if type(value) is float else str(value)
        text_cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
        # Text stays text, even if it starts with = or is edited.
        text_cell.data_type = "s"
        text_cell.quotePrefix = True
        return text_cell

    with replacing(path) as file:
        for line in (list(columns), *zip(*columns.values(), strict=True)):
            sheet.append(list(map(cell, line)))
        workbook.save(file)

"""Writes sheets, JSON and text, and overwrites nothing by accident."""

import io
import json
import math
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..common.arrays import Array
from ..common.extras import needs_extra
from ..record.columns import spreadsheet_cell, write_csv
from ..space import Space
from ..storage.files import replacing

MAX_NOTICES = 15


def refuse_to_overwrite(path: str) -> None:
    if os.path.isfile(path):
        raise ValueError(f"{path} exists and may hold results: choose another name, or delete it first")


def check_output(flags: Namespace, overwrite: bool) -> None:
    """And `-` becomes None, which is standard output."""
    flags.output = path = None if flags.output == "-" else flags.output
    if path is None:
        return
    if path.lower().endswith(".xls") or (flags.json and path.lower().endswith(".xlsx")):
        raise ValueError(f"{path}: name it .xlsx or .csv, or .json with --json")
    if not Path(path).resolve().parent.is_dir() or (os.path.exists(path) and not os.path.isfile(path)):
        raise ValueError(f"{path} is not a file in an existing folder")
    if not overwrite:
        refuse_to_overwrite(path)


def keep_run(flags: Namespace) -> None:
    if flags.output is not None and os.path.exists(flags.output) and os.path.samefile(flags.output, flags.run):
        raise ValueError(f"{flags.output} is the run itself: choose another name")


def point_records(space: Space, ids: Array, rows: Array) -> list[dict[str, Any]]:
    return [{"id": id_, **point} for id_, point in zip(ids.tolist(), space.to_dicts(rows), strict=True)]


def csv_text(columns: dict[str, list[Any]], semicolons: bool) -> str:
    text = io.StringIO()
    write_csv(text, columns, semicolons)
    return text.getvalue()


def is_workbook(path: str) -> bool:
    return path.lower().endswith(".xlsx")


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
        text = WriteOnlyCell(
            sheet, ILLEGAL_CHARACTERS_RE.sub(" ", spreadsheet_cell(value) if type(value) is float else str(value))
        )
        text.data_type, text.quotePrefix = "s", True  # text stays text, even if it starts with = or is edited
        return text

    with replacing(path) as file:
        for line in (list(columns), *zip(*columns.values(), strict=True)):
            sheet.append(list(map(cell, line)))
        workbook.save(file)


def notify(notices: list[str]) -> None:
    for notice in notices[:MAX_NOTICES] + [f"and {len(notices) - MAX_NOTICES} more"] * (len(notices) > MAX_NOTICES):
        print(f"eda-samplers: note: {notice}", file=sys.stderr)


def as_json(content: Any) -> str:
    """Strict JSON, which has null for a number that is not finite."""
    return json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None)) + "\n"


def write(text: str, path: str | None) -> None:
    if path is None:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        with replacing(path) as file:  # Excel needs the byte-order mark to read UTF-8
            file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))

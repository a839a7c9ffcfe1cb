"""The rows of a CSV or xlsx file, as people really save them."""

import csv
import io
import itertools
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from ..common.extras import needs_extra
from .options import ReadingOptions
from .table import HEADER_WITHIN, Layout, MergedCell, Refusal, Table, Unreadable, find_table
from .text import decode

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 250_000
MAX_COLUMNS = 2500
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Sheet:
    """The content of a file, and what the user said about reading it.

    Attributes:
        name: What messages call it.
    """

    name: str
    content: bytes
    options: ReadingOptions

    @classmethod
    def load(cls, path: str, options: ReadingOptions | None = None) -> "Sheet":
        """Read a file, or standard input if the path is `-`."""
        if path == "-":
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                content = file.read(MAX_BYTES + 1)
        return cls(path, content, options or ReadingOptions())


def table_of(source: Sheet, layout: Layout, labels: list[str]) -> Table:
    """The columns' names and the categories' `labels` show which code page a file is in."""
    content, encoding, sheet = source.content, source.options.encoding, source.options.sheet
    if len(content) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a password-protected workbook: save it as .xlsx or CSV")
    near_misses: list[tuple[int, list[str]]] = []
    if content.startswith(b"PK\x03\x04"):
        table = _read_workbook(content, layout, sheet, near_misses)
    else:
        text = decode(content, layout.parameters + layout.measured + labels, encoding)
        tables = (find_table(_within_limits(_records(text, mark)), layout, mark, near_misses) for mark in ",;\t|")
        table = next(filter(None, tables), None)
    if table is not None:
        table.options = source.options
        return table
    if not layout.results:
        raise ValueError(f"no header with the columns {layout.parameters!r:.300} in the first {HEADER_WITHIN} rows")
    wanted = " and ".join(f"a {name!r} column" for name in layout.results)
    if near_misses and (others := max(near_misses)[1]):
        raise ValueError(
            f"no header with {wanted}; if one of {others!r:.300} is the result, name it with --result-column"
        )
    expected = ", ".join(["the settings" if layout.is_open else "id", *layout.parameters[:10], *layout.measured])
    raise ValueError(f"no header with {wanted} in the first {HEADER_WITHIN} rows; expected {expected}")


def _shown(cell: Any) -> Any:
    """A cell that holds 0.72 and shows 72% becomes that text. A quoted or escaped percent sign scales nothing."""
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * cell.value:.13g}%"
    return cell.value


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    end, number = "end of the file", 0
    lines = itertools.chain(io.StringIO(text, newline=""), [end])
    try:
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for number, (record, following) in enumerate(itertools.pairwise(itertools.chain(records, [None])), 1):
            if following is not None:
                yield record or []
            elif record != [end]:
                raise Unreadable(f"row {number}: a quotation mark is opened and never closed")
    except csv.Error as error:
        raise Unreadable(f"near row {number + 1}: {error}") from None


def _read_workbook(content: bytes, layout: Layout, wanted: str | None, near_misses: list[Any]) -> Table | None:
    with needs_extra("xlsx"):
        import openpyxl
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise Refusal(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read anyway
            workbook, tables = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True), {}
            if wanted is not None and wanted not in workbook.sheetnames:
                raise Refusal(f"there is no sheet {wanted!r}; the workbook has {workbook.sheetnames}")
            for sheet in workbook.worksheets if wanted is None else [workbook[wanted]]:
                sheet.reset_dimensions()  # the stated size is often wrong
                if table := find_table(
                    _within_limits(list(map(_shown, row)) for row in sheet.iter_rows()), layout, "", near_misses
                ):
                    tables[sheet.title] = table
                    _find_unstored(sheet, table)
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ValueError(f"this is not a readable .xlsx workbook ({type(error).__name__}: {error})") from None
    if len(tables) > 1:
        raise ValueError(f"the sheets {list(tables)} all hold results: choose one with --sheet")
    return next(iter(tables.values()), None)


def _find_unstored(sheet: Any, table: Table) -> None:
    """openpyxl reads a formula that nothing has calculated, and the rest of a merged cell, as empty."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    with sheet._get_source() as source:  # noqa: SLF001
        for _, element in ElementTree.iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                table.merged.append(MergedCell(element.get("ref", ""), *range_boundaries(element.get("ref"))))
            elif tag == "c" and element.find("{*}f") is not None and not element.findtext("{*}v") and element.get("r"):
                row, column = coordinate_to_tuple(element.get("r"))
                if row > table.header_row and column - 1 in table.places.values() and element.get("t") != "str":
                    problem = f"cell {element.get('r')} holds a formula with no stored value"
                    raise Refusal(f"{problem}: open the workbook in a spreadsheet and save it, or type the number")
            elif tag == "row":
                element.clear()


def _within_limits(records: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    cells = 0
    for number, record in enumerate(records, 1):
        cells += len(record)
        if number > MAX_ROWS and (number > 1_050_000 or any(record)):  # Excel can pad a sheet with empty rows
            raise Refusal(f"row {number}: the limit is {MAX_ROWS} rows")
        if len(record) > MAX_COLUMNS and any(record[MAX_COLUMNS:]):
            raise Refusal(f"row {number} has {len(record)} columns, and the limit is {MAX_COLUMNS} columns")
        if cells > MAX_CELLS:
            raise Refusal(f"row {number}: the limit is {MAX_CELLS} cells")
        yield number, record

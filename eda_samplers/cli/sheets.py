"""Finds the table in a CSV or xlsx file as people really save them."""

import codecs
import csv
import io
import itertools
import sys
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..common.extras import needs_extra

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 250_000
MAX_COLUMNS = 2500
MAX_CELLS = 20_000_000
HEADER_WITHIN = 100
CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950, 850)),
    "mac_roman",
)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Table:
    """`columns` are those of "id", "result" and the parameters that were found. A row is its number and its cells."""

    columns: list[str]
    rows: list[tuple[int, list[Any]]]
    delimiter: str = ""
    partial: bool = False  # it holds only the settings that were changed


def plain(cell: Any) -> str:
    """Text without what spreadsheets and fingers add: case, odd spaces, a leading apostrophe."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).lstrip("' ").casefold()


def read_table(path: str, names: list[str], labels: list[str], encoding: str | None, sheet: str | None) -> Table:
    """The `names` of the parameters and the `labels` of their categories show which code page a file is in."""
    if path == "-":
        content = sys.stdin.buffer.read(MAX_BYTES + 1)
    else:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a password-protected workbook: save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        table = _read_workbook(content, names, sheet)
    else:
        text = decode(content, names + labels, encoding)
        table = next(filter(None, (_find_table(_records(text, mark), names, mark) for mark in ",;\t|")), None)
    if table is None:
        expected = ", ".join(["id", *names[:10], "result"])
        raise ValueError(f"no header with a 'result' column in the first {HEADER_WITHIN} rows; expected {expected}")
    return table


def decode(content: bytes, words: list[str], encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:1000].count(0) > len(content[:1000]) / 8:
        encoding = "utf-16-le" if content[1:1000:2].count(0) > content[:1000:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text at byte {error.start}") from None
    # Only the run's own names and labels need to come out right, so take the code page that shows the most of them.
    telling = [word.casefold() for word in words if not word.isascii()]

    def shown(page: str) -> int:
        text = content[:1_000_000].decode(page, "replace").casefold()
        return sum(word in text for word in telling)

    return content.decode(max(CODE_PAGES, key=shown) if telling else "cp1252", "replace")


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    end, number = "end of the file", 0
    lines = itertools.chain(io.StringIO(text, newline=""), [end])
    try:
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for number, (record, following) in enumerate(itertools.pairwise(itertools.chain(records, [None])), 1):
            if following is not None:
                yield record or []
            elif record != [end]:
                raise _Unreadable(f"row {number}: a quotation mark is opened and never closed")
    except csv.Error as error:
        raise _Unreadable(f"near row {number + 1}: {error}") from None


class _Unreadable(ValueError):
    """Before the header, this only means that the delimiter is another one."""


def _read_workbook(content: bytes, names: list[str], wanted: str | None) -> Table | None:
    with needs_extra("xlsx"):
        import openpyxl
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise _Refusal(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read anyway
            workbook, tables = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True), {}
            if wanted is not None and wanted not in workbook.sheetnames:
                raise _Refusal(f"there is no sheet {wanted!r}; the workbook has {workbook.sheetnames}")
            for sheet in workbook.worksheets if wanted is None else [workbook[wanted]]:
                sheet.reset_dimensions()  # the stated size is often wrong
                if table := _find_table(sheet.iter_rows(values_only=True), names, ""):
                    tables[sheet.title] = table
    except _Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ValueError(f"this is not a readable .xlsx workbook ({type(error).__name__}: {error})") from None
    if len(tables) > 1:
        raise ValueError(f"the sheets {list(tables)} all hold results: choose one with --sheet")
    return next(iter(tables.values()), None)


class _Refusal(ValueError):
    """The file can be read, but breaks a rule."""


def _find_table(records: Iterable[Any], names: list[str], delimiter: str) -> Table | None:
    numbered = _within_limits(records)
    known = {plain(name): name for name in ["id", *names, "result"]}
    try:
        for number, record in numbered:
            header = [plain(cell) for cell in record]
            if "result" not in header and "value" not in known:  # as the history names it
                header = ["result" if cell == "value" else cell for cell in header]
            if "result" in header and len(known.keys() & header) > 1:
                break
            if number >= HEADER_WITHIN:
                return None
        else:
            return None
    except _Unreadable:
        return None
    for key, name in known.items():
        if header.count(key) > 1:
            raise _Refusal(f"row {number}: the column {name!r} is there twice")
    places = {name: header.index(key) for key, name in known.items() if key in header}
    title, rows = [record[place] for place in places.values()], []
    for number, record in numbered:
        if delimiter == "," and any(map(plain, record[len(header) :])):
            advice = "a number with a decimal comma needs quotation marks, and a note needs a column of its own"
            raise _Refusal(f"row {number}, column {len(header) + 1}: there are more cells than headings; {advice}")
        cells = [record[place] if place < len(record) else None for place in places.values()]
        if any(map(plain, cells)) and cells != title:
            rows.append((number, cells))
    return Table(list(places), rows, delimiter)


def _within_limits(records: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    cells = 0
    for number, record in enumerate(records, 1):
        cells += len(record)
        if number > MAX_ROWS and (number > 1_050_000 or any(record)):  # Excel can pad a sheet with empty rows
            raise _Refusal(f"row {number}: the limit is {MAX_ROWS} rows")
        if len(record) > MAX_COLUMNS and any(record[MAX_COLUMNS:]):
            raise _Refusal(f"row {number} has {len(record)} columns, and the limit is {MAX_COLUMNS} columns")
        if cells > MAX_CELLS:
            raise _Refusal(f"row {number}: the limit is {MAX_CELLS} cells")
        yield number, record

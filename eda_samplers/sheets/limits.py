"""How large a sheet can be."""

from collections.abc import Iterable, Iterator
from typing import Any

from .table import Refusal, Row

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 250_000
MAX_COLUMNS = 2500
MAX_CELLS = 20_000_000
MAX_EMPTY_ROWS = 1_050_000  # Excel can pad a sheet with empty rows, up to its own limit


def numbered_rows(records: Iterable[list[Any]]) -> Iterator[Row]:
    """Yield each record with its number. Raises ValueError once the sheet passes a limit."""
    cells = 0
    for number, record in enumerate(records, 1):
        cells += len(record)
        if number > MAX_EMPTY_ROWS or (number > MAX_ROWS and any(record)):
            raise Refusal(f"row {number}: the limit is {MAX_ROWS} rows")
        if any(record[MAX_COLUMNS:]):
            raise Refusal(f"row {number} has {len(record)} columns, and the limit is {MAX_COLUMNS} columns")
        if cells > MAX_CELLS:
            raise Refusal(f"row {number}: the limit is {MAX_CELLS} cells")
        yield Row(number, record)

"""Splits text into rows and cells: as CSV, or as a table that is aligned with spaces."""

import csv
import itertools
import re
from collections.abc import Iterator

from .table import Refusal

SPACE = " "
WIDE_SPACE = "  "  # single spaces then belong to a cell
# In the order of preference. Commas and spaces come last, because they also occur within cells.
DELIMITERS = ("\t", ";", "|", ",", SPACE, WIDE_SPACE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_ALIGNED_CELL = {
    SPACE: re.compile(r'"([^"]*)"(?!\S)|(\S+)'),
    WIDE_SPACE: re.compile(r'"([^"]*)"(?!\S)|(\S+(?: \S+)*)'),
}
_LAST_LINE = "end of the file"


def is_aligned(delimiter: str) -> bool:
    return delimiter in _ALIGNED_CELL


def split_text(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row. Raises ValueError where the quotation marks make that impossible."""
    lines = (match[0] for match in _LINE.finditer(text))
    if not is_aligned(delimiter):
        return _csv_records(lines, delimiter)
    return ([quoted or bare for quoted, bare in _ALIGNED_CELL[delimiter].findall(line)] for line in lines)


def _csv_records(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    # A quotation that is never closed swallows all later lines in silence. An added last line shows that.
    reader = csv.reader(itertools.chain(lines, [_LAST_LINE]), delimiter=delimiter, skipinitialspace=True)
    count = 0
    try:
        record = next(reader)
        for following in reader:
            count += 1
            yield record
            record = following
    except csv.Error as error:
        raise Refusal(f"near row {count + 1}: {error}") from None
    if record != [_LAST_LINE]:
        raise Refusal(f"row {count + 1}: a quotation mark is opened and never closed")

"""Collects the rows below a header, without comments and a row of units."""

import re
from collections.abc import Collection, Iterable
from statistics import median
from typing import Any

from .cells import FAILURES, NOT_YET, is_censored, is_number
from .delimited import is_aligned
from .limits import MAX_CELLS
from .table import Refusal, Row, Table
from .text import plain, trimmed

EXAMINED_ROWS = 200  # which show what a column usually holds
LEAST_FILLED = 3  # in a table whose rows usually have so many cells, a lone text is a remark
_RULED_LINE = re.compile(r"[-=_+:|]{3,}")
_COMMENT = re.compile(r"#(\s|$|[^\W\d]{2}(?!.*[!?]$))")  # but not #1, #N/A or #REF!
_QUANTITY = re.compile(r"[-+]?\.?\d(?!/)")  # such as 12 mg, but not 1/min


def fill_body(table: Table, rows: Iterable[Row]) -> None:
    """Give a table those of these rows that have content, each with a cell for each heading."""
    titles = list(map(plain, table.header))
    kept = []
    for row in rows:
        first = next(filter(None, map(trimmed, row.cells)), None)
        if first is None or _is_ruled_line(first, row) or _repeats_header(row, titles, table.places.values()):
            continue
        if _is_comment(first, row, table):
            if table.header_row:
                table.notices.append(f"row {row.number} is a comment, and is skipped")
            continue
        _fit_width(table, row)
        kept.append(row)
    width = len(table.header)
    if width * len(kept) > MAX_CELLS:
        raise Refusal(f"the table has {len(kept)} rows of {width} columns, and the limit is {MAX_CELLS} cells")
    for row in kept:
        del row.cells[width:]
        row.cells.extend([None] * (width - len(row.cells)))
    table.rows = kept


def _is_ruled_line(first: str, row: Row) -> bool:
    return bool(_RULED_LINE.fullmatch(first)) and all(map(_RULED_LINE.fullmatch, filter(None, map(plain, row.cells))))


def _repeats_header(row: Row, titles: list[str], known: Collection[int]) -> bool:
    """Recognize the header of a second sheet that was pasted below the first."""
    places = known if len(known) > 1 else range(len(titles))
    return all(place < len(row.cells) and plain(row.cells[place]) == titles[place] for place in places)


def _is_comment(first: str, row: Row, table: Table) -> bool:
    if not _COMMENT.match(first):
        return False
    return is_aligned(table.delimiter) or not any(map(is_number, row.cells))


def _fit_width(table: Table, row: Row) -> None:
    """Widen the header for a row with further cells, unless they show that the row was split wrongly."""
    width = len(table.header)
    is_too_long = any(map(plain, row.cells[width:]))
    if is_aligned(table.delimiter) and len(row.cells) != width:
        advice = "with spaces between the cells none can be empty, and one that has a space needs quotation marks"
        raise Refusal(f"row {row.number} has {len(row.cells)} cells for {width} headings; {advice}")
    if is_too_long and table.delimiter == ",":
        advice = "a number with a decimal comma needs quotation marks, and a note needs a column of its own"
        raise Refusal(f"row {row.number}, column {width + 1}: there are more cells than headings; {advice}")
    if is_too_long:
        table.header += [""] * (len(row.cells) - width)


def drop_side_notes(table: Table, known: Collection[int]) -> None:
    """Drop the rows that have nothing in any of the known places."""
    table.rows = [row for row in table.rows if any(plain(row.cells[place]) for place in known)]


def drop_remarks(table: Table) -> None:
    """Drop the rows that are a single text, such as a footnote, in a table of several columns."""
    if not table.rows or median(len(_filled(row)) for row in table.rows[:EXAMINED_ROWS]) < LEAST_FILLED:
        return
    kept = []
    for row in table.rows:
        filled = _filled(row, most=2)
        if len(filled) == 1 and not is_number(filled[0]):
            table.notices.append(f"row {row.number} has only {trimmed(filled[0])!r:.60}, and is skipped")
        else:
            kept.append(row)
    table.rows = kept


def _filled(row: Row, most: int = LEAST_FILLED) -> list[Any]:
    """Return the first cells that are not empty."""
    filled = []
    for cell in row.cells:
        if plain(cell):
            filled.append(cell)
        if len(filled) == most:
            break
    return filled


def drop_units(table: Table, measured: Collection[int], labels: Collection[str]) -> None:
    """Drop the first row if it has no number and no label, and has text where the other rows have numbers.

    Args:
        measured: The places of the results.
        labels: The plain form of each choice that the run knows.
    """
    if not table.rows or any(map(is_number, table.rows[0].cells)):
        return
    first, *below = table.rows[:EXAMINED_ROWS]
    has_unit = False
    for place, cell in enumerate(first.cells):
        text = plain(cell)
        if text in NOT_YET or text in FAILURES or is_censored(cell) or _QUANTITY.match(text):
            continue
        column = [row.cells[place] for row in below]
        if text != "-" and (text in labels or text in map(plain, column)):
            return
        has_unit = has_unit or place in measured or holds_numbers(column)
    if has_unit:
        table.notices.append(f"row {first.number} holds units or the like, and is skipped; no unit is converted")
        del table.rows[0]


def holds_numbers(cells: Iterable[Any]) -> bool:
    """Return whether most of the cells that are filled are numbers."""
    are_numbers = [is_number(cell) for cell in cells if plain(cell)]
    return sum(are_numbers) > len(are_numbers) / 2

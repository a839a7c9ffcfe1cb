"""Finds and reads the columns that hold the results' standard errors."""

import math
import re
from collections.abc import Mapping, Sequence

from .cells import FAILURES, NOT_YET, is_number, is_percentage
from .fields import Fields
from .table import Row, Table
from .text import plain

STANDARD_ERROR = r"(?:std\.? ?err(?:or)?|standard error)"


def find_error_columns(
    table: Table, results: list[str], limited: list[str], named: Sequence[str], remembered: Mapping[str, str]
) -> dict[str, int]:
    """Return the place of the standard error of each objective and each limited outcome that has one.

    Args:
        named: The headings that the user gave for this table, one for each result, or none.
        remembered: The headings that the run's first sheet had, by result. An empty one says that there is none.
    """
    if named and len(named) != len(results):
        raise ValueError(f"--stderr-column is needed {len(results)} times, for {', '.join(results)}")
    places = {}
    for index, result in enumerate(results):
        if named:
            place = _first_place(table, re.escape(plain(named[index])))
            if place is None:
                raise ValueError(f"the header lacks the column {named[index]!r}")
            places[result] = place
            continue
        if remembered.get(result) == "":
            continue
        place = _first_place(table, re.escape(plain(remembered[result]))) if result in remembered else None
        if place is None:
            place = _first_place(table, _usual_headings(result, is_only=len(results) == 1))
        if place is not None and (table.is_typed or not _holds_text(table, place)):
            places[result] = place
    for name in limited:
        place = _first_place(table, _usual_headings(name, is_only=False))
        if place is not None and remembered.get(name) != "" and not _holds_text(table, place):
            places[name] = place
    return places


def _usual_headings(result: str, is_only: bool) -> str:
    name = re.escape(plain(result))
    patterns = [rf"{name}[ _]{STANDARD_ERROR}", rf"{STANDARD_ERROR}( of |[ _]){name}"]
    if is_only:
        patterns.append(STANDARD_ERROR)
    return "|".join(patterns)


def _first_place(table: Table, pattern: str) -> int | None:
    return next((place for place, heading in table.others.items() if re.fullmatch(pattern, plain(heading))), None)


def _holds_text(table: Table, place: int) -> bool:
    """Tell a note, such as a program's error stream, from a column of errors."""
    filled = [cell for cell in table.column(place) if plain(cell)]
    return bool(filled) and not any(map(is_number, filled))


def read_error(fields: Fields, row: Row, result: str, place: int) -> float:
    """Return a result's standard error, or NaN if the cell has none."""
    cell = row.cells[place]
    if plain(cell) in NOT_YET or plain(cell) in FAILURES:
        return math.nan
    try:
        error = fields.numbers.read(cell)
        if not 0 <= error < math.inf:
            raise ValueError(f"a standard error cannot be {cell!r}")
        if is_percentage(cell) and not is_percentage(fields.cell(row, result)):
            raise ValueError(f"{cell!r} is relative: give the standard error in the result's own units")
    except ValueError as problem:
        raise ValueError(f"column {fields.table.header[place]!r}: {problem}") from None
    if is_percentage(cell):
        return error * fields.percent_factor(result)
    return error

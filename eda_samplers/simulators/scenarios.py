"""The rows of a sheet that each point is simulated for, and how their results become one."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..record.goals import Goals, Limit
from ..record.origin import make_origins
from ..record.outcomes import Outcomes
from ..record.results import Results
from ..sheets.body import holds_numbers
from ..sheets.cells import Numbers, is_number, is_percentage
from ..sheets.files import Sheet, Vocabulary, read_table
from ..sheets.layout import Layout
from ..sheets.options import ReadingOptions
from ..sheets.table import Table
from ..sheets.text import plain
from .reading.cells import is_row_of_units

_NO_VALUE = re.compile(r"^#(N/A|[A-Z/0]+[!?])$|[\0-\x08\x0e-\x1f]")
_STARTS_AS_A_NUMBER = re.compile(r"[+-]?\.?\d.*(?<!-)$")  # a suffix, as in SPICE's 10k, is the simulator's to read
# Here min and max name corners, and no summaries. And a row may have only words, such as the names of a deck's values.
_VOCABULARY = Vocabulary(labels=["min", "max", "minimum", "maximum"], drops_units=False)


@dataclass(frozen=True)
class Scenario:
    """One row of the sheet.

    Attributes:
        label: What it is called in messages, and in the names of its results.
        values: The text of each placeholder.
    """

    label: str
    values: dict[str, str]


@dataclass(frozen=True)
class ScenarioSheet:
    """The scenarios of a sheet, and what the user should know about how it was read."""

    scenarios: list[Scenario]
    notes: list[str]


def read_scenarios(
    path: str, options: ReadingOptions, wanted: Collection[str], parameters: Sequence[str]
) -> ScenarioSheet:
    """Read a CSV or xlsx file with a row for each scenario.

    Args:
        path: The file.
        options: What the user has said about reading it.
        wanted: The names that stand in braces in the command and the templates, and that are no parameters.
        parameters: The names of the parameters, which no column may have.

    Raises:
        ValueError: If no column is a placeholder, a cell is empty or ambiguous, or there are no rows.
    """
    try:
        return _scenarios_of(_find_table(Sheet.load(path, options), wanted), wanted, parameters, path)
    except ValueError as error:
        raise ValueError(f"--scenarios {path}: {error}") from None


def _find_table(sheet: Sheet, wanted: Collection[str]) -> Table:
    if not wanted:
        raise ValueError("neither the command nor a template has a placeholder for any of its columns")
    names = sorted(wanted)
    table = read_table(sheet, Layout(names, results=[], limits=[], aliases={}), _VOCABULARY)
    if 0 in table.places.values() or not table.header[0]:
        return table
    # A row without any known cell is skipped, and one that has just its name must not be.
    return read_table(sheet, Layout([*names, table.header[0]], results=[], limits=[], aliases={}), _VOCABULARY)


def _begins_with_units(table: Table) -> bool:
    """Return whether the first row has no number, stands above numbers, and has either no name or nothing but units."""
    if len(table.rows) < 2 or any(map(is_number, table.rows[0].cells)):
        return False
    cells = ["" if cell is None else str(cell).strip() for cell in table.rows[0].cells]
    is_above_numbers = any(cell and holds_numbers(list(table.column(place))[1:]) for place, cell in enumerate(cells))
    has_no_name = plain(cells[0]) in ("", "unit", "units")
    return is_above_numbers and (has_no_name or is_row_of_units(" ".join(cells)))


def _scenarios_of(table: Table, wanted: Collection[str], parameters: Sequence[str], path: str) -> ScenarioSheet:
    taken = [heading for heading in table.header if heading in parameters]
    if taken:
        raise ValueError(f"its column {taken[0]!r} has the name of a parameter; rename one of them")
    known = {plain(name): place for name, place in table.places.items()}
    places = {name: table.places.get(name, known[plain(name)]) for name in sorted(wanted) if plain(name) in known}
    if not places:
        raise ValueError("neither the command nor a template has a placeholder for any of its columns")
    if _begins_with_units(table):
        table.notices.append(f"row {table.rows.pop(0).number} holds units, and is skipped; no unit is converted")
    if not table.rows:
        raise ValueError("it has no rows")
    numbers = table.numbers()
    rows = []
    for row in table.rows:
        values = {}
        for name, place in places.items():
            table.refuse_merged(row.number, place)
            try:
                values[name] = _text_of(row.cells[place], numbers)
            except ValueError as error:
                raise ValueError(f"row {row.number}, column {table.header[place]!r}: {error}") from None
        rows.append(values)
    notes = list(table.notices)
    for place, heading in enumerate(table.header[1:], 1):  # the first column may just name the rows
        if heading and place not in places.values():
            notes.append(f"neither the command nor a template has {{{heading}}}, so that column has no effect")
    for name, place in places.items():
        words = [row[name] for row in rows if not _STARTS_AS_A_NUMBER.match(row[name])]
        if words and holds_numbers(table.column(place)):
            notes.append(f"{words[0]!r} is no number, unlike the rest of {table.header[place]!r}, and goes in as it is")
    scenarios = [Scenario(label, values) for label, values in zip(_labels(table, numbers), rows, strict=True)]
    return ScenarioSheet(scenarios, [f"{path}: {note}" for note in notes])


def _text_of(cell: Any, numbers: Numbers) -> str:
    """Return a cell as it was typed, but a number with a decimal point and without thousands marks."""
    text = "" if cell is None else str(cell).strip().removeprefix("'")
    if not text:
        raise ValueError("the cell is empty")
    if _NO_VALUE.search(text):
        raise ValueError(f"{text!r} is a spreadsheet's error, or has a control character")
    if not isinstance(cell, str) or not is_number(cell) or is_percentage(cell):
        return text
    number = numbers.read(cell)
    try:
        is_as_typed = text.isascii() and float(text) == number
    except ValueError:
        is_as_typed = False
    return text if is_as_typed else repr(number).removesuffix(".0")


def _labels(table: Table, numbers: Numbers) -> list[str]:
    """Name the rows after the first column whose cells all differ, or else by their numbers."""
    for place, heading in enumerate(table.header):
        try:
            texts = [_text_of(cell, numbers) for cell in table.column(place)]
        except ValueError:
            continue
        if len(set(texts)) == len(texts):
            return [f"{heading}={text}" if heading and is_number(text) else text for text in texts]
    return [f"row {number}" for number in range(1, len(table.rows) + 1)]


def combined_values(rows: list[dict[str, float]], goals: Goals, use_mean: bool) -> dict[str, float]:
    """Return one value of each outcome that a goal uses, from the values of all scenarios.

    An objective has its worst value, or its mean. A limited outcome has the value that is nearest to an end of its
    limit, or farthest beyond it. An objective with a limit of its own has that value too if it breaks the limit, so
    that a point is feasible only if every scenario is.
    """
    names = list(goals.outcomes)
    table = np.array([[row[name] for name in names] for row in rows])
    count = len(rows)
    results = Results(np.arange(count), np.empty((count, 0)), make_origins(count), Outcomes.of(names, table), goals)
    combined = {}
    for name, losses in zip(goals.objectives.outcomes, results.losses.T, strict=True):
        column = table[:, names.index(name)]
        combined[name] = float(column.mean() if use_mean else column[losses.argmax()])
    for limit in goals.all_limits:
        column = table[:, names.index(limit.name)]
        excesses = _excesses(column, limit)
        if limit.name not in combined or excesses.max() > 0:
            combined[limit.name] = float(column[excesses.argmax()])
    return combined


def _excesses(values: Any, limit: Limit) -> Any:
    low = -math.inf if limit.low is None else limit.low
    high = math.inf if limit.high is None else limit.high
    return np.maximum(low - values, values - high)

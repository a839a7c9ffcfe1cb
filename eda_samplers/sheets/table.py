"""Finds a run's table among the rows of a sheet, and what each of its columns is."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..record.goals import Limit
from ..record.record import Record
from .options import ReadingOptions
from .text import plain

HEADER_WITHIN = 100
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|(/|,| in ).+|%)$")


class Refusal(ValueError):
    """The file can be read, but breaks a rule."""


class Unreadable(ValueError):
    """Before the header, this only means that the delimiter is another one."""


@dataclass
class Layout:
    """The columns that a run knows."""

    parameters: list[str]
    results: list[str]
    limits: list[Limit]
    aliases: dict[str, str]  # other headings for the results
    is_open: bool = False  # the parameters are not known yet, so any other column may be one

    @classmethod
    def of(cls, record: Record, result_columns: list[str] | None = None) -> "Layout":
        results, names = record.goals.objectives.labels("result"), record.space.names
        layout = cls(names, results, list(record.goals.all_limits), {})
        if result_columns:
            if len(result_columns) != len(results):
                raise ValueError(f"--result-column is needed {len(results)} times, for {', '.join(results)}")
            layout.results = result_columns
        elif len(results) == 1:
            layout.aliases = {"result": results[0], "value": results[0]}  # as the history names it
        layout.check()
        return layout

    @property
    def measured(self) -> list[str]:
        return list(dict.fromkeys([*self.results, *(limit.name for limit in self.limits)]))

    def check(self) -> None:
        seen = {"": "an empty heading", "id": "the id column"}
        for kind, names in (("result column", self.measured), ("parameter", self.parameters)):
            for name in names:
                if plain(name) in seen:
                    raise ValueError(f"in a sheet, the {kind} {name!r} could not be told from {seen[plain(name)]}")
                seen[plain(name)] = f"the {kind} {name!r}"

    def match(self, header: list[str]) -> dict[str, list[int]]:
        """The places of each known column: by its name, or else by another name, or else with a unit after either."""
        names = {plain(name): name for name in ["id", *self.parameters, *self.measured]}
        aliases = {alias: name for alias, name in self.aliases.items() if alias not in names}
        bare = [_UNIT.sub("", cell[:200]) for cell in header]
        places: dict[str, list[int]] = {}
        taken: set[int] = set()
        for cells, known in ((header, names), (header, aliases), (bare, names | aliases)):
            found: dict[str, list[int]] = {}
            for place, cell in enumerate(cells):
                if cell in known and known[cell] not in places and place not in taken:
                    found.setdefault(known[cell], []).append(place)
            places |= found
            taken.update(place for each in found.values() for place in each)
        return places


class Row(NamedTuple):
    """A row's number in its sheet, and a cell for each heading. A row that was typed has the number 0."""

    number: int
    cells: list[Any]

    @property
    def place(self) -> str:
        return f"row {self.number}" if self.number else "the command line"


class MergedCell(NamedTuple):
    """The name of a merged cell, such as A2:A5, and its first and last columns and rows, counted from 1."""

    name: str
    left: int
    top: int
    right: int
    bottom: int


@dataclass
class Table:
    """A header and the rows below it.

    Attributes:
        places: The place of each known column that was found, by name.
        delimiter: What separates the cells in the file. It is empty for a workbook.
        is_typed: It was typed on the command line, and so has only the settings that were changed.
        notices: The guesses that finding it has taken.
    """

    header: list[str]
    places: dict[str, int]
    rows: list[Row]
    delimiter: str = ""
    options: ReadingOptions = field(default_factory=ReadingOptions)
    is_typed: bool = False
    notices: list[str] = field(default_factory=list)
    header_row: int = 0
    merged: list[MergedCell] = field(default_factory=list)

    def column(self, place: int) -> list[Any]:
        return [row.cells[place] for row in self.rows]

    def matched(self, layout: Layout) -> "Table":
        """Return the same cells, with the columns that another layout knows."""
        found = layout.match([plain(heading) for heading in self.header])
        return replace(self, places={name: places[0] for name, places in found.items()}, notices=[])

    def refuse_merged(self, number: int, place: int) -> None:
        """Raise ValueError if a merged cell covers this place in the row with this number."""
        for cell in self.merged:
            if cell.top <= number <= cell.bottom and cell.left <= place + 1 <= cell.right:
                raise ValueError(f"it is part of the merged cell {cell.name}: unmerge that, and fill in each cell")

    @property
    def others(self) -> dict[int, str]:
        """The heading of each further column, made unique."""
        headings: dict[int, str] = {}
        for place in sorted(set(range(len(self.header))) - set(self.places.values())):
            heading = self.header[place] or f"column {place + 1}"
            headings[place] = heading if heading not in headings.values() else f"{heading} ({place + 1})"
        return headings


def find_table(
    numbered: Iterator[tuple[int, Any]], layout: Layout, delimiter: str, near_misses: list[Any]
) -> Table | None:
    """A row that has parameters but not the results is added to `near_misses`."""
    try:
        for number, record in numbered:
            found = layout.match([plain(cell) for cell in record])
            columns = sum(bool(plain(cell)) for cell in record) if layout.is_open else len(found)
            if set(layout.results) <= found.keys() and columns > max(len(layout.results), layout.is_open):
                break
            if found.keys() - layout.measured or (layout.is_open and columns > 1 and not near_misses):
                near_misses.append(
                    (
                        len(found),
                        [
                            str(cell)
                            for place, cell in enumerate(record)
                            if plain(cell) and [place] not in found.values()
                        ],
                    )
                )
            if number >= HEADER_WITHIN:
                return None
        else:
            return None
    except Unreadable:
        return None
    for name in (name for name, places in found.items() if len(places) > 1):
        raise Refusal(f"row {number}: the column {name!r} is there twice")
    header = ["" if cell is None else str(cell).strip().removeprefix("'") for cell in record]
    table = Table(header, {name: place for name, (place,) in found.items()}, [], delimiter, header_row=number)
    for name, place in table.places.items():
        if plain(header[place]) not in (plain(name), *layout.aliases):
            table.notices.append(f"the column {header[place]!r} is read as {name!r}; no unit is converted")
    rows = list(_body(numbered, table, [record[place] for place in table.places.values()]))
    width = len(table.header)
    table.rows = [Row(number, (cells + [None] * width)[:width]) for number, cells in rows]
    return table


def _body(numbered: Iterable[tuple[int, Any]], table: Table, title: list[Any]) -> Iterator[tuple[int, list[Any]]]:
    for number, record in numbered:
        if any(map(plain, record[len(table.header) :])):
            if table.delimiter == ",":
                advice = "a number with a decimal comma needs quotation marks, and a note needs a column of its own"
                raise Refusal(
                    f"row {number}, column {len(table.header) + 1}: there are more cells than headings; {advice}"
                )
            table.header += [""] * (len(record) - len(table.header))
        known = [record[place] if place < len(record) else None for place in table.places.values()]
        if any(map(plain, known or record)) and (known != title or not known):
            yield number, list(record)

"""The header and the rows that were found in a sheet."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .cells import Numbers
from .layout import Layout
from .options import ReadingOptions


class Refusal(ValueError):
    """The file can be read, but breaks a rule."""


class Row(NamedTuple):
    """A row's number in its sheet, and its cells. A row that was typed has the number 0."""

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
    """A header, and the rows of data below it. Each row has a cell for each heading.

    Attributes:
        places: The place of each known column that was found, by name.
        delimiter: What separates the cells in the file. It is empty for a workbook.
        encoding: The file's code page, if it is not Unicode.
        is_typed: It was typed on the command line, and so has only the settings that were changed.
        notices: The guesses that finding it has taken.
        uncalculated: By place, the name of the first cell that has a formula and no stored value.
    """

    header: list[str]
    places: dict[str, int]
    rows: list[Row]
    delimiter: str = ""
    encoding: str | None = None
    options: ReadingOptions = field(default_factory=ReadingOptions)
    is_typed: bool = False
    notices: list[str] = field(default_factory=list)
    header_row: int = 0
    merged: list[MergedCell] = field(default_factory=list)
    uncalculated: dict[int, str] = field(default_factory=dict)

    def column(self, place: int) -> list[Any]:
        return [row.cells[place] for row in self.rows]

    def numbers(self) -> Numbers:
        """Return a reader of numbers that goes by the decimal marks of all columns."""
        cells = (cell for row in self.rows for cell in row.cells)
        return Numbers(cells, self.delimiter, self.options.decimal, self.options.censored)

    @property
    def others(self) -> dict[int, str]:
        """The heading of each further column by its place, made unique."""
        known = set(self.places.values())
        headings: dict[str, int] = {}
        for place, heading in enumerate(self.header):
            if place in known:
                continue
            heading = heading or f"column {place + 1}"
            while heading in headings:
                heading = f"{heading} ({place + 1})"
            headings[heading] = place
        return {place: heading for heading, place in headings.items()}

    def matched(self, layout: Layout) -> "Table":
        """Return the same cells with the columns that a layout knows, and with notices about those alone."""
        table = replace(self, places={}, notices=[])
        for name, places in layout.match(self.header).items():
            if len(places) > 1:
                raise Refusal(f"row {self.header_row}: the column {name!r} is there twice")
            table.places[name] = places[0]
            heading = self.header[places[0]]
            if not layout.is_usual_heading(heading, name):
                table.notices.append(f"the column {heading!r} is read as {name!r}; no unit is converted")
        table.refuse_uncalculated()
        return table

    def refuse_uncalculated(self) -> None:
        """Raise ValueError if a known column has a formula that no spreadsheet has calculated."""
        cells = [self.uncalculated[place] for place in self.places.values() if place in self.uncalculated]
        if cells:
            advice = "open the workbook in a spreadsheet and save it, or type the number"
            raise Refusal(f"cell {cells[0]} holds a formula with no stored value: {advice}")

    def refuse_merged(self, number: int, place: int) -> None:
        """Raise ValueError if a merged cell covers this place in the row with this number."""
        for cell in self.merged:
            if cell.top <= number <= cell.bottom and cell.left <= place + 1 <= cell.right:
                raise ValueError(f"it is part of the merged cell {cell.name}: unmerge that, and fill in each cell")

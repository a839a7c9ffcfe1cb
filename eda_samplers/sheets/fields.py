"""Reads the cells of a table's known columns as settings and results."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..space import Space
from ..space.parameters import Categorical
from .cells import Labels, Numbers, is_number, is_percentage, is_rounding
from .percents import AS_SHOWN, FACTORS, look_like_fractions, setting_factor
from .table import Row, Table


class Fields:
    """The readers of one table's columns. Each method that reads raises a ValueError that names the column.

    Attributes:
        places: The place of each known column, by name.
        numeric: The names of the columns that hold numbers.
        labels: The reader of each categorical parameter.
        percent_factors: For each numeric column that has percentages, what the number before the sign is multiplied by.
        defaults: The setting of a parameter that the table lacks, for rows without an id.
        notices: The guesses that reading has taken.
    """

    def __init__(self, table: Table, space: Space) -> None:
        self.table = table
        self.space = space
        self.places = dict(table.places)
        self.notices = list(table.notices)
        parameters = zip(space.names, space.labellers, strict=True)
        categorical = {name: parameter for name, parameter in parameters if isinstance(parameter, Categorical)}
        self.numeric = [name for name in self.places if name not in categorical and name != "id"]
        cells = (self.cell(row, name) for row in table.rows for name in self.numeric)
        self.numbers = Numbers(cells, table.delimiter, table.options.decimal, table.options.censored)
        self.labels = {name: Labels(parameter, self.numbers) for name, parameter in categorical.items()}
        self.percent_factors: dict[str, float] = {}
        self.defaults: dict[str, float] = {}
        conditional = dict.fromkeys(condition.column for condition in space.conditions)
        self._parents_first = [*np.flatnonzero(~space.is_conditional).tolist(), *conditional]

    def cell(self, row: Row, name: str) -> Any:
        """Return a row's cell in a known column, or None if the table lacks that column."""
        place = self.places.get(name)
        return None if place is None else row.cells[place]

    def settle_percentages(self, rows: Sequence[Row], earlier: Mapping[str, Sequence[float]]) -> None:
        """Find the `percent_factors`, given the earlier values of each measured column."""
        for name in self.numeric:
            cells = [self.cell(row, name) for row in rows]
            percentages = [cell for cell in cells if is_percentage(cell) and is_number(cell)]
            if self.table.options.percent:
                self.percent_factors[name] = FACTORS[self.table.options.percent]
            elif percentages:
                others = [cell for cell in cells if is_number(cell) and not is_percentage(cell)]
                self.percent_factors[name] = self._guess_factor(name, percentages, others, earlier.get(name, ()))

    def _guess_factor(self, name: str, percentages: list[str], others: list[Any], earlier: Sequence[float]) -> float:
        factor = AS_SHOWN
        if name in self.space.names:
            column = self.space.names.index(name)
            shown = list(map(self.numbers.read, percentages))
            factor = setting_factor(shown, self.space.low[column], self.space.high[column])
        elif look_like_fractions(list(map(self.numbers.read, others))) or look_like_fractions(earlier):
            problem = f"column {name!r} has {percentages[0]}, but its other results look like fractions"
            raise ValueError(f"{problem}: say what it is with --percent number or --percent fraction")
        if others or factor != AS_SHOWN or not self.table.delimiter:
            value = factor * self.numbers.read(percentages[0])
            self.notices.append(f"in column {name!r}, {percentages[0]} is read as {value:g}")
        return factor

    def result(self, row: Row, name: str, expected: float | None) -> float | None:
        """Return a measured value, NaN for a failure, or None if there is none yet. `expected` was told before."""
        with self._reading(row, name) as cell:
            value = self.numbers.result(cell, expected)
        return None if value is None else self._as_meant(cell, name, value, expected)

    def settings(self, row: Row, known: list[float] | None) -> list[float]:
        """Return a row of the space. `known` is the one that the run has for the same id."""
        space = self.space
        settings = space.resting.tolist()
        for column in self._parents_first:
            name = space.names[column]
            expected = None if known is None else known[column]
            if space.is_conditional[column] and not self._is_active(settings, column):
                if known is not None and not self._is_active(known, column):
                    settings[column] = known[column]  # a later condition may have hidden the value that it had
            elif name not in self.places and expected is not None:
                settings[column] = expected
            elif name in self.defaults:
                settings[column] = self.defaults[name]
            else:
                settings[column] = self._setting(row, column, expected)
        return settings

    def _is_active(self, settings: list[float], column: int) -> bool:
        rows = self.space.unrounded_rows(np.array([settings]))
        return bool(self.space.active(rows)[0, column])

    def _setting(self, row: Row, column: int, expected: float | None) -> float:
        name = self.space.names[column]
        with self._reading(row, name) as cell:
            if name in self.labels:
                return self.labels[name].read(cell)
            value = self.numbers.read(cell, expected)
        if self.space.step[column]:
            expected = None  # a neighbouring step is no rounding
        return self._as_meant(cell, name, value, expected)

    def _as_meant(self, cell: Any, name: str, value: float, expected: float | None) -> float:
        """Scale a percentage, and undo what a spreadsheet's rounding did to the expected value."""
        if is_percentage(cell):
            value = float(f"{value * self.percent_factors.get(name, AS_SHOWN):.15g}")
        if expected is not None and is_rounding(cell, value, expected):
            return expected
        return value

    @contextlib.contextmanager
    def _reading(self, row: Row, name: str) -> Iterator[Any]:
        """Yield a cell, and add the column's name to any error."""
        cell = self.cell(row, name)
        try:
            if cell is None and name in self.places:
                self.table.refuse_merged(row.number, self.places[name])
            yield cell
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None

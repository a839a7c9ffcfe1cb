"""Reads the cells of a table's known columns as settings and results."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..space import Space
from ..space.parameters import Categorical
from .cells import FAILURES, Labels, Numbers, is_number, is_percentage, is_rounding
from .conventions import Conventions
from .percents import AS_SHOWN, FACTORS, look_like_fractions, setting_factor
from .table import Row, Table
from .text import plain, trimmed

BLANKS = {"", "-", "\u2013", "\u2014"}  # an empty cell, or a dash


class Fields:
    """The readers of one table's columns. Each method that reads raises a ValueError that names the column.

    Args:
        is_first: The run is started from this table.

    Attributes:
        places: The place of each known column, by name.
        numeric: The names of the columns that hold numbers.
        labels: The reader of each categorical parameter.
        percent_factors: For each numeric column that has percentages, what the number before the sign is multiplied by.
        notices: The guesses that reading has taken.
    """

    def __init__(self, table: Table, space: Space, conventions: Conventions, is_first: bool) -> None:
        self._is_first = is_first
        self.table = table
        self.space = space
        self.places = dict(table.places)
        self.notices = list(table.notices)
        self._conventions = conventions
        self._blank_is_zero = set(conventions.blank_is_zero)
        self._noticed: set[object] = set()

        parameters = zip(space.names, space.labellers, strict=True)
        categorical = {name: parameter for name, parameter in parameters if isinstance(parameter, Categorical)}
        self.numeric = [name for name in self.places if name not in categorical and name != "id"]
        outcomes = set(map(plain, conventions.outcomes))
        numeric_places = [self.places[name] for name in self.numeric]
        numeric_places += [place for place, heading in table.others.items() if plain(heading) in outcomes]
        cells = (cell for place in numeric_places for cell in table.column(place))
        censored = table.options.censored or conventions.censored
        self.numbers = Numbers(cells, table.delimiter, table.options.decimal, censored)
        self.labels = {name: Labels(parameter, self.numbers) for name, parameter in categorical.items()}
        self.percent_factors: dict[str, float] = {}

        self._conditional = dict.fromkeys(condition.column for condition in space.conditions)
        self._parents_first = [*np.flatnonzero(~space.is_conditional).tolist(), *self._conditional]
        self._parents = sorted({condition.parent for condition in space.conditions})
        self._active: dict[tuple[float, ...], list[bool]] = {}  # by the parents' values
        self._has_step = (space.step > 0).tolist()

    def cell(self, row: Row, name: str) -> Any:
        """Return a row's cell in a known column, or None if the table lacks that column."""
        place = self.places.get(name)
        return None if place is None else row.cells[place]

    def notice_once(self, subject: object, text: str) -> None:
        if subject not in self._noticed:
            self._noticed.add(subject)
            self.notices.append(text)

    def conventions(self) -> Conventions:
        """Return the run's conventions, with what was decided for this table where they had nothing yet."""
        earlier = self._conventions
        return replace(
            earlier,
            percent=self.percent_factors | earlier.percent,
            censored=earlier.censored or self.numbers.censored,
            encoding=earlier.encoding or self.table.encoding,
        )

    def settle_percentages(self, earlier: Mapping[str, Sequence[float]]) -> None:
        """Find the `percent_factors`, given the earlier values of each measured column."""
        for name in self.numeric:
            cells = self.table.column(self.places[name])
            percentages = [cell for cell in cells if is_percentage(cell) and is_number(cell)]
            decided = self._conventions.percent.get(name)
            if decided == AS_SHOWN and name in earlier:
                self._notice_fractions(name, cells, earlier[name])
            if not percentages:
                continue
            if self.table.options.percent:
                factor = FACTORS[self.table.options.percent]
            elif decided is not None:
                factor = decided
            else:
                factor = self._guess_factor(name, percentages, cells, earlier.get(name, ()))
            self.percent_factors[name] = factor
            if self._is_first or factor != decided:
                value = factor * self.numbers.read(percentages[0])
                self.notices.append(f"in column {name!r}, {percentages[0]} is read as {value:g}")

    def _notice_fractions(self, name: str, cells: list[Any], earlier: Sequence[float]) -> None:
        """Say so if results in percent now come as fractions, as a spreadsheet saves them without their format."""
        bare = [cell for cell in cells if is_number(cell) and not is_percentage(cell)]
        with contextlib.suppress(ValueError):  # such a cell is refused when its row is read
            if look_like_fractions(list(map(self.numbers.read, bare))) and not look_like_fractions(earlier):
                advice = "if these are fractions, write them as percentages and tell them again with --correct"
                self.notices.append(f"column {name!r} is in percent, so {bare[0]} is read as {bare[0]}%; {advice}")

    def _guess_factor(self, name: str, percentages: list[str], cells: list[Any], earlier: Sequence[float]) -> float:
        if name in self.space.names:
            column = self.space.names.index(name)
            shown = list(map(self.numbers.read, percentages))
            return setting_factor(shown, self.space.low[column], self.space.high[column], self._is_first)
        others = [self.numbers.read(cell) for cell in cells if is_number(cell) and not is_percentage(cell)]
        if look_like_fractions(others) or look_like_fractions(earlier):
            problem = f"column {name!r} has {percentages[0]}, but its other results look like fractions"
            raise ValueError(f"{problem}: say what it is with --percent number or --percent fraction")
        return AS_SHOWN

    def result(self, row: Row, name: str, expected: float | None) -> float | None:
        """Return a measured value, NaN for a failure, or None if there is none yet. `expected` was told before."""
        try:
            cell = self._unmerged_cell(row, name)
            value = self.numbers.result(cell, expected)
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None
        return None if value is None else self._as_meant(cell, name, value, expected)

    def side_outcome(self, cell: Any, name: str) -> float | None:
        """Return the number in a measured column that no goal uses, NaN for a failure, or None for other text."""
        if plain(cell) in FAILURES:
            return math.nan
        try:
            value = self.numbers.read(cell)
        except ValueError:
            return None
        if is_percentage(cell):
            self.percent_factors[name] = self.percent_factor(name)
        return self._as_meant(cell, name, value, expected=None)

    def settings(
        self,
        row: Row,
        known: list[float] | None,
        implied: Mapping[int, float],
        hidden: Mapping[str, float] | None = None,
    ) -> list[float]:
        """Return a row of the space.

        Args:
            known: The row that the run has for the same id. It has the settings that the table has no column for.
            implied: By column, settings that the row leaves out and that are known in another way.
            hidden: By name, the settings that the run keeps for the same id, though a later condition excludes them.
        """
        settings = self.space.resting.tolist()
        for column in self._parents_first:
            if column in self._conditional and not self._is_active(settings, column):
                if known is not None and not self._is_active(known, column):
                    settings[column] = known[column]  # a later condition may have hidden the value that it had
                kept = None if known is None else (hidden or {}).get(self.space.names[column], settings[column])
                self._notice_unused(row, column, kept)
            elif column in implied:
                settings[column] = implied[column]
            elif known is None:
                settings[column] = self.setting(row, column, None)
            elif self.space.names[column] in self.places:
                settings[column] = self.setting(row, column, known[column])
            else:
                settings[column] = known[column]
        return settings

    def _is_active(self, settings: list[float], column: int) -> bool:
        key = tuple(settings[parent] for parent in self._parents)
        if key not in self._active:
            self._active[key] = self.space.active(self.space.unrounded_rows(np.array([settings])))[0].tolist()
        return self._active[key][column]

    def _notice_unused(self, row: Row, column: int, kept: float | None) -> None:
        """Say so if a row has a setting for a parameter that does not exist in it."""
        name = self.space.names[column]
        cell = self.cell(row, name)
        is_setting = self.labels[name].knows(cell) if name in self.labels else is_number(cell)
        if is_setting and plain(cell) not in BLANKS and self.setting(row, column, kept) != kept:
            text = f"{row.place}: {name} does not apply there, so its {trimmed(cell)} is not stored"
            self.notice_once(("unused", name), f"{text}, nor in other such rows")

    def setting(self, row: Row, column: int, expected: float | None) -> float:
        """Return one entry of a row of the space. `expected` is what the run has for the same id."""
        name = self.space.names[column]
        try:
            cell = self._unmerged_cell(row, name)
            if name not in self.places:
                raise ValueError("there is none, and no id says what the setting was")
            if name in self.labels:
                return self._choice(name, cell)
            if name in self._blank_is_zero and plain(cell) in BLANKS:
                return 0.0
            value = self.numbers.read(cell, expected)
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None
        if self._has_step[column]:
            expected = None  # a neighbouring step is no rounding
        return self._as_meant(cell, name, value, expected)

    def _choice(self, name: str, cell: Any) -> int:
        labels = self.labels[name]
        is_exported = plain(self.table.header[self.places[name]]).startswith(("param_", "params_"))
        if is_exported and not plain(cell) and labels.knows("None"):
            cell = "None"  # pandas writes None as an empty cell
        index = labels.read(cell)
        if labels.differs_in_case(cell, index):
            choice = labels.parameter.choices[index]
            advice = "if they are two things, add the choice with `eda-samplers change`"
            self.notice_once((name, cell), f"in column {name!r}, {trimmed(cell)!r} is read as {choice!r}; {advice}")
        return index

    def _as_meant(self, cell: Any, name: str, value: float, expected: float | None) -> float:
        """Scale a percentage, and undo what a spreadsheet's rounding did to the expected value."""
        if is_percentage(cell):
            value = float(f"{value * self.percent_factor(name):.15g}")
        if expected is not None and is_rounding(cell, value, expected):
            return expected
        return value

    def percent_factor(self, name: str) -> float:
        """Return a column's factor, also if its only percentages are limits such as <5%."""
        if name in self.percent_factors:
            return self.percent_factors[name]
        if self.table.options.percent:
            return FACTORS[self.table.options.percent]
        return self._conventions.percent.get(name, AS_SHOWN)

    def _unmerged_cell(self, row: Row, name: str) -> Any:
        cell = self.cell(row, name)
        if cell is None and name in self.places:
            self.table.refuse_merged(row.number, self.places[name])
        return cell

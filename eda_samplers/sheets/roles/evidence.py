"""The columns of a table, reduced to the rows that show what each column is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ..cells import NOT_YET
from ..layout import Layout
from ..table import Table
from ..text import plain
from .columns import Column

ENOUGH_RESULTS = 8  # with fewer, the rows that are only planned count as evidence too


@dataclass(frozen=True)
class Evidence:
    """A table's columns. One that the run knows has the name that it has in the run as its heading.

    Attributes:
        columns: All of them, from left to right.
        objectives: Those of the objectives.
        limited: Those of the other outcomes that have a limit.
        percent_factor: What a number with a percent sign was multiplied by.
    """

    columns: list[Column]
    objectives: list[Column]
    limited: list[Column]
    percent_factor: float

    @classmethod
    def of(cls, table: Table, layout: Layout, *, has_results: bool) -> "Evidence":
        """Read a table. The layout has the objectives, the limits and the parameters that were declared."""
        known = {place: name for name, place in table.matched(layout).places.items() if name != "id"}
        headings = {place: table.header[place] for place in table.places.values()} | table.others | known
        reader = table.numbers()
        columns = [Column.read(headings[place], place, table.column(place), reader) for place in sorted(headings)]
        percent_factor = 0.01 if table.options.percent == "fraction" else 1.0
        if percent_factor != 1:
            columns = [column.with_percent_factor(percent_factor) for column in columns]
        results = [column for column in columns if column.heading in layout.results and column.place in known]
        if has_results:
            columns = _without_planned_rows(columns, results)
        goals = [column for column in columns if column.heading in layout.measured and column.place in known]
        objectives = [column for column in goals if column.heading in layout.results]
        limited = [column for column in goals if column not in objectives]
        return cls(columns, objectives, limited, percent_factor)

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def goals(self) -> list[Column]:
        return sorted([*self.objectives, *self.limited], key=lambda column: column.place)

    def find(self, name: str) -> Column | None:
        """Return the column with this heading, or else the one that differs from it only in case and spaces."""
        exact = (column for column in self.columns if column.heading == name)
        similar = (column for column in self.columns if plain(column.heading) == plain(name))
        return next(exact, None) or next(similar, None)

    def named(self, names: Iterable[str], flag: str) -> list[Column]:
        """Return the columns with these headings. Raises ValueError, which names the flag, if one is not there."""
        columns = []
        for name in names:
            column = self.find(name)
            if column is None:
                raise ValueError(f"{flag}: there is no column {name!r} among {self.headings!r:.300}")
            columns.append(column)
        return columns

    def after_result(self, columns: Sequence[Column]) -> list[Column]:
        """Return those of these columns that stand after a goal's outcome, which others of them stand before."""
        for goal in self.goals:
            if columns and columns[0].place < goal.place:
                return [column for column in columns if column.place > goal.place]
        return []


def _without_planned_rows(columns: list[Column], results: list[Column]) -> list[Column]:
    """Leave out the rows without a result. One that plans an experiment still counts for the ranges and choices."""
    has_number = np.any([~np.isnan(result.values) for result in results], axis=0)
    if has_number.all():
        return columns
    is_done = np.any([~result.is_one_of(tuple(NOT_YET)) for result in results], axis=0)
    is_experiment = is_done | _looks_planned([column for column in columns if column not in results], is_done)
    if not is_experiment.any():
        return columns
    has_enough = is_done.sum() >= min(ENOUGH_RESULTS, is_experiment.sum() / 2)
    counts = is_done if has_enough else is_experiment
    reduced = []
    for column in columns:
        lacks_with_result = _lacks_with(column.is_filled[is_experiment], has_number[is_experiment])
        kept = column.in_rows(is_experiment)
        reduced.append(replace(kept, cells=kept.cells[counts[is_experiment]], lacks_with_result=lacks_with_result))
    return reduced


def _looks_planned(columns: list[Column], is_done: Array) -> Array:
    """Return which rows have most of their cells, and no text among numbers, as a footnote would be."""
    filled = np.zeros(len(is_done), int)
    has_text = np.zeros(len(is_done), bool)
    for column in columns:
        filled += column.is_filled
        if not column.is_numeric and is_done.any() and column.in_rows(is_done).is_numeric:
            has_text |= column.is_filled & np.isnan(column.values)
    return (filled > filled.max() / 2) & ~has_text


def _lacks_with(is_filled: Array, has_number: Array) -> bool:
    """Return whether a column is filled just where there is a result, and is empty more than once."""
    return bool((is_filled == has_number).all() and (~has_number).sum() > 1 and has_number.any())

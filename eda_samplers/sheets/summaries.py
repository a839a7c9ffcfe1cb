"""Tells a row of totals or means from an experiment whose label is "max" or "mean"."""

import re
import statistics
from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

from ..space.rounding import RELATIVE_ROUNDING
from .body import EXAMINED_ROWS, holds_numbers
from .cells import Numbers, is_number
from .table import Row, Table
from .text import plain, trimmed

Statistic = Callable[[list[float]], float]

_WORDS = {
    "sum": r"totals?|sum|summe|gesamt|somme|suma|итого",
    "mean": r"mean|average|avg|mittelwert|moyenne|promedio",
    "median": r"median",
    "least": r"min(?:imum)?",
    "largest": r"max(?:imum)?",
    "deviation": r"std?\.? ?(?:dev)?|sd|standard deviation",
    "count": r"count",
}
_STATISTICS: dict[str, list[Statistic]] = {
    "sum": [sum],
    "mean": [statistics.fmean],
    "median": [statistics.median],
    "least": [min],
    "largest": [max],
    "deviation": [statistics.stdev, statistics.pstdev],
    "count": [len],
}
_ANY_WORD = "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items())
SUMMARY = re.compile(rf"(?:grand |sub)?(?:{_ANY_WORD})\b.{{0,20}}")
COARSEST = 0.05  # no summary is rounded by a larger share
LAST_ROWS = 10  # which are always compared with those above
MOST_COMPARISONS = 20  # that may fail further up, so that names such as SD-1 to SD-9999 cost no more than linear time


class _Label(NamedTuple):
    """A row's first text, which begins with a word such as "total"."""

    place: int
    text: str
    kind: str


def drop_summaries(table: Table, measured: Collection[int], numeric: Collection[int], choices: Collection[str]) -> None:
    """Drop the rows that sum up others. Say so, and also if the last row only looks like one.

    Args:
        measured: The places of the results.
        numeric: The places of the parameters that the run knows to be numbers.
        choices: The plain form of each choice that the run knows.
    """
    firsts = {row.number: _label(row, table) for row in table.rows}
    labels = {number: label for number, label in firsts.items() if label is not None}
    if not labels:
        return
    summaries = _Summaries(table, labels, measured, choices).find()
    summaries |= {number for number, label in labels.items() if label.place in numeric}
    table.notices += [f"row {number} is a summary, and is skipped" for number in sorted(summaries)]
    last = table.rows[-1]
    if last.number in labels and last.number not in summaries:
        label = labels[last.number]
        is_unique = [other.text for other in labels.values()].count(label.text) == 1
        if is_unique and label.text not in choices:
            reason = "its numbers do not sum up the rows above; delete it if it is a summary"
            table.notices.append(f"row {last.number} ({trimmed(last.cells[label.place])}) is kept, as {reason}")
    table.rows = [row for row in table.rows if row.number not in summaries]


def _label(row: Row, table: Table) -> _Label | None:
    place = next(place for place, cell in enumerate(row.cells) if plain(cell))
    match = SUMMARY.fullmatch(plain(row.cells[place]))
    if match is None or ("id" in table.places and is_number(row.cells[table.places["id"]])):
        return None
    return _Label(place, match[0], match.lastgroup or "")


class _Summaries:
    """Judges the rows that have such a label, by their numbers and by what the label's column usually holds."""

    def __init__(
        self, table: Table, labels: dict[int, _Label], measured: Collection[int], choices: Collection[str]
    ) -> None:
        self._table = table
        self._labels = labels
        self._measured = measured
        self._choices = {label.text for label in labels.values() if label.text in choices}
        usual = [row for row in table.rows if row.number not in labels][:EXAMINED_ROWS]
        places = {label.place for label in labels.values()}
        self._numeric = {place for place in places if holds_numbers(row.cells[place] for row in usual)}
        self._numeric.update(measured)

    def find(self) -> set[int]:
        """Return the numbers of the summaries."""
        rows = self._table.rows
        certain = set()
        summaries = set()  # unless their label turns out to be a choice
        data: list[Row] = []
        block_start = 0  # of the data since the last summary
        failures = 0
        for index, row in enumerate(rows):
            label = self._labels.get(row.number)
            if label is not None and "total" in label.text and self._has_no_settings(row, label):
                certain.add(row.number)
                block_start = len(data)
                continue
            if label is None or label.text in self._choices:
                data.append(row)
                continue
            may_compare = failures < MOST_COMPARISONS or index >= len(rows) - LAST_ROWS
            if self._has_no_settings(row, label) or (may_compare and self._sums_up(row, label, data, block_start)):
                summaries.add(row.number)
                block_start = len(data)
            else:
                failures += 1
                self._choices.add(label.text)
                data.append(row)
        return certain | {number for number in summaries if self._labels[number].text not in self._choices}

    def _has_no_settings(self, row: Row, label: _Label) -> bool:
        """Return whether the label stands where a number should, or the row has only results beside it."""
        if label.place in self._numeric:
            return True
        others = self._setting_places - {label.place}
        return bool(others) and not any(plain(row.cells[place]) for place in others)

    @cached_property
    def _setting_places(self) -> set[int]:
        """The places, but for those of the results, that at least half of the rows have filled."""
        rows = self._table.rows[:EXAMINED_ROWS]
        places = set(range(len(self._table.header))) - set(self._measured)
        return {place for place in places if sum(bool(plain(row.cells[place])) for row in rows) >= len(rows) / 2}

    def _sums_up(self, row: Row, label: _Label, data: list[Row], block_start: int) -> bool:
        """Return whether each number in the row is the label's statistic of the last block of rows, or of all."""
        places = [place for place, cell in enumerate(row.cells) if is_number(cell)]
        for start in dict.fromkeys([block_start, 0]):
            above = data[start:]
            if places and all(self._is_statistic(row, place, label.kind, above) for place in places):
                return True
        return False

    def _is_statistic(self, row: Row, place: int, kind: str, above: list[Row]) -> bool:
        try:
            stated = self._numbers.read(row.cells[place])
            values = [self._numbers.read(other.cells[place]) for other in above if is_number(other.cells[place])]
            if len(values) < 2:
                return False
            return any(_is_rounded(statistic(values), stated) for statistic in _STATISTICS[kind])
        except (ValueError, OverflowError):  # a number is ambiguous or infinite
            return False

    @cached_property
    def _numbers(self) -> Numbers:
        return self._table.numbers()


def _is_rounded(exact: float, stated: float) -> bool:
    """Return whether a number is another one, rounded to the decimals that it shows."""
    decimals = next((count for count in range(10) if round(stated, count) == stated), 10)
    half_digit = 0.501 * 10.0**-decimals
    return abs(exact - stated) <= max(min(half_digit, COARSEST * abs(exact)), RELATIVE_ROUNDING * abs(exact))

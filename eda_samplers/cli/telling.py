"""Applies a table of results to a run: all of it, or nothing."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..record.evaluations import Asked
from ..search.driver import Driver
from ..space.parameters import Categorical
from .cells import Labels, Numbers, is_rounding
from .sheets import Table, plain

MAX_REPORTED = 10


@dataclass
class Entry:
    place: str
    id: int | None
    row: list[float]
    value: float


class Teller:
    def __init__(self, driver: Driver, correct: bool, replicate: bool) -> None:
        self.driver, self.space, self.correct, self.replicate = driver, driver.record.space, correct, replicate
        history, (ids, rows, _) = driver.record.told, driver.record.pending.table()
        self.asked = dict(zip(ids.tolist(), rows.tolist(), strict=True))
        recorded = zip(history.ids.tolist(), history.rows.tolist(), history.values[:, 0].tolist(), strict=True)
        self.told = {id_: Entry("the run", id_, row, value) for id_, row, value in recorded}
        self.new: list[Entry] = []
        self.corrections: dict[int | None, Entry] = {}
        self.counts = dict.fromkeys(["new", "failed", "corrected", "known", "empty"], 0)
        self.problems: list[str] = []

    def tell(self, table: Table, decimal: str | None) -> dict[str, int]:
        entries = self._read(table, decimal)
        self._check_bounds(entries)
        self._sort_by_id([entry for entry in entries if entry.id is not None])
        self._sort_by_settings([entry for entry in entries if entry.id is None])
        if self.problems:
            more = [f"and {len(self.problems) - MAX_REPORTED} more"] * (len(self.problems) > MAX_REPORTED)
            raise ValueError("\n  ".join(["nothing was applied:", *self.problems[:MAX_REPORTED], *more]))
        self._apply()
        return self.counts

    def _read(self, table: Table, decimal: str | None) -> list[Entry]:
        names, given = self.space.names, [name for name in self.space.names if name in table.columns]
        # A sheet of ids and results is fine. One that lacks only some settings may have a mistyped heading.
        if len(given) < len(names) and (given or "id" not in table.columns) and not table.partial:
            raise ValueError(f"the header lacks the column {next(name for name in names if name not in given)!r}")
        parameters = dict(zip(names, self.space.parameters, strict=True))
        numeric = [not isinstance(parameters.get(name), Categorical) for name in table.columns]
        cells = (cell for _, cells in table.rows for cell, is_number in zip(cells, numeric, strict=True) if is_number)
        self.numbers = numbers = Numbers(cells, table.delimiter, decimal)
        self.readers = {
            name: (Labels(parameter, numbers) if isinstance(parameter, Categorical) else numbers).read
            for name, parameter in parameters.items()
        }
        entries = []
        for number, line in table.rows:
            place = f"row {number}" if number else "the command line"
            try:
                if entry := self._read_row(place, dict(zip(table.columns, line, strict=True))):
                    entries.append(entry)
                else:
                    self.counts["empty"] += 1
            except ValueError as error:
                self.problems.append(f"{place}, {error}")
        return entries

    def _read_row(self, place: str, cells: dict[str, Any]) -> Entry | None:
        def read(column: str, reader: Callable[[Any], Any]) -> Any:
            try:
                return reader(cells.get(column))
            except ValueError as error:
                raise ValueError(f"column {column!r}: {error}") from None

        if (value := read("result", self.numbers.result)) is None:
            return None
        id_ = read("id", self._read_id)
        earlier = self.told.get(id_)
        known = earlier.row if earlier else self.asked.get(id_)
        if earlier and is_rounding(cells["result"], value, earlier.value):
            value = earlier.value
        row = []
        for column, name in enumerate(self.space.names):
            setting = known[column] if known and name not in cells else read(name, self.readers[name])
            if known and not self.space.step[column] and is_rounding(cells.get(name), setting, known[column]):
                setting = known[column]
            row.append(setting)
        return Entry(place, id_, row, value)

    def _read_id(self, cell: Any) -> int | None:
        if not plain(cell):
            return None
        id_ = self.numbers.read(cell)
        if id_ not in self.asked and id_ not in self.told:
            raise ValueError(f"this run has no id {id_:.15g}; leave the id empty for an experiment of your own")
        return int(id_)

    def _check_bounds(self, entries: list[Entry]) -> None:
        rows = np.array([entry.row for entry in entries], dtype=float).reshape(-1, self.space.width)
        for index, column in np.argwhere(self.space.beyond_rounding(rows)):
            where, got = f"{entries[index].place}, column {self.space.names[column]!r}", rows[index, column]
            self.problems.append(f"{where}: expected {self.space.expected(column)}, got {got:.15g}")
        for entry, row in zip(entries, self.space.nearest(rows).tolist(), strict=True):
            entry.row = row

    def _sort_by_id(self, entries: list[Entry]) -> None:
        first_mention: dict[int | None, Entry] = {}
        for entry in entries:
            twin, recorded = first_mention.setdefault(entry.id, entry), self.told.get(entry.id or 0)
            earlier = recorded if twin is entry else twin
            if earlier is None:
                self.new.append(entry)
            elif not (difference := self._difference(entry, earlier)):
                self.counts["known"] += 1
            elif self.correct and earlier is recorded:
                self.corrections[entry.id] = entry
            else:
                advice = "; if that was a mistake, add --correct" if earlier is recorded else ""
                self.problems.append(f"{entry.place}, {difference}{advice}")

    def _difference(self, entry: Entry, earlier: Entry) -> str:
        if entry.row == earlier.row and repr(entry.value) == repr(earlier.value):
            return ""
        new, old = ([*self.space.labels(np.array(each.row)), each.value] for each in (entry, earlier))
        name, ours, theirs = next(
            cells for cells in zip([*self.space.names, "result"], new, old, strict=True) if cells[1] != cells[2]
        )
        return f"column {name!r}: {ours!r} conflicts with {theirs!r}, which {earlier.place} has for id {earlier.id}"

    def _sort_by_settings(self, entries: list[Entry]) -> None:
        """Without ids, a result is known if the run has it for the same settings, to six digits."""
        if not entries:
            return

        def digits(*numbers: float) -> str:
            return " ".join(f"{number:.6g}" for number in numbers)

        def settings(entry: Entry) -> str:
            pairs = zip(entry.row, self.space.step, strict=True)
            return " ".join(repr(number) if step else digits(number) for number, step in pairs)

        recorded: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        for entry in self.told.values():
            recorded[settings(entry)][digits(entry.value)].append(entry)
        unmatched = []
        for entry in entries:
            if twins := recorded[settings(entry)][digits(entry.value)]:
                twins.pop()
                self.counts["known"] += 1
            else:
                unmatched.append(entry)
        keys = set(map(settings, unmatched))
        rivals = {key: [rival for twins in recorded[key].values() for rival in twins] for key in keys}
        for entry in unmatched:
            if self.replicate or not (others := rivals[settings(entry)]):
                self.new.append(entry)
            elif self.correct and len(others) == 1:
                self.corrections[others.pop().id] = entry
            else:
                conflict = f"{entry.value!r} conflicts with {others[0].value!r}, which id {others[0].id} has"
                advice = "add --replicate to keep both, or --correct to replace it"
                self.problems.append(f"{entry.place}, column 'result': {conflict} for the same settings; {advice}")

    def _apply(self) -> None:
        record = self.driver.record
        if changed := list(self.corrections.values()):
            ids = np.array(list(self.corrections))
            rows, values = np.array([entry.row for entry in changed]), np.array([entry.value for entry in changed])
            record.correct(ids, rows, values, None)
            self.driver.rebuild()
        # By id, so that the order of the rows does not matter.
        asked = sorted((entry for entry in self.new if entry.id is not None), key=lambda entry: entry.id or 0)
        for entries in filter(None, (asked, [entry for entry in self.new if entry.id is None])):
            rows, values = np.array([entry.row for entry in entries]), np.array([entry.value for entry in entries])
            if entries is asked:
                ids = np.array([entry.id for entry in entries])
                self.driver.tell(Asked(ids, rows, record.pending.pop_ids(ids.tolist())), values)
            else:
                self.driver.tell(record.pending.pop_rows(rows), values)
        failed = sum(math.isnan(entry.value) for entry in self.new)
        self.counts |= {"new": len(self.new), "failed": failed, "corrected": len(self.corrections)}

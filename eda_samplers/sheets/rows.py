"""Reads each row of a table as a person would, and says wherever that took a guess."""

import math
import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..record.record import Record
from ..space import Space
from ..space.parameters import Categorical
from .cells import FAILURES, NOT_YET, Labels, Numbers, is_number, is_rounding
from .files import Sheet, table_of
from .options import ReadingOptions
from .table import Layout, Table
from .text import plain

SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|std?\.? ?(dev)?|sd|count)\b.{0,20}"
)
_NOTES = re.compile(r"(notes?|comments?|remarks?|column \d+)")
STANDARD_ERROR = r"(?:std\.? ?err(?:or)?|standard error)"
FAR = 0.02  # of its range: a setting that differs by more was not merely rounded at the bench


@dataclass
class Entry:
    place: str
    id: int | None
    row: list[float]
    measured: list[float] | None  # the results, then the other measured columns; None if they are still to come
    notes: dict[str, str] = field(default_factory=dict)
    errors: list[float] | None = None  # the results' standard errors, if the sheet has a column for any


class Reader:
    """`earlier` has the row of each id that the run knows, and `results` what was measured for it, if it was told."""

    def __init__(
        self,
        record: Record,
        layout: Layout,
        table: Table,
        flags: Namespace,
        earlier: dict[int, list[float]],
        results: dict[int, list[float]],
    ) -> None:
        self.record, self.space, self.layout, self.table, self.flags = record, record.space, layout, table, flags
        self.earlier, self.results, self.others = earlier, results, table.others
        self.problems: list[str] = []
        self.notices = table.notices
        self.columns, self.measured = dict(table.places), layout.measured
        labelled = {
            name
            for name, each in zip(self.space.names, self.space.labellers, strict=True)
            if isinstance(each, Categorical)
        }
        self.numeric = [name for name in self.columns if name not in labelled and name != "id"]
        places = [self.columns[name] for name in self.numeric]
        cells = (line[place] for _, line in table.rows for place in places if place < len(line))
        self.numbers = Numbers(cells, table.delimiter, flags.decimal, flags.censored)
        conditional = dict.fromkeys(condition.column for condition in self.space.conditions)  # parents first
        self.order = [*np.flatnonzero(~self.space.is_conditional).tolist(), *conditional]
        self.error_places = self._find_errors()
        self.number = 0  # of the row that is being read
        self.labels = {
            name: Labels(each, self.numbers)
            for name, each in zip(self.space.names, self.space.labellers, strict=True)
            if isinstance(each, Categorical)
        }

    def _find_errors(self) -> list[int | None]:
        """The column of each result's standard error. One of that name that holds text is a note like any other."""
        results = self.layout.results
        named = getattr(self.flags, "stderr_column", None) or [None] * len(results)
        if len(named) != len(results):
            raise ValueError(f"--stderr-column is needed {len(results)} times, for {', '.join(results)}")
        places = []
        for result, name in zip(results, named, strict=True):
            stem = re.escape(plain(result))
            pattern = rf"{stem}[ _]{STANDARD_ERROR}|{STANDARD_ERROR}( of |[ _]){stem}" + f"|{STANDARD_ERROR}" * (
                len(results) == 1
            )
            found = [
                at
                for at, heading in self.others.items()
                if re.fullmatch(re.escape(plain(name)) if name else pattern, plain(heading))
            ]
            if name and not found:
                raise ValueError(f"the header lacks the column {name!r}")
            cells = [
                line[found[0]]
                for _, line in self.table.rows
                if found and found[0] < len(line) and plain(line[found[0]])
            ]
            is_text = not (name or self.table.partial) and cells and not any(map(is_number, cells))
            places.append(found[0] if found and not is_text else None)
        self.others = {at: heading for at, heading in self.others.items() if at not in places}
        return places

    def _error(self, line: list[Any], result: str, place: int | None) -> float:
        cell = line[place] if place is not None and place < len(line) else None
        if place is None or plain(cell) in NOT_YET | FAILURES:
            return math.nan
        try:
            if not 0 <= (error := self.numbers.read(cell)) < math.inf:
                raise ValueError(f"a standard error cannot be {cell!r}")
            if "%" in str(cell) and "%" not in str(self._cell(line, result)):
                raise ValueError(f"{cell!r} is relative: give the standard error in the result's own units")
        except ValueError as problem:
            raise ValueError(f"column {self.table.header[place]!r}: {problem}") from None
        return error * (self.percent_factors[result] if "%" in str(cell) else 1)

    def _cell(self, line: list[Any], name: str) -> Any:
        place = self.columns.get(name, len(line))
        return line[place] if place < len(line) else None

    def entries(self) -> list[Entry]:
        rows = [
            (number, line) for index, (number, line) in enumerate(self.table.rows) if self._is_data(index, number, line)
        ]
        self._check_header()
        if "id" in self.columns and (self.flags.ignore_ids or self._has_foreign_ids(rows)):
            self.others = {self.columns.pop("id"): "sheet id"} | self.others
            self._check_header()
        self.percent_factors = {name: self._percent_factor(name, rows) for name in self.numeric}
        entries = []
        for number, line in rows:
            self.number = number
            place = f"row {number}" if number else "the command line"
            try:
                self._check_spill(place, line)
                entries.append(self._read_row(place, line))
            except ValueError as error:
                self.problems.append(f"{place}, {error}")
        if self.numbers.doubtful and not self.table.partial:
            text = self.numbers.doubtful[0]
            self.notices.append(
                f"{text} is read as a decimal; if its dot marks thousands, tell again with --decimal , --correct"
            )
        return entries

    def _check_header(self) -> None:
        missing = [name for name in self.space.names if name not in self.columns]
        unknown = f"; it has {', '.join(map(repr, self.others.values()))[:300]}" * bool(self.others)
        # A sheet of ids and results is fine. One that lacks only some settings may have a mistyped heading.
        is_bare = len(missing) == self.space.width and "id" in self.columns
        required = [*([] if is_bare or self.table.partial else missing), *self.measured]
        for name in (name for name in required if name not in self.columns):
            raise ValueError(
                f"the header lacks the column {name!r}{unknown}"
                if not self.table.partial
                else f"--result {name}=VALUE is missing"
            )
        if is_bare and self.others and not self.table.partial:
            self.notices.append(f"no heading names a parameter, so the settings count as asked{unknown}, kept as notes")

    def _is_data(self, index: int, number: int, line: list[Any]) -> bool:
        if self.table.partial or is_number(self._cell(line, "id")):
            return True
        settings = {name: self._cell(line, name) for name in self.space.names if name in self.columns}
        are_valid = [
            self.labels[name].knows(cell) if name in self.labels else is_number(cell) for name, cell in settings.items()
        ]
        has_gaps = any(self.space.is_conditional) and any(are_valid)
        if settings and (all(are_valid) or has_gaps) and not SUMMARY.fullmatch(plain(self._cell(line, "id"))):
            return True
        if SUMMARY.fullmatch(next(filter(None, map(plain, line)))):
            self.notices.append(f"row {number} is a summary, and is skipped")
        elif index == 0 and not any(are_valid) and not any(is_number(self._cell(line, name)) for name in self.measured):
            self.notices.append(f"row {number} holds units or the like, and is skipped; no unit is converted")
        else:
            return True
        return False

    def _id(self, line: list[Any]) -> int | None:
        """None if there is none, and -1 if this run does not know it."""
        if not plain(cell := self._cell(line, "id")):
            return None
        id_ = self.numbers.read(cell) if is_number(cell) else -1
        return int(id_) if id_ in self.earlier else -1

    def _has_foreign_ids(self, rows: list[tuple[int, list[Any]]]) -> bool:
        """Some are unknown here, and no known one has the settings that it has in this run."""
        ids = [self._id(line) for _, line in rows]
        if -1 not in ids or self.table.partial or not set(self.space.names) <= self.columns.keys():
            return False
        self.percent_factors = dict.fromkeys(self.numeric, 1.0)
        for id_, (_, line) in zip(ids, rows, strict=True):
            try:
                if id_ in self.earlier and not self.is_unrelated(self._settings(line, None), self.earlier[id_]):
                    return False
            except ValueError:
                return False
        self.notices.append("the ids are not this run's, so each row counts as an experiment of your own")
        return True

    def is_unrelated(self, row: list[float], known: list[float]) -> bool:
        """Most of the settings that vary are far from those of that id."""
        gaps, varied = np.abs(np.subtract(row, known)), self.space.low < self.space.high
        return bool(
            (gaps > FAR * (self.space.high - self.space.low) * ~self.space.is_category)[varied].sum() > varied.sum() / 2
        )

    def _percent_factor(self, name: str, rows: list[tuple[int, list[Any]]]) -> float:
        """45% is 45, as it looks, unless only 0.45 fits the bounds. Beside fractions, the user must say which."""
        cells = [cell for _, line in rows if is_number(cell := self._cell(line, name))]
        percents = [cell for cell in cells if isinstance(cell, str) and "%" in cell]
        if not percents or self.flags.percent:
            return 0.01 if self.flags.percent == "fraction" else 1.0
        factor = 1.0
        if name in self.space.names:
            column, shown = self.space.names.index(name), np.array([self.numbers.read(cell) for cell in percents])
            low, high = self.space.low[column], self.space.high[column]
            factor = (
                0.01
                if high <= 1 or ((shown > high).any() and ((low <= shown / 100) & (shown / 100 <= high)).all())
                else 1.0
            )
        else:
            plains = [self.numbers.read(cell) for cell in cells if "%" not in str(cell)]
            told = [line[self.measured.index(name)] for line in self.results.values()]
            if any(0 < np.abs(np.nan_to_num(each)).max(initial=0) <= 1 for each in (plains, told)):
                advice = "say what it is with --percent number or --percent fraction"
                raise ValueError(
                    f"column {name!r} has {percents[0]}, but its other results look like fractions: {advice}"
                )
        if len(percents) < len(cells) or factor != 1 or not self.table.delimiter:
            self.notices.append(
                f"in column {name!r}, {percents[0]} is read as {factor * self.numbers.read(percents[0]):g}"
            )
        return factor

    @cached_property
    def _has_points(self) -> bool:
        """Whoever writes decimal points writes no decimal commas."""
        return any(is_number(cell) and "." in str(cell) for _, line in self.table.rows for cell in line)

    @cached_property
    def _has_gaps(self) -> bool:
        """Where every further cell of several rows is filled, none had room for the decimals of its neighbour."""
        return len(self.table.rows) == 1 or any(
            len(line) <= max(self.others) or not plain(line[-1]) for _, line in self.table.rows
        )

    def _check_spill(self, place: str, line: list[Any]) -> None:
        """45,7 without quotation marks is two cells, and pushes a number into the column after the known ones."""
        if self.table.delimiter != "," or self.flags.decimal == "." or not self.others or self._has_points:
            return
        for name in self.numeric:
            first = self.columns[name]
            beyond = min((other for other in self.others if other > first), default=len(line))
            if (
                beyond < len(line)
                and re.fullmatch(r"[+-]?\d+,\d+", f"{line[first]},{line[first + 1]}")
                and is_number(line[beyond])
            ):
                doubt = f"column {name!r}: {line[first]},{line[first + 1]} may be one number with a decimal comma"
                if _NOTES.fullmatch(plain(self.others[beyond])):
                    raise ValueError(f"{doubt}; put it in quotation marks or, if these are two cells, add --decimal .")
                if (
                    beyond == first + 1
                    and self._has_gaps
                    and not any("decimal comma" in notice for notice in self.notices)
                ):
                    self.notices.append(
                        f"{place}, {doubt}, but is read as two cells; --decimal . says that this is right"
                    )

    def _read(self, line: list[Any], name: str, reader: Callable[..., Any], expected: float | None = None) -> Any:
        cell = self._cell(line, name)
        try:
            if cell is None and (merged := self.table.merged_at(self.number, self.columns.get(name, -1))):
                raise ValueError(f"it is part of the merged cell {merged}: unmerge that, and fill in each cell")
            value = reader(cell, expected)
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None
        if value is not None and name not in self.labels:
            value = (
                float(f"{value * self.percent_factors[name]:.15g}") if isinstance(cell, str) and "%" in cell else value
            )
            return expected if expected is not None and is_rounding(cell, value, expected) else value
        return value

    def _settings(self, line: list[Any], known: list[float] | None) -> list[float]:
        space, row = self.space, self.space.resting.tolist()
        for column in self.order:
            name, expected = space.names[column], None if known is None else known[column]
            if space.is_conditional[column] and not space.active(space.unrounded_rows(np.array([row])))[0, column]:
                continue
            if expected is not None and name not in self.columns:
                row[column] = expected
            elif space.step[column] and name not in self.labels:  # a neighbouring step is no rounding
                row[column] = self._read(line, name, lambda cell, _, hint=expected: self.numbers.read(cell, hint))
            else:
                row[column] = self._read(line, name, (self.labels.get(name) or self.numbers).read, expected)
        return row

    def _read_row(self, place: str, line: list[Any]) -> Entry:
        id_ = self._id(line)
        before: list[Any] = self.results.get(id_ or 0) or [None] * len(self.measured)
        values = [
            self._read(line, name, self.numbers.result, told) for name, told in zip(self.measured, before, strict=True)
        ]
        has_failed = all(value is not None and math.isnan(value) for value in values[: len(self.layout.results)])
        measured = (
            [math.nan if value is None else value for value in values] if has_failed or None not in values else None
        )
        if measured is None and any(value is not None for value in values):
            self.notices.append(
                f"{place} lacks {self.measured[values.index(None)]!r}, so none of its results is stored yet"
            )
        if measured is None and (id_ is None or id_ < 0):
            return Entry(place, None, [], None)
        if id_ == -1:
            advice = "leave the id empty for an experiment of your own, or add --ignore-ids"
            raise ValueError(f"column 'id': this run has no id {self._cell(line, 'id')}; {advice}")
        notes = {
            heading: str(line[at]).strip() for at, heading in self.others.items() if at < len(line) and plain(line[at])
        }
        for at in self.others.keys() & range(len(line)) if self.numbers.marks == {","} else ():
            if re.fullmatch(r"-?\d+,\d+", notes.get(self.others[at], "")):
                notes[self.others[at]] = notes[self.others[at]].replace(",", ".")
        notes = {heading: text.removeprefix("'") for heading, text in notes.items() if heading != "on_front"}
        for name in self.measured:
            if self.numbers.is_censored(cell := self._cell(line, name)):
                notes[f"{name} as written"] = str(cell).strip()
        errors = None
        if measured and any(at is not None for at in self.error_places):
            errors = [self._error(line, *pair) for pair in zip(self.layout.results, self.error_places, strict=True)]
        try:
            return Entry(place, id_, self._settings(line, self.earlier.get(id_ or 0)), measured, notes, errors)
        except ValueError as error:
            if measured is not None:
                raise
            self.notices.append(f"{place} has no result yet, and is left as it was: {error}")
            return Entry(place, None, [], None)


def read_settings(record: Record, path: str, flags: Namespace) -> tuple[np.ndarray, dict[str, list[str]], list[str]]:
    options = ReadingOptions(flags.decimal, flags.percent, flags.censored, flags.encoding, flags.sheet)
    return settings_of(record, Sheet.load(path, options))


def settings_of(record: Record, sheet: Sheet) -> tuple[np.ndarray, dict[str, list[str]], list[str]]:
    """A sheet that has only settings. Returns its rows, its further columns, and notices."""
    path, flags = sheet.name, Namespace(**vars(sheet.options))
    space = record.space
    layout = Layout(space.names, [], [], {})
    try:
        table = table_of(sheet, layout, category_labels(space))
        table.places.pop("id", None)
        reader = Reader(record, layout, table, flags, {}, {})
        entries = reader.entries()
        for problem in reader.problems or ["it has no rows"] * (not entries):
            raise ValueError(problem)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    notes = {heading: [entry.notes.get(heading, "") for entry in entries] for heading in reader.others.values()}
    rows = space.canonical(space.unrounded_rows(np.array([entry.row for entry in entries], float)))
    return rows, {heading: cells for heading, cells in notes.items() if any(cells)}, reader.notices


def category_labels(space: Space) -> list[str]:
    return [str(label) for each in space.labellers if isinstance(each, Categorical) for label in each.choices]

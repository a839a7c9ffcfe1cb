"""Reads each row of a table as a person would, and says wherever that took a guess."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..record.catalog import catalogs_of, variant_parameter
from ..record.record import Record
from .added_parameters import may_be_mistyped, shared_settings
from .cells import is_censored, is_number, note_text
from .conventions import Conventions
from .entries import Entry, Known, are_unrelated, waiting_notice
from .fields import Fields
from .identities import Identities, with_candidate_ids
from .layout import Layout
from .split_decimals import SplitDecimals
from .standard_errors import find_error_columns, read_error
from .states import State, read_states
from .table import Row, Table
from .text import plain

_NOT_MEASURED = {"not measured", "unmeasured", "n.m."}  # unlike an empty cell, these await no value
_DERIVED_HEADINGS = {"on_front"}  # an export has them, but they are no facts about a result


class Reader:
    """Turns the rows of a table into entries.

    Args:
        record: The run, or one that has just the space to read settings for.
        known: What the run has for each id.
        ignore_ids: The table's ids are not the run's.
        error_columns: The headings of the results' standard errors, if the user named them.
        is_first: The run is started from this table.

    Attributes:
        note_columns: The heading of each column that is kept as notes, by place.
        problems: A message for each row that cannot be read.
    """

    def __init__(
        self,
        table: Table,
        layout: Layout,
        record: Record,
        known: Known,
        *,
        ignore_ids: bool = False,
        error_columns: Sequence[str] = (),
        is_first: bool = False,
    ) -> None:
        catalogs = catalogs_of(record)
        table = with_candidate_ids(table, catalogs, record.space, ignore_ids)
        self._table = table
        self._layout = layout
        self._measured = layout.measured
        self._record = record
        self._outcomes = record.goals.outcomes
        self._space = record.space
        self._known = known
        self._ignore_ids = ignore_ids
        conventions = _conventions_for(layout, record)
        self.fields = Fields(table, record.space, conventions, is_first)
        variant = variant_parameter(record)
        self._identities = [
            Identities(catalog, self.fields, known, variant, must_be_exact=bool(layout.results)) for catalog in catalogs
        ]
        self._states = read_states(table, conventions) if layout.results else {}
        self._added_settings: dict[int, float] = {}  # by column, those that the run got after the sheet was written
        limited = self._measured[len(layout.results) :]
        self._error_places = find_error_columns(
            table, layout.results, limited, error_columns, conventions.error_columns
        )
        taken = set(self._error_places.values())
        self.note_columns = {place: heading for place, heading in table.others.items() if place not in taken}
        self._side_outcomes = {plain(name): name for name in conventions.outcomes} if layout.results else {}
        with_errors = itertools.compress(record.told.outcomes.names, np.any(record.told.outcomes.errors >= 0, axis=0))
        self._derived_headings = {*_DERIVED_HEADINGS, *(f"{name}_stderr" for name in with_errors)}
        self.problems: list[str] = []

    @property
    def notices(self) -> list[str]:
        return self.fields.notices

    def entries(self) -> list[Entry]:
        """Return an entry for each row that can be read. Raises ValueError if the table as a whole cannot."""
        fields = self.fields
        rows = self._table.rows
        self._check_header(rows)
        fields.settle_percentages(self._earlier_results())
        if "id" in fields.places and (self._ignore_ids or self._has_foreign_ids(rows)):
            self.note_columns = {fields.places.pop("id"): "sheet id"} | self.note_columns
            self._check_header(rows)
        split_decimals = SplitDecimals(fields, self.note_columns)
        entries = []
        for row in rows:
            try:
                split_decimals.check(row)
                entries.append(self._entry(row))
            except ValueError as error:
                self.problems.append(f"{row.place}, {error}")
        unfinished = list(self._states.values()).count(State.UNFINISHED)
        if unfinished:
            self.notices.append(f"trials that are pruned or not finished have no result: {unfinished} here")
        if fields.numbers.doubtful and not self._table.is_typed:
            advice = "if its dot marks thousands, tell again with --decimal , --correct"
            self.notices.append(f"{fields.numbers.doubtful[0]} is read as a decimal; {advice}")
        return entries

    def _earlier_results(self) -> dict[str, Sequence[float]]:
        results = [entry.measured or [] for entry in self._known.told.values()]
        return {
            name: np.array([values[index] for values in results], float).tolist()
            for index, name in enumerate(self._measured)
        }

    def _check_header(self, rows: list[Row]) -> None:
        """Accept a sheet of ids and results. One that lacks only some settings may have a mistyped heading."""
        places = self.fields.places
        lacking = [name for name in self._measured if name not in places]
        if self._known.is_measured_in_parts and len(lacking) < len(self._measured):
            lacking = [name for name in lacking if may_be_mistyped(name, self._table)]
        if self._table.is_typed:
            if lacking:
                raise ValueError(f"--result {lacking[0]}=VALUE is missing")
            return
        implied = {name for identities in self._identities for name in identities.implied_parameters()}
        missing = [name for name in self._space.names if name not in places and name not in implied]
        has_only_ids = "id" in places and not any(name in places for name in self._space.names)
        if not has_only_ids:
            added = self._added_later(missing, rows)
            lacking = [name for name in missing if name not in added] + lacking
        others = ""
        if self.note_columns:
            others = f"; it has {', '.join(map(repr, self.note_columns.values())):.300}"
        if lacking:
            raise ValueError(f"the header lacks the column {lacking[0]!r}{others}")
        if has_only_ids and others and not implied:
            self.notices.append(f"no heading names a parameter, so the settings count as asked{others}, kept as notes")

    def _added_later(self, missing: list[str], rows: list[Row]) -> list[str]:
        """Return the missing parameters that the run got after the sheet was written, and fill them in."""
        ids = [id_ for id_ in map(self._id, rows) if id_ is not None] if missing else []
        if not ids:
            return []
        shared = shared_settings(self._space, self._known, max(ids), missing)
        if len(shared) < len(missing):
            return list(shared)  # so that the error names another
        mistyped = next((name for name in missing if may_be_mistyped(name, self._table)), None)
        if mistyped is not None:
            del shared[mistyped]
        for name, value in shared.items():
            self._added_settings[self._space.names.index(name)] = value
            self.notices.append(f"there is no column {name!r}, so it counts as it is in the run for these ids")
        return list(shared)

    def _id(self, row: Row) -> int | None:
        """Return the row's id if the run knows it."""
        cell = self.fields.cell(row, "id")
        if not is_number(cell):
            return None
        id_ = self.fields.numbers.read(cell)
        return int(id_) if id_ in self._known else None

    def _has_unknown_id(self, row: Row) -> bool:
        return bool(plain(self.fields.cell(row, "id"))) and self._id(row) is None

    def _has_foreign_ids(self, rows: list[Row]) -> bool:
        """Return whether some ids are unknown here, and no known one has the settings that it has in this run."""
        has_all_settings = all(name in self.fields.places for name in self._space.names)
        if self._table.is_typed or not has_all_settings or not any(map(self._has_unknown_id, rows)):
            return False
        for row in rows:
            known = self._known.row(self._id(row))
            try:
                if known is not None and not are_unrelated(self._space, self.fields.settings(row, None, {}), known):
                    return False
            except ValueError:
                return False
        self.notices.append("the ids are not this run's, so each row counts as an experiment of your own")
        return True

    def _entry(self, row: Row) -> Entry:
        id_ = self._id(row)
        measured = self._results(row, id_)
        awaited = self._awaited(row, measured)
        partial = {}
        if measured is not None and awaited is not None and not self._may_complete(id_):
            if id_ in self._known.pending:
                pairs = zip(self._outcomes, measured, strict=True)
                partial = {name: repr(value) for name, value in pairs if value is not None}
            self.notices.append(waiting_notice(row.place, awaited))
            measured = None
        empty = Entry(row.place, id=None, row=[], measured=None)
        if measured is None and id_ is None:
            return empty
        if id_ is None and self._has_unknown_id(row):
            raise ValueError(f"column 'id': {self._why_unknown(self.fields.cell(row, 'id'))}")
        errors = self._errors(row) if measured and self._error_places else None
        known = self._known.row(id_)
        hidden = None if id_ is None else self._record.hidden_settings.get(id_)
        try:
            settings = self.fields.settings(row, known, self._implied_settings(row, known), hidden)
            notes = self._notes(row)
            for identities in self._identities:
                identities.reconcile(row, settings, notes if self._layout.results else {})
        except ValueError as error:
            if self._states.get(row.number) is State.FAILED:
                self.notices.append(f"{row.place} failed before it had all its settings, and is skipped: {error}")
                return empty
            if measured is not None and awaited is None:
                raise
            self.notices.append(f"{row.place} has no result yet, and is left as it was: {error}")
            return empty
        return Entry(row.place, id_, settings, measured, notes | partial, errors, awaited)

    def _why_unknown(self, cell: Any) -> str:
        number = self.fields.numbers.read(cell) if is_number(cell) else math.nan
        if number.is_integer() and 1 <= number < self._record.next_id:
            return f"id {number:.0f} was deleted or withdrawn; remove that row, or empty its id to store it anew"
        return f"this run has no id {cell}; leave the id empty for an experiment of your own, or add --ignore-ids"

    def _implied_settings(self, row: Row, known: list[float] | None) -> dict[int, float]:
        implied = dict(self._added_settings) if known is None else {}
        for identities in self._identities:
            implied |= identities.implied(row, known)
        return implied

    def _results(self, row: Row, id_: int | None) -> list[float | None] | None:
        """Return the measured values, or None if there is none. A row whose objectives failed needs no others."""
        state = self._states.get(row.number, State.FINISHED)
        if state is not State.FINISHED:
            return [math.nan] * len(self._measured) if state is State.FAILED else None
        earlier = dict(zip(self._measured, self._known.measured(id_) or (), strict=False))
        values = [
            None if self._is_not_measured(row, name) else self.fields.result(row, name, earlier.get(name))
            for name in self._measured
        ]
        if values and all(value is None for value in values):
            return None
        if id_ in self._known.partial:
            self._add_earlier_parts(row, values, self._known.partial[id_])
        objectives = values[: len(self._layout.results)]
        if all(value is not None and math.isnan(value) for value in objectives):
            return [math.nan if value is None else value for value in values]
        return values

    def _add_earlier_parts(self, row: Row, values: list[float | None], parts: dict[int, float]) -> None:
        for place, value in parts.items():
            name = self._measured[place]
            if values[place] is None and not self._is_not_measured(row, name):
                values[place] = value
                self.notices.append(f"{row.place} has no {name!r}, so it keeps the {value:g} that was told before")

    def _is_not_measured(self, row: Row, name: str) -> bool:
        cell = self.fields.cell(row, name)
        return isinstance(cell, str) and cell.strip().lower() in _NOT_MEASURED

    def _awaited(self, row: Row, measured: list[float | None] | None) -> str | None:
        """Return the first measured column that is still empty in a partly filled row."""
        for name, value in zip(self._measured, measured or (), strict=False):
            if value is None and not self._is_not_measured(row, name):
                return name
        return None

    def _may_complete(self, id_: int | None) -> bool:
        """Return whether a partly filled row may belong to a result that has gaps."""
        if id_ is None:
            return self._known.has_gaps
        return id_ in self._known.told and self._known.told[id_].has_gaps

    def _errors(self, row: Row) -> list[float]:
        errors = {name: read_error(self.fields, row, name, place) for name, place in self._error_places.items()}
        return [errors.get(name, math.nan) for name in self._measured]

    def _notes(self, row: Row) -> dict[str, str]:
        notes = {}
        for place, heading in self.note_columns.items():
            text = note_text(row.cells[place], self.fields.numbers)
            if not text or heading in self._derived_headings:
                continue
            name = self._side_outcomes.get(plain(heading))
            if name is None:
                notes[heading] = text
                continue
            value = self.fields.side_outcome(row.cells[place], name)
            if value is None:
                notes[f"{name} as written"] = text
            else:
                notes[name] = repr(value)
        for name in self._measured:
            cell = self.fields.cell(row, name)
            if is_censored(cell):
                notes[f"{name} as written"] = str(cell).strip()
                if self._table.options.censored is None:
                    rule = f"--censored {self.fields.numbers.censored}"
                    self.fields.notice_once("censored", f"{cell} and the like are read as at the start, with {rule}")
        return notes


def _conventions_for(layout: Layout, record: Record) -> Conventions:
    """Return the run's conventions, with each objective under the heading that it has in this layout."""
    conventions = Conventions.of(record)
    headings = dict(zip(record.goals.objectives.outcomes, layout.results, strict=False))
    without_goal = [name for name in record.told.outcomes.names if name not in record.goals.outcomes]
    return replace(
        conventions,
        outcomes=list(dict.fromkeys([*conventions.outcomes, *without_goal])),
        percent={headings.get(name, name): factor for name, factor in conventions.percent.items()},
        error_columns={headings.get(name, name): heading for name, heading in conventions.error_columns.items()},
    )

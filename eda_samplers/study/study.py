"""A run file as the commands use it."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..loading import load
from ..optimizer import Optimizer
from ..record.goal_changes import GoalArguments, change_goals
from ..record.record import Record
from ..search.driver import Driver
from ..search.focus import FocusedDriver
from ..sheets.files import Sheet, Vocabulary
from ..sheets.layout import Layout
from ..sheets.options import ReadingOptions
from ..sheets.output import refuse_to_overwrite
from ..sheets.table import Table
from ..sheets.typed import TypedResult, typed_table
from ..storage.files import check_writable, locked
from .finding_types import Findings
from .findings import findings
from .history import with_history
from .predictions import Predictions, predict_sheet
from .proposals import Proposals, ask_points, describe_points, read_fixed
from .teller import read_results_table, tell_table
from .telling import TellingOptions, Told


class Study:
    """An optimizer and the file that it is kept in.

    Open one with `read`, `editing` or `creating`. No method prints: what a user should know is returned as notices.
    """

    def __init__(self, path: str, optimizer: Optimizer) -> None:
        self.path = path
        self.optimizer = optimizer

    @classmethod
    def read(cls, path: str) -> "Study":
        """Open a run to look at it. That needs no lock, because a run file is only ever replaced as a whole."""
        return cls(path, load(path))

    @classmethod
    @contextlib.contextmanager
    def editing(cls, path: str) -> Iterator["Study"]:
        """Open a run under its lock, and save it when the block ends without an error."""
        os.stat(path)  # so that a mistyped name leaves no lock file behind
        check_writable(path)
        with locked(path):
            study = cls.read(path)
            study.require_history()
            study.layout.check()
            yield study
            study.save()

    @classmethod
    @contextlib.contextmanager
    def creating(cls, path: str, optimizer: Optimizer) -> Iterator["Study"]:
        """Take the lock of a run that does not exist yet, and save it when the block ends without an error."""
        with locked(path):
            refuse_to_overwrite(path)
            study = cls(path, optimizer)
            yield study
            study.save()

    @property
    def driver(self) -> Driver:
        return self.optimizer.internals

    @property
    def record(self) -> Record:
        return self.driver.record

    @property
    def layout(self) -> Layout:
        """The columns of this run's sheets."""
        return Layout.of(self.record)

    def require_history(self) -> None:
        """Raise ValueError if the run does not keep every result."""
        with_history(self.record)

    def save(self) -> None:
        """Write the run to its file. Call this only within `editing`, to keep what an error would otherwise undo."""
        self.optimizer.save(self.path)

    def ask(
        self,
        count: int,
        *,
        fixed: Mapping[str, str] | None = None,
        shared: Sequence[str] = (),
        rounded: bool = True,
        predict: bool = False,
    ) -> Proposals:
        """Propose new points, and make them pending.

        Args:
            count: How many.
            fixed: The settings that they all share, by name, as they were typed.
            shared: The names of further settings that they share, at values that the search chooses.
            rounded: Round the settings to what a person can dial in.
            predict: Add the model's predictions.
        """
        asked = ask_points(self.driver, count, fixed or {}, shared, rounded)
        return describe_points(self.driver, asked, predict)

    def pending(self, *, predict: bool = False) -> Proposals:
        """Return the points that are still out."""
        return describe_points(self.driver, self.record.pending.table(), predict)

    def tell(self, sheet: Sheet, options: TellingOptions | None = None) -> Told:
        """Take in all results of a sheet. If any row is bad, raise ValueError and take in none."""
        options = options or TellingOptions()
        layout = Layout.of(self.record, options.result_columns)
        with sheet.named_in_errors():
            table = read_results_table(sheet, layout, self.record)
            return tell_table(self.driver, table, layout, options)

    def tell_table(self, table: Table, options: TellingOptions) -> Told:
        """Take in the table that the run was started from. How it is read then holds for every later sheet."""
        layout = Layout.of(self.record, options.result_columns)
        return tell_table(self.driver, table.matched(layout), layout, options, is_first=True)

    def tell_typed(self, result: TypedResult, reading: ReadingOptions, options: TellingOptions) -> Told:
        """Take in one result that was typed on the command line."""
        layout = Layout.of(self.record, options.result_columns)
        table = typed_table(result, layout, Vocabulary.of(self.record).details, reading)
        return tell_table(self.driver, table, layout, options)

    def predict(self, sheet: Sheet) -> Predictions:
        """Return a sheet of settings with the model's predictions added."""
        return predict_sheet(self.driver, sheet)

    def focused(self, fixed: Mapping[str, str]) -> "Study":
        """Return this study as its reports see it for these settings, as they were typed. It is only for looking."""
        held = read_fixed(self.record.space, fixed)
        if held is None:
            return self
        return Study(self.path, Optimizer.from_driver(FocusedDriver(self.driver, held)))

    def findings(self) -> Findings:
        """Return what the results show so far."""
        self.require_history()
        return findings(self.driver)

    def withdraw(self, ids: Sequence[int] | None = None) -> int:
        """Forget the pending points with these ids, or all of them, and return how many they were."""
        out = self.record.pending.table().ids.tolist()
        chosen = out if ids is None else sorted(set(ids))
        unknown = sorted(set(chosen) - set(out))
        if unknown:
            raise ValueError(f"id {unknown[0]} is not pending, so nothing was withdrawn; `delete` removes a result")
        self.record.withdraw(chosen)
        return len(chosen)

    def delete(self, ids: Sequence[int]) -> int:
        """Remove the results with these ids, and return how many they were."""
        self.optimizer.delete(ids)
        return len(set(ids))

    def change_space(self, bounds: Any, **arguments: Any) -> None:
        """Do what `Optimizer.change_space` does, for a run whose sheets must stay readable."""
        space = self.record.space
        if space.candidates is not None and arguments.get("candidates") is None and len(bounds) > space.width:
            raise ValueError(
                "the list of candidates lacks the new parameter: give a list that has it with --candidates. For a free "
                "setting, add its column to the export, and start a new run from that with --from and --candidates"
            )
        try:
            self.optimizer.change_space(bounds, **arguments)
        except TypeError as error:
            raise ValueError(str(error)) from None
        self.layout.check()

    def change_goals(self, arguments: GoalArguments, read: Callable[[str], float | None]) -> list[str]:
        """Do what `Optimizer.change_goals` does, and return its remarks. `read` turns a note into a number."""
        record = self.record
        takes_excesses = record.goals.takes_excesses
        try:
            remarks = change_goals(record, arguments, read)
        except TypeError as error:
            raise ValueError(str(error)) from None
        record.set_goals(replace(record.goals, takes_excesses=takes_excesses))
        self.layout.check()
        self.optimizer = type(self.optimizer).from_record(record)
        return remarks

    @property
    def result_count(self) -> int:
        return self.record.evaluations

    @property
    def pending_count(self) -> int:
        return len(self.record.pending)

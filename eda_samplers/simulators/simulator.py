"""A simulator as one run uses it: its inputs are filled in, the program runs, and its results are read."""

import os
import signal
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..record.record import Record
from ..sheets.files import Vocabulary
from ..study.study import Study
from . import memory
from .answers import Answer, checked, combined
from .fit import Fit
from .inputs import Inputs
from .options import RunOptions
from .process import Processes
from .reading.declarations import Declarations
from .reading.errors import excerpt, likely_cause
from .reading.precedents import Precedents
from .reading.results import Output, ResultReader, refuse_known_reports
from .reading.tables import NoSuchHeading
from .reading.text import SHOWN, Text, Unclear
from .rounding import Rounding
from .scenarios import Scenario
from .templates import ERRORS, OUTPUT, stamp_of

_STREAMS = {"-": OUTPUT, OUTPUT: OUTPUT, ERRORS: ERRORS}  # as the file of a column


class Simulator:
    """A command, with its inputs and its way to give results. It suits the run's present space and goals.

    Args:
        options: What the user has chosen.
        study: The run. It is only read.
        processes: What starts the program.

    Attributes:
        space: The space that it was made for.
        outcomes: The results that the goals use.
        inputs: The command and the templates.
        rounding: What the formats of their placeholders do to a point.
        fit: How its output becomes residuals, if it is fitted.
        is_newly_declared: Whether the declarations differ from those that the run remembers.

    Raises:
        ValueError: If the options are not valid, or do not suit the run.
    """

    def __init__(self, options: RunOptions, study: Study, processes: Processes) -> None:
        record = study.record
        self._options = options
        self._processes = processes
        self._goals = record.goals
        self.space = record.space
        self.outcomes = list(record.goals.outcomes)
        remembered = memory.remembered_declarations(record)
        earlier = Declarations() if options.forget else remembered
        self._given = memory.with_known_names(options.declarations, earlier, record)
        self._declarations = earlier.overridden_by(self._given)
        self.is_newly_declared = self._declarations != remembered
        # A --result-file that was named for another command does not oblige this one.
        self._may_print_instead = not (
            self._given.result_files or self._declarations.names or memory.were_files_named_for(record, options.command)
        )
        tables = [column.file for column in self._declarations.columns.values() if column.file not in _STREAMS]
        self._written_files = list(dict.fromkeys([*self._declarations.result_files, *tables]))
        self.inputs = Inputs(options, study, self._written_files)
        self.rounding = Rounding(record.space, self.inputs.formats())
        self._identity = self.inputs.identity() | self._declared_identity()
        printed = {} if options.forget else memory.remembered_precedents(record, self._identity)
        self._precedents = Precedents(self._texts_given(record), printed)
        self._reader = ResultReader(self._declarations, self.outcomes, record.space.names, self._precedents)
        self.fit = Fit(options.fit)
        self._check()
        self.fit.check(record)

    def _declared_identity(self) -> dict[str, str]:
        """Return a hash of where each result is read from, be it declared or not."""
        table = self._declarations.to_table()
        files = sorted(self._declarations.result_files)
        sources = {name: [files, table["patterns"].get(name)] for name in [*self.outcomes, *table["patterns"]]}
        sources |= table["columns"]
        return {f"the declaration of {name}": memory.digest_of(source) for name, source in sources.items()}

    def _texts_given(self, record: Record) -> list[str]:
        """Return the choices and the cells of the scenarios, which the output may repeat."""
        cells = [cell for scenario in self.inputs.scenarios for cell in scenario.values.values()]
        return [*Vocabulary.of(record).labels, *cells]

    def _check(self) -> None:
        options = self._options
        flag = "--residuals" if options.residuals else "--data"
        if options.is_fit and (len(self.outcomes) > 1 or self._goals.objectives.maximize[0]):
            raise ValueError(f"{flag} is for a run that minimizes one result, with no constraint columns")
        if options.is_fit and self._declarations.names:
            raise ValueError(f"{flag} reads a list of numbers, so it does not go with --pattern or --column")
        if self.shares_result_file and options.jobs > 1:
            names = "{id}" if options.scenarios is None else "{id} and a column of the scenarios"
            raise ValueError(f"with --jobs, evaluations would share the result file: put {names} in its name")

    @property
    def shares_result_file(self) -> bool:
        """Whether two simulations at once would write the same result file."""
        scenarios = self.inputs.scenarios
        simulations = [{"id": id_, **scenario.values} for id_ in (1, 2) for scenario in scenarios]
        for name in self._written_files:
            lies_outside = os.path.isabs(name) or Path(os.path.normpath(name)).parts[0] == os.pardir
            files = {self.inputs.written_file(name, values) for values in simulations}
            if (lies_outside or not self._options.needs_folders) and len(files) < len(simulations):
                return True
        return False

    def suits(self, record: Record) -> bool:
        """Return whether the run still has the space and the goals that this simulator was made for."""
        space = record.space
        has_same_parameters = space.description == self.space.description and space.retired == self.space.retired
        has_same_space = has_same_parameters and space.names == self.space.names and space.rules == self.space.rules
        return has_same_space and record.goals == self._goals and self.inputs.has_catalogs_of(record)

    def notes(self, record: Record) -> list[str]:
        """Return what the user should know before anything runs."""
        return [
            *memory.note_on_remembered(self._declarations, self._given),
            *self.inputs.notes,
            *self.fit.notes,
            *self.rounding.notes(),
            *self.notes_on_changes(record),
        ]

    def notes_on_changes(self, record: Record) -> list[str]:
        return memory.note_on_changes(record, self._identity)

    def remember(self, record: Record, has_succeeded: bool) -> None:
        """Keep the declarations with the run, and once it has given a result, this simulator's identity."""
        files_command = self._options.command if self._given.result_files else None
        memory.remember_declarations(record, self._declarations, files_command)
        if has_succeeded:
            memory.remember_identity(record, self._identity, self._precedents.to_table())
            self.fit.remember(record)

    def folder_of(self, scenario_place: int, folder: Path) -> Path:
        """Return the folder of one scenario within that of its point."""
        return folder if self._options.scenarios is None else folder / str(scenario_place + 1)

    def simulate(self, point: dict[str, Any], scenario: Scenario, folder: Path) -> Answer:
        """Run the program with the values of a point's placeholders, and keep its files in `folder`.

        Raises:
            OSError: If the program cannot be started.
            Stopped: If the loop stopped before it finished.
        """
        answer = self._simulate(point | scenario.values, folder)
        return checked(replace(answer, scenario=scenario.label), self.outcomes)

    def combine(self, answers: list[Answer]) -> Answer:
        """Return the answer of a point from those of its scenarios."""
        return checked(self.fit.weighed(combined(answers, self._goals, self._options.scenario_mean)), self.outcomes)

    def _simulate(self, values: dict[str, Any], folder: Path) -> Answer:
        options = self._options
        folder.mkdir(exist_ok=True)
        home = folder if options.needs_folders else Path()
        if options.needs_folders:
            self.inputs.write(folder, values)
        files = {name: self.inputs.written_file(name, values) for name in self._written_files}
        stamps = {file: stamp_of(home / file) for file in files.values()}
        try:
            code = self._processes.run(
                self.inputs.command(values),
                home=home,
                output=folder / OUTPUT,
                errors=folder / ERRORS,
                timeout=options.timeout,
            )
        except subprocess.TimeoutExpired:
            return Answer(folder, problem=f"no result within {options.timeout:g} seconds")
        stdout = Text(folder / OUTPUT, OUTPUT)
        stderr = Text(folder / ERRORS, ERRORS)
        if code:
            return Answer(folder, problem=f"{_ending(code)}: {likely_cause(stderr, stdout)}".removesuffix(": "))
        try:
            self._reader.refuse_reported_failure([stderr, stdout])
        except Unclear as problem:
            return Answer(folder, problem=str(problem))
        written = {
            name: Text(home / file, file)
            for name, file in files.items()
            if stamp_of(home / file) not in (None, stamps[file])  # an older file must not be read again
        }
        try:
            return self._read(written, stdout, stderr, folder)
        except Unclear as problem:
            complaint = f"; its errors end in {stderr.last_text[:SHOWN]!r}" if stderr.last_text else ""
            return Answer(folder, problem=f"{problem}{complaint}", is_misdeclared=isinstance(problem, NoSuchHeading))

    def _read(self, written: dict[str, Text], stdout: Text, stderr: Text, folder: Path) -> Answer:
        declarations = self._declarations
        remarks = []
        missing = [name for name in self._written_files if name not in written]
        if missing and not written and self._may_print_instead:
            remarks.append(f"this command does not write {missing[0]}, so its output is read; --forget settles that")
        elif missing:
            raise Unclear(f"it did not write {missing[0]}{self._hint_on(missing[0], folder)}")
        streams = {OUTPUT: stdout, ERRORS: stderr}
        tables = {
            name: streams[_STREAMS[column.file]] if column.file in _STREAMS else written[column.file]
            for name, column in declarations.columns.items()
        }
        result_files = [written[name] for name in dict.fromkeys(declarations.result_files) if name in written]
        output = Output(stdout, stderr, result_files, tables)
        if self.fit.has_curves:
            refuse_known_reports(result_files)
            return replace(self.fit.compare(output.result_texts, folder), remarks=tuple(remarks))
        reading = self._reader.read_fit(output) if self._options.residuals else self._reader.read(output)
        return Answer(
            folder,
            values=reading.values,
            residuals=reading.residuals,
            lines=reading.lines,
            remarks=(*remarks, *reading.remarks),
        )

    def _hint_on(self, missing: str, folder: Path) -> str:
        """Name a file of the same name elsewhere in the simulation's folder, since that may be the one meant."""
        name = os.path.basename(missing)
        for parent, _, files in os.walk(folder):
            place = os.path.relpath(os.path.join(parent, name), folder)
            if name in files and place != os.path.normpath(missing):
                return f", but there is {place}"
        return ""


def failure_details(folder: Path) -> list[str]:
    """Return the lines of a failed simulation's two streams that may explain it, under their headings."""
    lines = []
    for name in (OUTPUT, ERRORS):
        shown = excerpt(Text(folder / name, name))
        if shown:
            lines += [f"From {name}:", *(f"  {line}" for line in shown)]
    return lines


def _ending(code: int) -> str:
    if code < 0 and -code in signal.valid_signals():
        return f"exit code {code} ({signal.strsignal(-code)})"
    return f"exit code {code}"

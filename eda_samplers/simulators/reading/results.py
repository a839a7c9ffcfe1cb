"""Reads all results of one simulation: the declared ones from where they are said to be, and then the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from .declarations import Declarations
from .ending import remarks_on_ending
from .errors import (
    aborted_analysis,
    failed_measurements,
    is_crash,
    reported_trouble,
    says_not_converged,
    starts_as_error,
    unresolved_nonconvergence,
)
from .numbers import are_same
from .precedents import Precedents
from .residuals import read_residuals
from .tables import NoSuchHeading, read_column
from .text import Line, Text, Unclear, Value
from .undeclared import UndeclaredReader


@dataclass(frozen=True)
class Output:
    """What a simulation has left.

    Attributes:
        stdout: What it printed.
        stderr: What it printed as errors.
        result_files: The files that hold its results, if it does not print them.
        tables: The file of each declared column, by the name of its result.
    """

    stdout: Text
    stderr: Text
    result_files: list[Text] = field(default_factory=list)
    tables: dict[str, Text] = field(default_factory=dict)

    @property
    def result_texts(self) -> list[Text]:
        return self.result_files or [self.stdout]

    @property
    def logs(self) -> list[Text]:
        """The texts in which it may report trouble."""
        return [self.stderr, self.stdout, *self.result_files]


@dataclass(frozen=True)
class Reading:
    """The results of one simulation.

    Attributes:
        values: The numbers by name.
        lines: The line of each, or the first line of the residuals under the name "residuals".
        remarks: What the user should know about how they were read.
        residuals: The residuals of a fit.
    """

    values: dict[str, float] = field(default_factory=dict)
    lines: dict[str, Line] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    residuals: list[float] | None = None


class ResultReader:
    """Reads the outputs of one simulator.

    Args:
        declarations: What the user has said about them.
        outcomes: The results that every output must hold. A declared one that is not among them may be missing.
        parameters: The names of the parameters, which an output may repeat.
        precedents: How earlier evaluations printed the results. The reader adds to it.
    """

    def __init__(
        self,
        declarations: Declarations,
        outcomes: list[str],
        parameters: Sequence[str] = (),
        precedents: Precedents | None = None,
    ) -> None:
        self._precedents = Precedents() if precedents is None else precedents
        self._declarations = declarations
        self._outcomes = outcomes
        self._patterns = declarations.pattern_expressions()
        self._failure_marks = declarations.failure_expressions()
        declared = declarations.names
        undeclared = [name for name in outcomes if name not in declared]
        self._undeclared = UndeclaredReader(undeclared, [*declared, *parameters], needs_bare_line=bool(declared))

    def refuse_reported_failure(self, streams: list[Text]) -> None:
        """Raise Unclear if the simulator says in these streams that it failed, whatever its exit code."""
        for text in streams:
            for expression in self._failure_marks:
                line = expression.matching_line(text)
                if line is not None:
                    raise Unclear(f"--fail-if {expression.source!r} matches {line}")
        refuse_known_reports(streams)

    def read(self, output: Output) -> Reading:
        """Return every result.

        Raises:
            Unclear: If one is missing or in doubt.
        """
        try:
            return self._read(output)
        except Unclear as problem:
            reports = failed_measurements(output.stdout) | failed_measurements(output.stderr)
            own = [reports[name.lower()] for name in self._outcomes if name.lower() in reports]
            if own:
                raise Unclear(f"ngspice could not take a measurement: {own[0]}") from None
            if reports and not isinstance(problem, NoSuchHeading):
                raise Unclear(
                    f"ngspice could not take a measurement: {next(iter(reports.values()))}; {problem}"
                ) from None
            raise

    def _read(self, output: Output) -> Reading:
        refuse_known_reports(output.result_files)
        values = {}
        missing = {}
        remarks = []
        for name in self._declarations.names:
            try:
                value = self._read_declared(name, output)
                remarks += self._checked(name, value, output)
                values[name] = value
            except Unclear as problem:
                is_misdeclared = isinstance(problem, NoSuchHeading) and not self._precedents
                if name in self._outcomes or is_misdeclared:
                    raise
                missing[name] = math.nan
                remarks.append(f"{name} has no value, though the evaluation counts: {problem}")
        undeclared = self._undeclared.read(output.result_texts)
        for name, value in undeclared.items():
            remarks += self._checked(name, value, output)
        values |= undeclared
        for text in output.result_texts:
            holds_a_result = any(text.last_text.endswith(value.line.text.strip()) for value in values.values())
            if starts_as_error(text.last_text) and not holds_a_result:
                raise Unclear(f"its output ends in an error message: {text.last_line}")
        values = {name: values[name] for name in dict.fromkeys([*self._outcomes, *values])}
        remarks += [remark for value in values.values() for remark in value.remarks]
        if output.result_files or self._declarations.names:
            remarks += self._remarks_on_convergence(output.stdout)
        remarks += _remarks_on_trouble(output, values)
        if all(math.isfinite(values[name].number) for name in self._outcomes):
            self._precedents.learn(values)
        return Reading(
            values={name: value.number for name, value in values.items()} | missing,
            lines={name: value.line for name, value in values.items()},
            remarks=tuple(dict.fromkeys(remarks)),
        )

    def _checked(self, name: str, value: Value, output: Output) -> list[str]:
        """Return remarks on a value that may be cut short, or is printed otherwise than before. Or raise Unclear."""
        texts = [text for text in output.logs if text.name == value.line.file]
        remarks = [remark for text in texts for remark in remarks_on_ending(text, value)]
        return remarks + self._precedents.compare(name, value, is_declared=name in self._declarations.names)

    def _remarks_on_convergence(self, stdout: Text) -> list[str]:
        """Point out a solver's last word on convergence if it is bad, unless the user has said what a failure is."""
        report = None if self._failure_marks else unresolved_nonconvergence(stdout, after=0)
        if report is None:
            return []
        return [_despite(report)]

    def read_fit(self, output: Output) -> Reading:
        """Return the residuals. Those of several result files follow one another."""
        refuse_known_reports(output.result_files)
        parts = [read_residuals(text) for text in output.result_texts]
        residuals = [number for part in parts for number in part.numbers]
        return Reading(lines={"residuals": parts[0].line}, remarks=_remarks_on_trouble(output, {}), residuals=residuals)

    def _read_declared(self, name: str, output: Output) -> Value:
        column = self._declarations.columns.get(name)
        if column is not None:
            return read_column(output.tables[name], column.heading, column.statistic)
        expression = self._patterns[name]
        for texts in (output.result_files, [output.stdout], [output.stderr]):
            found = [value for value in map(expression.last_value, texts) if value is not None]
            rivals = [value for value in found if not are_same(value.number, found[0].number)]
            if rivals:
                raise Unclear(f"--pattern {name} matches both {found[0].line} and {rivals[0].line}")
            if found:
                return found[0]
        places = " or ".join([*(text.name for text in output.result_files), "its output"])
        raise Unclear(f"--pattern {name}: {expression.source!r} matches nothing in {places}")


def _remarks_on_trouble(output: Output, values: dict[str, Value]) -> tuple[str, ...]:
    """Point out an error that a program has reported although it exited with 0, as it does under many wrappers."""
    own_lines = {value.line.text.strip() for value in values.values()}
    reports = map(reported_trouble, output.logs)
    return tuple(_despite(report) for report in reports if report is not None and report not in own_lines)


def _despite(report: str) -> str:
    return f"the results count, although its output says: {report!r}; if that is a failure, add --fail-if"


def refuse_known_reports(texts: list[Text]) -> None:
    for text in texts:
        report = aborted_analysis(text)
        if report is not None:
            raise Unclear(f"ngspice aborted an analysis: {report}")
        if is_crash(text.last_text):
            raise Unclear(f"it crashed: {text.last_line}")
        if says_not_converged(text.last_text):
            raise Unclear(f"it did not converge: {text.last_line}")

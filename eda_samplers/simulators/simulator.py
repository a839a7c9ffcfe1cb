"""One simulation: its inputs are filled in, the program runs, and its results are read."""

import os
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .options import RunOptions
from .process import Processes
from .results import Unclear, last_line, read_residuals, read_results
from .templates import Placeholders, Template, relocated

OUTPUT = "stdout.txt"
ERRORS = "stderr.txt"


@dataclass(frozen=True)
class Answer:
    """What a simulation gave.

    Attributes:
        values: The results by name.
        residuals: The residuals of a fit.
        problem: Why it failed. It is empty after a success.
        source: The output that the numbers came from.
    """

    values: dict[str, float] = field(default_factory=dict)
    residuals: list[float] | None = None
    problem: str = ""
    source: str = ""


class Simulator:
    """A command, with its templates and its way to give results.

    Args:
        options: What the user has chosen.
        parameters: The names of the parameters.
        outcomes: The names of the results that the output must hold.
        processes: What starts the program.
    """

    def __init__(self, options: RunOptions, parameters: list[str], outcomes: list[str], processes: Processes) -> None:
        self.parameters = parameters
        self.outcomes = outcomes
        self._options = options
        self._processes = processes
        self._templates = [Template(path) for path in options.templates]
        self._words = list(options.command)
        if self._templates:
            self._words = relocated(self._words, self._templates, options.result_file)
        self._placeholders = Placeholders(parameters)
        self._has_named = False  # once it has named its results, a number without a name is none
        self._check()

    @property
    def shares_result_file(self) -> bool:
        """Whether two simulations at once would write the same result file."""
        file = self._options.result_file
        if not file or "{id}" in file:
            return False
        return not self._templates or os.path.isabs(file)

    def notes(self) -> list[str]:
        """Return what the user should know of the inputs."""
        texts = [*self._words, *(template.text for template in self._templates)]
        used = set().union(*map(self._placeholders.names_in, texts))
        where = "neither the command nor a template has" if self._templates else "the command has no"
        return [f"{where} {{{name}}}, so that parameter has no effect" for name in self.parameters if name not in used]

    def _check(self) -> None:
        for word in self._words:
            if re.fullmatch(r"([\w-]+=)?\{\w+\}", word) and not self._placeholders.names_in(word):
                raise ValueError(f"{word} names no parameter; expected one of {', '.join(self.parameters)}")
        files = [OUTPUT, ERRORS, *(template.path.name for template in self._templates)]
        repeated = [name for name in files if files.count(name) > 1]
        if repeated:
            raise ValueError(f"--template: an evaluation's folder can hold only one file named {repeated[0]}")
        if self.shares_result_file and self._options.jobs > 1:
            raise ValueError("with --jobs, evaluations would share the result file: put {id} in its name")

    def evaluate(self, values: dict[str, Any], folder: Path) -> Answer:
        """Run the program with these values of the placeholders, and keep its files in `folder`.

        Raises:
            OSError: If the program cannot be started.
            Stopped: If the loop stopped before it finished.
        """
        options = self._options
        for template in self._templates:
            template.write(folder, self._placeholders, values)
        home = folder if self._templates else Path()
        file = home / self._placeholders.fill(options.result_file, values) if options.result_file else None
        before = _stamp(file) if file else None
        words = [self._placeholders.fill(word, values) for word in self._words]
        output = folder / OUTPUT
        errors = folder / ERRORS
        try:
            code = self._processes.run(words, home=home, output=output, errors=errors, timeout=options.timeout)
        except subprocess.TimeoutExpired:
            return Answer(problem=f"no result within {options.timeout:g} seconds")
        if code:
            return Answer(problem=f"exit code {code}: {_last_line(errors) or _last_line(output)}".rstrip(": "))
        if file and _stamp(file) in (None, before):
            return Answer(problem=f"it did not write {options.result_file}")
        try:
            return self._read(file or output)
        except Unclear as problem:
            complaint = _last_line(errors)
            return Answer(problem=f"{problem}; its errors end in {complaint!r}" if complaint else str(problem))

    def _read(self, path: Path) -> Answer:
        with open(path, "rb") as file:
            if self._options.residuals:
                reading = read_residuals(file)
                return Answer(residuals=reading.numbers, source=reading.source)
            reading = read_results(file, self.outcomes, self._has_named)
        self._has_named |= reading.by_name
        return Answer(dict(zip(self.outcomes, reading.numbers, strict=True)), source=reading.source)


def _last_line(path: Path) -> str:
    with open(path, "rb") as file:
        return last_line(file)


def _stamp(file: Path) -> tuple[int, ...] | None:
    """Return something that changes when the file is written, or None if there is no such file."""
    if not file.is_file():
        return None
    status = file.stat()
    return status.st_mtime_ns, status.st_size, status.st_ino

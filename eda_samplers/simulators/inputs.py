"""The command and the files that a simulator is given, with their placeholders."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..common.arrays import Array
from ..record.catalog import Catalog, catalogs_of
from ..record.record import Record
from ..study.study import Study
from .folders import is_own_file
from .formats import Format
from .memory import digest_of, script_digests
from .options import RunOptions
from .placeholders import Fillable, Placeholder, Placeholders, names_in_braces
from .scenarios import Scenario, read_scenarios
from .templates import TemplateFile, link_surroundings, read_templates, stamp_of

_LONE_PLACEHOLDER = re.compile(r"([\w-]+=)?\{\w+\}")
_SHELLS = {"sh", "bash", "dash", "ksh", "zsh"}
_SHELL_SYNTAX = re.compile(r"""[;&|<>$`\\"'()\n]""")


@dataclass(frozen=True)
class FilledFile:
    """An input file before and after its placeholders were filled."""

    name: str
    template: str
    text: str


class Inputs:
    """Prepares each simulation.

    Args:
        options: What the user has chosen.
        study: The run. Its file is no input, even if it lies in a template folder.
        written_files: The files that the simulator writes its results to. Their names may have placeholders.

    Attributes:
        scenarios: What each point is simulated for. Without a sheet, that is one scenario with no label.
        notes: What the user should know about the inputs.

    Raises:
        ValueError: If the command has an unknown placeholder, or the templates or the scenarios are not valid.
    """

    def __init__(self, options: RunOptions, study: Study, written_files: list[str]) -> None:
        parameters = study.record.space.names
        self._options = options
        self._run_path = study.path
        self._parameters = parameters
        self._catalogs = catalogs_of(study.record)
        self._templates = read_templates(options.templates, self._is_no_input)
        words = list(options.command)
        if options.templates:
            words = self._templates.relocated(words, written_files)
        else:  # a simulation's folder then has all of this one, but nothing above it
            words = [os.path.abspath(word) if options.needs_folders and _is_above(word) else word for word in words]
        file_texts = [file.content.text for file in self._templates.files if file.content is not None]
        texts = [*words, *file_texts]
        self.notes: list[str] = []
        self.scenarios = self._read_scenarios([*texts, *written_files])

        names = [*parameters, "id", *self.scenarios[0].values]
        details = [heading for catalog in self._catalogs for heading in catalog.cells if heading not in names]
        self._placeholders = Placeholders(names, texts, options.fill_formats, details)
        self._words = [self._placeholders.fillable(word) for word in words]
        self._written_files = {name: self._placeholders.fillable(name) for name in written_files}
        self._files = [(file, self._fillable_of(file)) for file in self._templates.files]
        self._check([*names, *details])
        self.notes += self._notes_on_placeholders()

    def _is_no_input(self, path: Path) -> bool:
        return is_own_file(path, self._run_path, self._options.keep) or path.name == ".git"

    def _read_scenarios(self, texts: list[str]) -> list[Scenario]:
        options = self._options
        if options.scenarios is None:
            return [Scenario("", {})]
        wanted = set().union(*map(names_in_braces, texts)) - {"id", *self._parameters}
        sheet = read_scenarios(options.scenarios, options.scenario_reading, wanted, self._parameters)
        self.notes += sheet.notes
        return sheet.scenarios

    def _fillable_of(self, file: TemplateFile) -> Fillable | None:
        return None if file.content is None else self._placeholders.fillable(file.content.text)

    def _filled_placeholders(self) -> list[Placeholder]:
        """Return the placeholders of the command and the templates."""
        fillables = [*self._words, *(fillable for _, fillable in self._files if fillable is not None)]
        return [placeholder for fillable in fillables for placeholder in fillable.filled]

    def formats(self) -> dict[str, list[Format]]:
        """Return the different formats of each parameter that has any."""
        formats: dict[str, list[Format]] = {}
        for placeholder in self._filled_placeholders():
            if placeholder.format is not None and placeholder.name in self._parameters:
                known = formats.setdefault(placeholder.name, [])
                if placeholder.format not in known:
                    known.append(placeholder.format)
        return formats

    def _check(self, names: list[str]) -> None:
        for word in self._words:
            if _LONE_PLACEHOLDER.fullmatch(word.text) and not word.filled:
                expected = ", ".join(name for name in names if name != "id")
                raise ValueError(f"{word.text} names no parameter; expected one of {expected}")
        cells = {heading: texts for catalog in self._catalogs for heading, texts in catalog.cells.items()}
        cells |= {name: [each.values[name] for each in self.scenarios] for name in self.scenarios[0].values}
        cells["id"] = ["1"]
        self._refuse_cells_as_code(cells)
        for placeholder in self._filled_placeholders():
            if placeholder.format is not None and placeholder.name not in self._parameters:
                lost = [text for text in cells[placeholder.name] if not placeholder.format.shows(text)]
                if lost:
                    raise ValueError(f"{placeholder} cannot show {lost[0]!r}")

    def _refuse_cells_as_code(self, cells: dict[str, list[str]]) -> None:
        """Refuse a sheet's cell that a shell would run, if it is filled into the script of `sh -c`."""
        command = self._options.command
        for program, flag, script in zip(command, command[1:], self._words[2:], strict=False):
            if os.path.basename(program) not in _SHELLS or not re.fullmatch("-[a-z]*c", flag):
                continue
            for name in sorted({placeholder.name for placeholder in script.filled} - set(self._parameters)):
                unsafe = [text for text in cells[name] if _SHELL_SYNTAX.search(text)]
                if unsafe:
                    advice = f"pass it as an argument, as in: {program} {flag} '... \"$1\"' {program} {{{name}}}"
                    raise ValueError(f"the shell would take {unsafe[0]!r} in {{{name}}} for code; {advice}")

    def _notes_on_placeholders(self) -> list[str]:
        used = {placeholder.name for placeholder in self._filled_placeholders()}
        for catalog in self._catalogs:
            if not used.isdisjoint(catalog.cells):  # a candidate's name stands for all its settings
                used.update(self._parameters[column] for column in catalog.columns)
        where = "neither the command nor a template has" if self._options.templates else "the command has no"
        unused = [name for name in self._parameters if name not in used]
        notes = [f"{where} {{{name}}}, so that parameter has no effect" for name in unused]
        for word in self._words:
            notes += self._placeholders.notes(word, "the command")
        for file, fillable in self._files:
            if fillable is not None:
                notes += self._placeholders.notes(fillable, str(file.source))
        return list(dict.fromkeys(notes))

    def identity(self) -> dict[str, str]:
        """Return a hash of each part of the simulator, under the words that a message has for it."""
        options = self._options
        templates = self._templates.digests
        sources = {file.source.resolve() for file in self._templates.files}
        scripts = script_digests(options.command)
        rows = sorted(sorted(scenario.values.items()) for scenario in self.scenarios)
        return {
            "the command": digest_of(options.command),
            "the list of templates": digest_of(sorted(templates)),
            "the set of scenarios": digest_of(rows),
            "the choice of --scenario-mean": digest_of(options.scenario_mean),
            **{f"the template {name}": digest for name, digest in templates.items()},
            **{f"the file {name}": digest for name, digest in scripts.items() if Path(name).resolve() not in sources},
        }

    def changed_files(self) -> list[str]:
        """Return the files that were edited since the start, and that are copied anew for each simulation."""
        copied = [file for file in self._templates.files if file.content is None]
        return [str(file.source) for file in copied if stamp_of(file.source) != file.stamp]

    def details_of(self, row: Array) -> dict[str, str]:
        """Return the further cells, such as a name, that the run has for a point's candidate or its choices."""
        details: dict[str, str] = {}
        for catalog in self._catalogs:
            (entry,) = catalog.entries_of(row[None])
            if entry is not None:
                details |= {heading: texts[entry] for heading, texts in catalog.cells.items()}
        return details

    def has_catalogs_of(self, record: Record) -> bool:
        """Return whether a run still has the candidates and the details that these inputs were made for."""

        def content(catalogs: list[Catalog]) -> list[Any]:
            return [(catalog.rows.tobytes(), catalog.cells) for catalog in catalogs]

        return content(catalogs_of(record)) == content(self._catalogs)

    def command(self, values: Mapping[str, Any]) -> list[str]:
        return [word.fill(values) for word in self._words]

    def written_file(self, name: str, values: Mapping[str, Any]) -> str:
        """Return the name that one of the `written_files` has in the simulation with these values."""
        return self._written_files[name].fill(values)

    def filled_files(self, values: Mapping[str, Any]) -> list[FilledFile]:
        """Return the files that have placeholders."""
        return [
            FilledFile(file.places[0], fillable.text, fillable.fill(values))
            for file, fillable in self._files
            if fillable is not None and fillable.filled
        ]

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        """Make an empty folder the place where the simulation with these values can run."""
        if not self._options.templates:
            written = [self.written_file(name, values) for name in self._written_files]
            link_surroundings(folder, written, self._is_no_input)
        self._templates.write_structure(folder)
        for file, fillable in self._files:
            file.write(folder, None if fillable is None else fillable.fill(values))


def _is_above(word: str) -> bool:
    """Return whether a word of the command is a relative path to something outside the present folder."""
    return os.path.normpath(word).split(os.sep)[0] == os.pardir and os.path.exists(word)

"""Gives a run its related studies, from run files and sheets."""

import math
import os
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..record.outcomes import Outcomes
from ..record.reading_related import column_of, study_of_record
from ..record.record import Record
from ..record.related import RelatedStudy, matched
from ..sheets.conventions import Conventions
from ..sheets.fields import BLANKS, Fields
from ..sheets.files import Sheet, Vocabulary, read_open_table
from ..sheets.layout import Layout
from ..sheets.options import ReadingOptions
from ..sheets.states import State, read_states
from ..sheets.table import Row
from ..sheets.text import plain, trimmed
from ..storage.run_file import read_run
from .study import Study


def add_related(study: Study, paths: Sequence[str], reading: ReadingOptions, *, drop_others: bool = False) -> list[str]:
    """Copy earlier studies into a run. One from the same path as before replaces that.

    Args:
        study: The run, which is not saved.
        paths: Run files, or sheets whose results have the run's headings and directions.
        reading: How to read the sheets.
        drop_others: Drop the related studies that the run has so far.

    Returns:
        What the user should know about the reading, and what cannot be used.

    Raises:
        ValueError: If a file cannot be read or is the run itself, or if the run's algorithm cannot use it.
    """
    if not paths and not drop_others:
        return []
    record = study.record
    studies = [] if drop_others else list(record.related)
    notices = []
    for path in dict.fromkeys(map(os.path.normpath, paths)):
        if os.path.realpath(path) == os.path.realpath(study.path):
            raise ValueError(f"--related {path}: that is the run itself")
        if _is_run_file(path):
            earlier = study_of_record(path, read_run(path)[0])
        else:
            sheet = Sheet.load(path, reading)
            with sheet.named_in_errors():
                earlier, guesses = _study_of_sheet(path, sheet, record)
            notices += [f"{path}: {guess}" for guess in guesses]
        studies = [*(each for each in studies if each.name != path), earlier]
        notices += matched(earlier, record.space, record.goals).remarks
    record.related = tuple(studies)
    study.optimizer = type(study.optimizer).from_record(record, study.driver.cache())
    return notices


def _is_run_file(path: str) -> bool:
    """Return whether a file is a run, or is named like one. A workbook is a zip archive too."""
    if path.endswith(".eda"):
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return "run.json" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def _study_of_sheet(name: str, sheet: Sheet, record: Record) -> tuple[RelatedStudy, list[str]]:
    """Return the rows that have a result, and the guesses that reading has taken."""
    layout = Layout.of(record)
    known = [*layout.parameters, *layout.measured, *Vocabulary.of(record).labels]
    found = read_open_table(sheet, layout.results, layout.aliases, known)
    table = found.matched(layout)
    conventions = Conventions.of(record)
    fields = Fields(table, record.space, conventions, is_first=False)
    fields.settle_percentages({})
    states = read_states(table, conventions)
    settings: dict[str, list[Any]] = {parameter: [] for parameter in layout.parameters if parameter in table.places}
    lines = []
    for row in table.rows:
        try:
            line = _results(fields, row, layout, states.get(row.number, State.FINISHED))
            if any(value is not None for value in line):
                lines.append(line)
                for parameter, cells in settings.items():
                    cells.append(_setting(fields, row, parameter, conventions))
        except ValueError as error:
            raise ValueError(f"{row.place}, {error}") from None
    if not lines:
        raise ValueError("no row has a result")
    is_told = np.array([[value is not None for value in line] for line in lines])
    outcomes = Outcomes.of(record.goals.outcomes, np.array(lines, float), is_told=is_told)
    columns = {parameter: column_of(cells) for parameter, cells in settings.items()}
    earlier = RelatedStudy(name, columns, record.goals.with_infinite_losses_failed(outcomes), record.goals.objectives)
    notices = [*found.notices, *fields.notices]
    if table.others:
        notices.append(f"these columns are not used: {', '.join(table.others.values()):.300}")
    return earlier, list(dict.fromkeys(notices))


def _results(fields: Fields, row: Row, layout: Layout, state: State) -> list[float | None]:
    """Return a row's measured values, with NaN for a failure and None where there is none."""
    if state is State.UNFINISHED:
        return [None] * len(layout.measured)
    if state is State.FAILED:
        return [math.nan] * len(layout.measured)
    return [fields.result(row, name, expected=None) if name in fields.places else None for name in layout.measured]


def _setting(fields: Fields, row: Row, name: str, conventions: Conventions) -> Any:
    """Return a number or a label, which need not be one of the run's. An empty cell gives NaN."""
    column = fields.space.names.index(name)
    cell = fields.cell(row, name)
    labels = fields.labels.get(name)
    if labels is not None and labels.knows(cell):
        return labels.parameter.choices[int(fields.setting(row, column, expected=None))]
    if plain(cell) in BLANKS and name not in conventions.blank_is_zero:
        return math.nan
    if labels is not None:
        return trimmed(cell)
    return fields.setting(row, column, expected=None)

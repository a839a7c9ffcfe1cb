"""Gives a choice its descriptors: from a sheet of them, a list of candidates, or the columns that it determines."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.wording import counted
from ...record.catalog import own_heading, store_choice_details
from ...record.record import Record
from ...sheets.cells import Labels, Numbers, is_number, note_text
from ...sheets.files import Sheet, read_open_table
from ...sheets.identities import holds_names
from ...sheets.layout import Layout
from ...sheets.roles.columns import PLACEHOLDERS
from ...sheets.roles.headings import names_a_code, names_an_identity
from ...sheets.roles.verdicts import listed
from ...sheets.text import plain, trimmed
from ...space import Space
from ...space.parameters import Categorical, Parameter
from ..candidates import CandidateList
from ..candidates.choice import CHOICE_KEY

MOST_CLASSES = 12  # a text with so few values sorts the choices into classes, and each class is a descriptor

Details = Mapping[str, Mapping[Any, str]]  # the text of each choice, by heading and choice


@dataclass(frozen=True)
class DescriptorSheet:
    """A sheet with a row for each choice.

    Attributes:
        name: What messages call it.
        labels: The choices, as it writes them.
        cells: The texts of its other columns, by heading.
    """

    name: str
    labels: list[str]
    cells: dict[str, list[str]]
    notices: list[str]

    @classmethod
    def read(cls, sheet: Sheet, parameter: str, known: Sequence[str]) -> "DescriptorSheet":
        """Read the sheet for a parameter, some of whose choices may be known. Raises ValueError if it is wrong."""
        with sheet.named_in_errors():
            table = read_open_table(sheet, known=[parameter, *known])
            headings = {place: own_heading(table.header[place]) for place in table.places.values()} | table.others
            if not table.rows or len(headings) < 2:
                raise ValueError("expected a column of the choices, and columns of numbers that describe them")
            texts = {headings[place]: list(map(trimmed, table.column(place))) for place in sorted(headings)}
            key = _key_heading(texts, parameter, known)
            labels = texts[key]
            for label, count in Counter(labels).items():
                if count > 1 or not label:
                    problem = f"it has {label!r} in {counted(count, 'row')}"
                    raise ValueError(f"column {key!r} must name each choice once, but {problem}")
            numbers = table.numbers()
            cells = {
                heading: [_text(cell, numbers) for cell in table.column(place)]
                for place, heading in sorted(headings.items())
                if heading != key
            }
        return cls(sheet.name, labels, cells, table.notices)

    def details(self, parameter: Categorical) -> dict[str, dict[Any, str]]:
        """Return the texts of the parameter's choices. Raises ValueError if one has no row."""
        labels = Labels(Categorical(self.labels), Numbers([], delimiter=",", decimal="."))
        lacking = [str(choice) for choice in parameter.choices if not labels.knows(choice)]
        if lacking:
            raise ValueError(f"{self.name}: there is no row for {listed(lacking)}")
        rows = {choice: labels.read(choice) for choice in parameter.choices}
        return {heading: {choice: texts[row] for choice, row in rows.items()} for heading, texts in self.cells.items()}


def _text(cell: Any, numbers: Numbers) -> str:
    """Return a cell's text. A number is written in the one way that needs no knowledge of the file."""
    return f"{numbers.read(cell):.15g}" if is_number(cell) and "," in str(cell) else note_text(cell, numbers)


def _key_heading(texts: dict[str, list[str]], parameter: str, known: Sequence[str]) -> str:
    """Return the column that has most of the known choices, or else the parameter's name, or else holds names."""
    forms = set(map(plain, known))

    def merits(heading: str) -> tuple[int, bool, bool]:
        found = len(forms.intersection(map(plain, texts[heading])))
        has_text = not all(map(is_number, texts[heading]))
        return found, plain(heading) == plain(parameter), has_text and holds_names(heading, texts[heading])

    return max(texts, key=merits)


@dataclass
class Describer:
    """Adds descriptors to parameters.

    Attributes:
        parameters: The run's parameters, which it replaces.
        details: What sheets of descriptors say about each parameter's choices.
        notices: What the user should know.
    """

    parameters: dict[str, Parameter]
    details: dict[str, Details] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def _choice(self, name: str) -> Categorical:
        parameter = self.parameters.get(name)
        if not isinstance(parameter, Categorical):
            choices = [key for key, each in self.parameters.items() if isinstance(each, Categorical)]
            raise ValueError(f"--descriptors: {name!r} is not a choice; the run has {choices!r:.300}")
        return parameter

    def _set(self, name: str, descriptors: Array) -> None:
        parameter = self._choice(name)
        self.parameters[name] = type(parameter)(parameter.choices, descriptors=descriptors, when=parameter.when)

    def use_sheet(self, name: str, sheet: DescriptorSheet) -> None:
        """Take a parameter's descriptors from a sheet. Raises ValueError if it lacks a choice, or has no numbers."""
        parameter = self._choice(name)
        self.details[name] = sheet.details(parameter)
        self.notices += sheet.notices
        if not self.use_details(name, self.details[name]):
            raise ValueError(f"{sheet.name}: no column has numbers that describe the choices of {name}")
        unused = len(sheet.labels) - len(parameter.choices)
        if unused > 0:
            self.notices.append(f"rows of {sheet.name} that are no choice of {name} are not used: {unused} here")

    def use_list(self, candidates: CandidateList) -> None:
        """If a list has become a choice, take its descriptors from the columns that would have been parameters."""
        if candidates.choice is not None:
            choices = self._choice(candidates.choice).choices
            headings = [each for each in candidates.metadata[CHOICE_KEY]["described"] if each in candidates.cells]
            details = {heading: dict(zip(choices, candidates.cells[heading], strict=True)) for heading in headings}
            self.use_details(candidates.choice, details)

    def use_details(self, name: str, details: Details) -> bool:
        """Make descriptors of the columns that hold numbers or classes, and return whether there are any."""
        choices = self._choice(name).choices
        columns = {}
        for heading, by_choice in details.items():
            values = _descriptor_columns(heading, [by_choice.get(choice, "") for choice in choices])
            if values is not None:
                columns[heading] = values
        if not columns:
            return False
        self.notices.append(f"the choices of {name} are described by {listed(list(columns))}")
        with_gaps = [heading for heading, values in columns.items() if np.isnan(values).any()]
        if with_gaps:
            self.notices.append(f"where a choice of {name} lacks {listed(with_gaps)}, the median is used")
        table = np.hstack(list(columns.values()))
        self._set(name, np.where(np.isnan(table), np.nanmedian(table, axis=0), table))
        return True

    def use_determined(self, details: Mapping[str, Details]) -> None:
        """Describe each choice that has no descriptors yet by the columns of a sheet that it determines."""
        for name, columns in details.items():
            parameter = self.parameters.get(name)
            if isinstance(parameter, Categorical) and parameter.descriptors is None:
                self.use_details(name, columns)

    def keep_earlier(self, old: Space) -> None:
        """Give each choice that has no descriptors those that it had. A new choice gets their medians."""
        for column, name in enumerate(old.names):
            table = old.descriptors(column)
            before = old.labellers[column]
            after = self.parameters[name]
            if table is None or not isinstance(before, Categorical) or not isinstance(after, Categorical):
                continue
            if after.descriptors is not None:
                continue
            medians = np.median(table, axis=0)
            rows = [table[before.index(choice)] if choice in before else medians for choice in after.choices]
            self._set(name, np.array(rows))
            new = [str(choice) for choice in after.choices if choice not in before]
            if new:
                advice = f"give all of them with --descriptors {name} FILE"
                self.notices.append(f"the descriptors of {listed(new)} are unknown, and count as the medians; {advice}")

    def store(self, record: Record) -> None:
        """Keep the texts of the sheets, such as a catalogue number, to show them beside each choice."""
        taken = set(map(plain, [*record.space.names, *Layout.of(record).measured]))
        for name, details in self.details.items():
            names = {
                heading: dict(texts)
                for heading, texts in details.items()
                if plain(heading) not in taken and holds_names(heading, list(texts.values()))
            }
            if names:
                store_choice_details(record, name, names)


def _descriptor_columns(heading: str, texts: list[str]) -> Array | None:
    """Return a column's numbers with NaN in its gaps, or an indicator for each of its classes, or None for names."""
    filled = [text for text in texts if plain(text) not in ("", *PLACEHOLDERS)]
    if len(filled) < len(texts) / 2 or names_a_code(heading) or names_an_identity(heading):
        return None
    if all(map(is_number, filled)):
        numbers = Numbers([], delimiter=",", decimal=".")
        return np.array([[numbers.read(text) if is_number(text) else math.nan] for text in texts])
    classes = list(dict.fromkeys(texts))
    if not 1 < len(classes) <= min(MOST_CLASSES, len(texts) / 2):
        return None
    return np.array([[float(text == each) for each in classes] for text in texts])

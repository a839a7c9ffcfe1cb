"""What a list of candidates becomes in a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...record.catalog import store_choice_details
from ...record.record import Record
from ...sheets.conventions import Conventions
from ...sheets.layout import Layout
from ...sheets.text import plain
from ...space.parameters import Parameter


@dataclass(frozen=True)
class CandidateList:
    """A list as a run takes it. Build or change the optimizer with its first three attributes, and then `store` it.

    Attributes:
        parameters: The run's parameters, with what the list adds or replaces.
        points: The argument `candidates=`. It is None if the list has become a choice.
        fill: The value that an added parameter had in the earlier points.
        notices: What the user should know.
        cells: The list's columns that are no parameters, by heading.
        choice: The parameter that the list has become, if any.
        percent: The factor of each column's percentages.
        metadata: What else to keep with the run.
    """

    parameters: dict[str, Parameter]
    points: Any = None
    fill: dict[str, Any] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    choice: str | None = None
    percent: Mapping[str, float] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)

    def store(self, record: Record) -> None:
        """Keep the list's names and other cells with the run."""
        taken = set(map(plain, ["id", *Layout.of(record).measured]))
        cells = {_own_heading(heading, taken): texts for heading, texts in self.cells.items()}
        if self.choice is None:
            record.candidate_notes = cells
        else:
            choices = self.parameters[self.choice].choices  # type: ignore[union-attr]
            details = {heading: dict(zip(choices, texts, strict=True)) for heading, texts in cells.items()}
            store_choice_details(record, self.choice, details)
        record.metadata |= self.metadata
        conventions = Conventions.of(record)
        replace(conventions, percent={**self.percent, **conventions.percent}).store(record)


def _own_heading(heading: str, taken: set[str]) -> str:
    """Rename a column of the list that a sheet of the run has too, such as the id."""
    return f"candidate {plain(heading)}" if plain(heading) in taken else heading


def repeated_rows_notice(count: int) -> list[str]:
    return [f"rows of the list that repeat an earlier row in every cell count once: {count} here"] if count else []


def unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name

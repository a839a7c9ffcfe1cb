"""Applies the goals that `change` was given. Each flag or table replaces all goals of its kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...record.goal_changes import GoalArguments
from ...record.record import Record
from ...sheets.cells import Numbers, is_percentage
from ...sheets.conventions import Conventions
from ...sheets.fields import BLANKS
from ...sheets.layout import Layout
from ...sheets.options import ReadingOptions
from ...sheets.text import plain
from ..study import Study
from .description import Description, ranges_by_name
from .outcome_bounds import remarks_on_unused_bounds


def change_study_goals(study: Study, stated: Description, reading: ReadingOptions) -> list[str]:
    """Replace the goals that are stated, and return notices. Raises ValueError if they are wrong."""
    record = study.record
    arguments = _arguments(record, stated)
    if arguments == GoalArguments(stem=arguments.stem):
        return []
    censored = reading.censored or Conventions.of(record).censored
    numbers = Numbers([], delimiter=",", decimal=reading.decimal, censored=censored)

    def read(note: str) -> float | None:
        value = None if plain(note) in BLANKS else numbers.result(note)
        if value is not None and is_percentage(note) and reading.percent == "fraction":
            return value / 100
        return value

    remarks = study.change_goals(arguments, read)
    return remarks + remarks_on_unused_bounds(record)


def _arguments(record: Record, stated: Description) -> GoalArguments:
    present = record.goals.objectives
    if stated.result is not None and stated.objectives is None and stated.maximize is None and len(present) == 1:
        stated = replace(stated, objectives={stated.result: present.directions[0]}, result=None)
    stated = stated.normalized()
    has_limits = bool(stated.limits) or stated.clears_limits
    return GoalArguments(
        objectives=_as_in_run(record, stated.objectives),
        maximize=stated.maximize,
        thresholds=_as_in_run(record, stated.thresholds),
        outcome_constraints=_as_in_run(record, ranges_by_name(stated.limits) if has_limits else None),
        outcome_bounds=_as_in_run(record, None if stated.bounds is None else ranges_by_name(stated.bounds)),
        stem="result",
    )


def _as_in_run(record: Record, by_name: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """Spell each name as the outcome or the note that it stands for. As in sheets, case and a unit may differ."""
    if by_name is None:
        return None
    noted = [heading for notes in record.notes.values() for heading in notes]
    headings = list(dict.fromkeys([*record.outcome_names, *noted]))
    spelled = {}
    for name, value in by_name.items():
        places = Layout([], [name], limits=[], aliases={}).match(headings).get(name, [])
        if name not in headings and len(places) > 1:
            raise ValueError(
                f"{name!r} could be any of {[headings[place] for place in places]}: give its whole heading"
            )
        heading = headings[places[0]] if name not in headings and places else name
        if heading in spelled:
            raise ValueError(f"{heading!r} is given twice, in two spellings")
        spelled[heading] = value
    return spelled

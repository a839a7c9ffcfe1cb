"""A list of candidates beside free settings, as one of 2,000 compounds at any temperature.

The list becomes one choice. The columns that would be its parameters are noted as those that describe it.
"""

import itertools
import re
from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...record.catalog import CANDIDATE_ID, catalogs_of, own_heading
from ...record.record import Record
from ...sheets.cells import Numbers, is_number, note_text
from ...sheets.identities import holds_names
from ...sheets.table import Row, Table
from ...sheets.text import plain
from ...space.parameters import Categorical, Parameter
from .lists import CandidateList, repeated_rows_notice, unused

CHOICE_KEY = "candidate_list"  # in the record's metadata
_NUMBER = re.compile(r" \(\d+\)$")  # after a name that is repeated
UNNAMED = "candidate"  # the parameter for a list that has no column of names


@dataclass(frozen=True)
class _Plan:
    """How a list becomes a choice.

    Attributes:
        name: The name of the parameter.
        is_column: Whether the list has a column of that name. Otherwise a row is named by its cells.
        described: The headings of the columns that describe the rows.
    """

    name: str
    is_column: bool
    described: list[str]


def as_choice(table: Table, parameters: dict[str, Parameter], record: Record | None) -> CandidateList:
    """Replace the parameters that the list has by one whose choices are its rows."""
    headings = {place: name for name, place in table.places.items()} | table.others
    places = {own_heading(headings[place]): place for place in sorted(headings)}
    lines = _distinct_lines(table)
    notices = table.notices + repeated_rows_notice(len(table.rows) - len(lines))
    table = replace(table, rows=list(lines.values()))
    columns = {heading: [line[place] for line in lines] for heading, place in places.items()}

    if record is None:
        plan = _first_plan(table, parameters, columns)
        others = {name: parameter for name, parameter in parameters.items() if name not in table.places}
    else:
        plan = _earlier_plan(record, table, parameters, columns)
        others = parameters
    numbers = table.numbers()
    for heading in plan.described:
        columns[heading] = [_unambiguous_text(cell, numbers) for cell in table.column(places[heading])]
    texts = columns.pop(plan.name) if plan.is_column else _joined([columns[each] for each in plan.described or columns])
    names = _made_distinct(texts, *_comparable_cells(record, plan.name, columns))
    earlier = parameters.get(plan.name)
    choice = Categorical(_like_choices(names, earlier), when=None if earlier is None else earlier.when)

    renamed = [name for name, text in zip(names, texts, strict=True) if name != text]
    if renamed:
        notices.append(f"names in the list that are missing or repeated get a number, as in {renamed[0]!r}")
    if record is None and others:
        combined = f"so each of its {len(names)} rows is a choice of {plan.name!r} that goes with any such setting"
        notices.append(f"the list has no column for {', '.join(others):.200}, {combined}")
    return CandidateList(
        parameters={plan.name: choice, **others} if record is None else {**others, plan.name: choice},
        notices=notices,
        cells={heading: cells for heading, cells in columns.items() if any(cells)},
        choice=plan.name,
        metadata={CHOICE_KEY: asdict(plan)},
    )


def _distinct_lines(table: Table) -> dict[tuple[str, ...], Row]:
    """Return the first row that has each line of texts."""
    numbers = table.numbers()
    lines: dict[tuple[str, ...], Row] = {}
    for row in table.rows:
        lines.setdefault(tuple(note_text(cell, numbers) for cell in row.cells), row)
    return lines


def _unambiguous_text(cell: Any, numbers: Numbers) -> str:
    """Return a cell's text, with any number written so that it can be read without knowing the file."""
    if is_number(cell) and "%" not in str(cell):
        return f"{numbers.read(cell):.15g}"
    return note_text(cell, numbers)


def _first_plan(table: Table, parameters: dict[str, Parameter], columns: dict[str, list[str]]) -> _Plan:
    """Name the rows by the first column of names. One that is a parameter already is preferred, and ids come last."""
    listed = {name: parameter for name, parameter in parameters.items() if name in table.places}
    _check_ranges(table, listed)
    with_names = [heading for heading, texts in columns.items() if holds_names(heading, texts)]
    with_names = [heading for heading in with_names if isinstance(listed.get(heading), Categorical | None)]
    name = min(with_names, key=lambda heading: (heading not in listed, heading == CANDIDATE_ID), default=None)
    described = [heading for heading in listed if heading != name]
    if name is None:
        return _Plan(unused(UNNAMED, set(map(plain, [*columns, *parameters]))), is_column=False, described=described)
    return _Plan(name, is_column=True, described=described)


def _check_ranges(table: Table, listed: dict[str, Parameter]) -> None:
    """Refuse a row beyond the bounds that the user gave for a column, as a table of points does."""
    numbers = table.numbers()
    for name, parameter in listed.items():
        if isinstance(parameter, Categorical):
            continue
        for row in table.rows:
            cell = row.cells[table.places[name]]
            if is_number(cell) and "%" not in str(cell) and not parameter.low <= numbers.read(cell) <= parameter.high:
                bounds = f"[{parameter.low}, {parameter.high}]"
                raise ValueError(f"{row.place}, column {name!r}: expected a number within {bounds}, got {cell!r}")


def _earlier_plan(
    record: Record, table: Table, parameters: dict[str, Parameter], columns: dict[str, list[str]]
) -> _Plan:
    """Return the plan of the run's earlier list. Without one, the list can replace the choices of one parameter."""
    stored = record.metadata.get(CHOICE_KEY)
    if stored is not None:
        plan = _Plan(**stored)
        needed = [plan.name, *plan.described] if plan.is_column else plan.described
        lacking = [heading for heading in needed if heading not in columns]
        if lacking:
            raise ValueError(f"the header lacks the column {lacking[0]!r}, which the run's earlier list had")
        return plan
    listed = list(table.places)
    if len(listed) == 1 and isinstance(parameters[listed[0]], Categorical) and record.space.candidates is None:
        return _Plan(listed[0], is_column=True, described=[])
    lacking = [name for name in parameters if name not in listed]
    advice = "to combine this list with free settings, start a new run from the export, with --from and --candidates"
    raise ValueError(f"the header lacks the column {lacking[0]!r}; {advice}")


def _joined(columns: list[list[str]]) -> list[str]:
    """Name each row by its cells, so that it has the same name in a later list."""
    return [" / ".join(line) for line in zip(*columns, strict=True)]


def _comparable_cells(
    record: Record | None, name: str, columns: dict[str, list[str]]
) -> tuple[list[tuple[str, ...]], dict[str, tuple[str, ...]]]:
    """Return the cells of each new row, and those of each earlier choice, in the columns that both lists have."""
    if record is not None:
        column = record.space.names.index(name)
        parameter = record.space.labellers[column]
        for catalog in catalogs_of(record):
            shared = [heading for heading in columns if heading in catalog.cells]
            if catalog.columns == [column] and shared and isinstance(parameter, Categorical):
                labels = [str(parameter.choices[int(index)]) for index in catalog.rows[:, 0]]
                old_lines = zip(*(catalog.cells[heading] for heading in shared), strict=True)
                new_lines = zip(*(columns[heading] for heading in shared), strict=True)
                return list(new_lines), dict(zip(labels, old_lines, strict=True))
    return [], {}


def _made_distinct(texts: list[str], lines: list[tuple[str, ...]], earlier: dict[str, tuple[str, ...]]) -> list[str]:
    """Number the names that come again, from 2 up, and give one to each row that has none.

    Where a name does not settle which row is which, the other cells do. So no result moves to another candidate.

    Args:
        texts: The name in each row.
        lines: Its other cells, if there is an earlier list.
        earlier: Those cells of each earlier choice.
    """
    counts = Counter(texts)
    numbered = [name for name in earlier if name not in counts and _NUMBER.search(name)]
    was_repeated = {_NUMBER.sub("", name) for name in numbered}
    by_cells = {(_NUMBER.sub("", name), earlier[name]): name for name in numbered}
    by_cells |= {(name, line): name for name, line in earlier.items()}
    taken = {*texts, *earlier}
    given: set[str] = set()
    numbers: dict[str, Any] = {}
    names = []
    for place, text in enumerate(texts):
        stem = text or "unnamed"
        is_unique = counts[text] == 1 and text not in was_repeated
        known = by_cells.get((stem, lines[place])) if lines else None
        if known is not None and known not in given:
            name = known
        elif text and (is_unique or not (text in earlier or text in given)):
            name = text
        else:
            unused_numbers = numbers.setdefault(stem, itertools.count(2 if text else 1))
            name = next(each for number in unused_numbers if (each := f"{stem} ({number})") not in taken)
        given.add(name)
        names.append(name)
    return names


def _like_choices(names: list[str], earlier: Parameter | None) -> list[Any]:
    """Return the names as the parameter had them, since its choices may be numbers."""
    if not isinstance(earlier, Categorical):
        return names
    by_text = {str(choice): choice for choice in earlier.choices}
    return [by_text.get(name, name) for name in names]

"""A list of candidates beside free settings, as one of 2,000 compounds at any temperature. It becomes one choice."""

from collections import Counter

from ...record.catalog import CANDIDATE_ID, own_heading
from ...record.record import Record
from ...sheets.cells import note_text
from ...sheets.identities import holds_names
from ...sheets.table import Table
from ...sheets.text import plain
from ...space.parameters import Categorical, Parameter
from .lists import CandidateList, repeated_rows_notice, unused

CHOICE_KEY = "candidate_list"  # in the record's metadata
UNNAMED = "candidate"  # the parameter for a list that has no column of names


def as_choice(table: Table, parameters: dict[str, Parameter], record: Record | None) -> CandidateList:
    """Replace the parameters that the list has by one whose choices are its rows."""
    columns = _distinct_rows(table)
    notices = table.notices + repeated_rows_notice(len(table.rows) - len(next(iter(columns.values()))))
    if record is None:
        described = [name for name in parameters if name in table.places]
        name = _name_column(columns, described) or unused(UNNAMED, set(map(plain, [*columns, *parameters])))
        described = [heading for heading in described if heading != name]
        free = {key: parameter for key, parameter in parameters.items() if key not in table.places}
    else:
        name, described = _earlier_choice(record, parameters, table, columns)
        free = {key: parameter for key, parameter in parameters.items() if key != name}
    is_named = name in columns
    texts = columns.pop(name) if is_named else _joined([columns[heading] for heading in described or columns])
    choices = _made_distinct(texts)
    if choices != texts:
        renamed = next(new for new, old in zip(choices, texts, strict=True) if new != old)
        notices.append(f"names in the list that are missing or repeated get a number, as in {renamed!r}")
    earlier = parameters.get(name)
    if isinstance(earlier, Categorical):  # whose choices may be numbers
        by_text = {str(choice): choice for choice in earlier.choices}
        choices = [by_text.get(text, text) for text in choices]
    choice = Categorical(choices, when=None if earlier is None else earlier.when)
    if free and record is None:
        combined = f"so each of its {len(choices)} rows is a choice of {name!r} that goes with any such setting"
        notices.append(f"the list has no column for {', '.join(free):.200}, {combined}")
    return CandidateList(
        parameters={name: choice, **free} if record is None else {**parameters, name: choice},
        notices=notices,
        cells={heading: cells for heading, cells in columns.items() if any(cells)},
        choice=name,
        metadata={CHOICE_KEY: {"name": name, "is_named": is_named, "described": described}},
    )


def _distinct_rows(table: Table) -> dict[str, list[str]]:
    """Return the list's texts by heading, without the rows that repeat another."""
    headings = {place: name for name, place in table.places.items()} | table.others
    numbers = table.numbers()
    lines = dict.fromkeys(tuple(note_text(cell, numbers) for cell in row.cells) for row in table.rows)
    columns = {}
    for place, texts in enumerate(zip(*lines, strict=True)):
        columns[own_heading(headings[place])] = list(texts)
    return columns


def _name_column(columns: dict[str, list[str]], parameters: list[str]) -> str | None:
    """Return the first column of names. One that is a parameter already comes first, and the ids come last."""
    headings = [heading for heading, texts in columns.items() if holds_names(heading, texts)]
    return min(headings, key=lambda heading: (heading not in parameters, heading == CANDIDATE_ID), default=None)


def _earlier_choice(
    record: Record, parameters: dict[str, Parameter], table: Table, columns: dict[str, list[str]]
) -> tuple[str, list[str]]:
    """Return the parameter whose choices a new list replaces, and the columns that describe them."""
    stored = record.metadata.get(CHOICE_KEY)
    listed = list(table.places)
    if stored is not None:
        needed = [stored["name"], *stored["described"]] if stored["is_named"] else stored["described"]
        lacking = [heading for heading in needed if heading not in columns]
        if not lacking:
            return stored["name"], stored["described"]
        raise ValueError(f"the header lacks the column {lacking[0]!r}, which the run's earlier list had")
    if len(listed) == 1 and isinstance(parameters[listed[0]], Categorical) and record.space.candidates is None:
        return listed[0], []
    lacking = [name for name in parameters if name not in listed]
    advice = "to combine this list with free settings, start a new run with it and tell that this run's export"
    raise ValueError(f"the header lacks the column {lacking[0]!r}; {advice}")


def _joined(columns: list[list[str]]) -> list[str]:
    """Name each row by its cells, so that it has the same name in a later list."""
    return [" / ".join(line) for line in zip(*columns, strict=True)]


def _made_distinct(texts: list[str]) -> list[str]:
    """Number the names that come again, from 2 up, and give one to each row that has none."""
    taken = set(texts)
    counts = Counter[str]()
    names = []
    for text in texts:
        counts[text] += 1
        name = text
        if not text or counts[text] > 1:
            name = unused(f"{text or 'unnamed'} ({counts[text]})", taken)
            taken.add(name)
        names.append(name)
    return names

"""Reads what a caller tells by name: a dict of all that was measured, or a table of such dicts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.numbers import is_frame, to_floats
from .goals import Goals
from .outcomes import Outcomes
from .values import keys_if_names, read_values, split_by_point

Line = dict[str, Any]


@dataclass(frozen=True)
class Vocabulary:
    """The names by which a caller can speak of a run's outcomes.

    Attributes:
        known: The stored names of the outcomes that have a goal, bounds or a result.
    """

    goals: Goals
    known: Collection[str]

    def stored(self, name: str) -> str:
        """Return the stored name. In Python an unnamed objective is `value`, but it is stored as `result`."""
        labels = self.goals.objectives.labels("value")
        if name in labels and name not in self.known:
            return self.goals.objectives.outcomes[labels.index(name)]
        return name

    def has_goal(self, name: str) -> bool:
        return self.stored(name) in self.goals.outcomes

    @property
    def with_goals(self) -> list[str]:
        """The outcomes that have a goal, as a caller names them."""
        objectives = self.goals.objectives
        return objectives.labels("value") + list(self.goals.outcomes[len(objectives) :])


class NamedValues(NamedTuple):
    outcomes: Outcomes
    notes: list[dict[str, str]]  # for each point, the entries that are text


def named_lines(told: Any, count: int, single: bool, vocabulary: Vocabulary, argument: str) -> list[Line] | None:
    """Return a dict by stored name for each point, or None if nothing was told by name."""
    is_mixed = not single and isinstance(told, list | tuple) and any(_is_named(line, vocabulary) for line in told)
    is_whole_table = isinstance(told, Mapping) or is_frame(told)
    if not (is_mixed or ((single or is_whole_table) and _is_named(told, vocabulary))):
        return None
    objectives = vocabulary.goals.objectives
    lines = []
    for line in split_by_point(told, count, single, argument):
        if _is_named(line, vocabulary):
            lines.append(_by_stored_name(line, vocabulary, argument))
        else:  # such as None for a failure
            values = read_values(line, count=1, single=True, objectives=objectives)[0]
            lines.append(dict(zip(objectives.outcomes, values.tolist(), strict=True)))
    return lines


def _is_named(item: Any, vocabulary: Vocabulary) -> bool:
    """A series or a frame whose labels mean nothing to a run with unnamed objectives is read by position."""
    if isinstance(item, Mapping):
        return True
    labels = list(item.columns) if is_frame(item) else keys_if_names(item)
    if not labels or not all(isinstance(label, str) for label in labels):
        return False
    return bool(vocabulary.goals.objectives.names) or any(map(vocabulary.has_goal, labels))


def _by_stored_name(line: Any, vocabulary: Vocabulary, argument: str) -> Line:
    if is_frame(line):
        raise ValueError(f"{argument} must have one row for one point, got {len(line)}")
    if not all(isinstance(name, str) for name in line.keys()):  # noqa: SIM118 (a series iterates over its values)
        raise TypeError(f"the names in {argument} must be strings, got {list(line.keys())!r:.200}")
    stored = {vocabulary.stored(name): cell for name, cell in line.items()}
    if len(stored) < len(line):
        raise ValueError(f"{argument} has the objective twice, as 'value' and as 'result'")
    return stored


def read_named(lines: list[Line], vocabulary: Vocabulary, argument: str) -> NamedValues:
    """Make a table in which an absent key is not measured, and None or NaN has failed."""
    notes = [
        {name: cell for name, cell in line.items() if isinstance(cell, str) and name not in vocabulary.known}
        for line in lines
    ]
    numbers = [
        {name: cell for name, cell in line.items() if name not in texts}
        for line, texts in zip(lines, notes, strict=True)
    ]
    names = dict.fromkeys(name for line in numbers for name in line)
    columns = {name: column for column, name in enumerate(names)}
    values = np.full((len(lines), len(columns)), np.nan)
    is_told = np.zeros(values.shape, bool)
    for index, line in enumerate(numbers):
        for name, cell in line.items():
            values[index, columns[name]] = _number(cell, f"{name!r} in {argument}")
            is_told[index, columns[name]] = True
    return NamedValues(Outcomes.of(list(columns), values, is_told=is_told), notes)


def _number(cell: Any, where: str) -> float:
    try:
        return float(to_floats(cell).item())
    except (TypeError, ValueError):
        raise TypeError(f"{where} must be one real number, or None for a failure, got {cell!r:.80}") from None

"""Reads the column in which Optuna says whether each trial has finished."""

from enum import Enum

from .conventions import Conventions
from .table import Table
from .text import plain


class State(Enum):
    FINISHED = "finished"
    FAILED = "failed"
    UNFINISHED = "unfinished"  # a value that such a trial has is an intermediate one


_STATES = {
    "complete": State.FINISHED,
    "fail": State.FAILED,
    "pruned": State.UNFINISHED,
    "running": State.UNFINISHED,
    "waiting": State.UNFINISHED,
}


def read_states(table: Table, conventions: Conventions) -> dict[int, State]:
    """Return the state of each row by its number, or nothing if the table has no column of states."""
    declared = plain(conventions.status_column)
    for place, heading in table.others.items():
        if plain(heading) not in (declared, "state"):
            continue
        words = [plain(cell).removeprefix("trialstate.") for cell in table.column(place)]
        if plain(heading) == declared or set(words) <= _STATES.keys():
            return {row.number: _STATES.get(word, State.FINISHED) for row, word in zip(table.rows, words, strict=True)}
    return {}

"""What a pickle holds: the same plain data as a run file, so that it lasts as long."""

from typing import Any

from ..record.record import Record
from .cache import Cache
from .first_pickles import FIRST_ATTRIBUTES, pickled_attributes, pickled_history
from .literals import as_object
from .migrations import upgraded
from .plain import from_plain, to_plain


def to_state(record: Record, cache: Cache | None) -> dict[str, Any]:
    return {
        "record": to_plain(record, as_object),
        "cache": None if cache is None else tuple(cache),
        "allowed": record.space.allowed,
    }


def from_state(state: dict[str, Any], algorithm: str) -> tuple[Record, Cache | None]:
    """Read the state of an optimizer or a history, as any release pickled it."""
    if "_buffer" in state:
        return pickled_history(state), None
    if "_space" in state:
        return from_plain(*upgraded(*pickled_attributes(state, algorithm))), None
    record = from_plain(*upgraded(*state["record"]), state["allowed"])
    return record, None if state["cache"] is None else Cache(*state["cache"])


def attributes_of_subclass(state: dict[str, Any]) -> dict[str, Any]:
    """Return what a user's subclass has added to a pickled optimizer."""
    if "_space" in state:
        return {name: value for name, value in state.items() if name not in FIRST_ATTRIBUTES}
    return state["attributes"]

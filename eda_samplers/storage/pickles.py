"""What a pickle holds: the same plain data as a run file, so that it lasts as long."""

from typing import Any

from ..record.record import Record
from .cache import Cache
from .literals import as_object
from .migrations import pickled_attributes, pickled_history, upgraded
from .plain import from_plain, to_plain


def to_state(record: Record, cache: Cache | None) -> dict[str, Any]:
    return {"record": to_plain(record, as_object), "cache": cache and tuple(cache), "allowed": record.space.allowed}


def from_state(state: dict[str, Any], algorithm: str) -> tuple[Record, Cache | None]:
    if "_buffer" in state:
        return pickled_history(state), None
    if "_space" in state:
        return from_plain(*upgraded(*pickled_attributes(state, algorithm))), None
    return from_plain(*upgraded(*state["record"]), state["allowed"]), state["cache"] and Cache(*state["cache"])

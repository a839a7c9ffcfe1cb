"""A study keeps every result."""

from ..record.record import Record


def with_history(record: Record) -> Record:
    if not record.settings.history:
        raise ValueError("the command line needs the history, but this run was made with history=False")
    return record

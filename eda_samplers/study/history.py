"""The history of a run. It needs only the record, so it is read without importing SciPy."""

from typing import Any

from ..record.columns import columns_of
from ..record.record import Record
from ..storage.run_file import read_run


def with_history(record: Record) -> Record:
    """Return the record. Raises ValueError if it does not keep every result."""
    if not record.settings.history:
        raise ValueError("the command line needs the history, but this run was made with history=False")
    return record


def history_columns(path: str) -> dict[str, list[Any]]:
    """Return every result of a run file, with its notes, as columns by heading."""
    record, _ = read_run(path)
    return columns_of(with_history(record), "result")

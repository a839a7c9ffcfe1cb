"""The export command. It reads only the record, so it starts without SciPy."""

from argparse import Namespace

from ..record.columns import columns_of
from ..record.record import Record
from ..storage.run_file import read_run
from .output import as_csv, as_json, check_output, keep_run, write


def export(flags: Namespace) -> None:
    columns = columns_of(with_history(read_run(flags.run)[0]), "result")
    if flags.output is not None:
        check_output(flags.output, flags.force)
    keep_run(flags)
    records = (dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True))
    write(as_json(list(records)) if flags.json else as_csv(columns), flags.output)


def with_history(record: Record) -> Record:
    if not record.settings.history:
        raise ValueError("the command line needs the history, but this run was made with history=False")
    return record

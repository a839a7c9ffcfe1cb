"""The export command. It reads only the record, so it starts without SciPy."""

from argparse import Namespace

from ...record.columns import columns_of
from ...sheets.output import as_json, check_output, keep_run, write, write_sheet
from ...storage.run_file import read_run
from ...study.history import with_history


def export(flags: Namespace) -> None:
    columns = columns_of(with_history(read_run(flags.run)[0]), "result")
    check_output(flags, flags.force)
    keep_run(flags)
    records = (dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True))
    if flags.json:
        return write(as_json(list(records)), flags.output)
    write_sheet(columns, flags)

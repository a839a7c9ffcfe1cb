"""The export command. It reads only the record, so it starts without SciPy."""

from argparse import Namespace

from ...study.history import history_columns
from ..output import Destination


def export(flags: Namespace) -> None:
    columns = history_columns(flags.run)
    Destination.of(flags, overwrite=flags.force).write_columns(columns)

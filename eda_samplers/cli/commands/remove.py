"""The commands that remove pending points and results."""

from argparse import Namespace

from ...common.wording import counted
from ...study.study import Study


def withdraw(flags: Namespace) -> None:
    if flags.all == bool(flags.ids):
        flags.parser.error("give either ids or --all")
    with Study.editing(flags.run) as study:
        count = study.withdraw(None if flags.all else flags.ids)
    print(f"{count} withdrawn; {study.pending_count} pending")


def delete(flags: Namespace) -> None:
    with Study.editing(flags.run) as study:
        count = study.delete(flags.ids)
    print(f"{count} deleted; {counted(study.result_count, 'result')}")

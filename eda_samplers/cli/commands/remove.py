"""The commands that remove pending points and results."""

from argparse import Namespace

from ...common.wording import counted
from ...study.editing import editing


def withdraw(flags: Namespace) -> None:
    if flags.all == bool(flags.ids):
        flags.parser.error("give either ids or --all")
    with editing(flags.run) as optimizer:
        record = optimizer.internals.record
        pending = record.pending
        out = pending.table().ids.tolist()
        for id_ in sorted(set(flags.ids) - set(out)):
            raise ValueError(f"id {id_} is not pending, so nothing was withdrawn; `delete` removes a result")
        record.withdraw(sorted(set(flags.ids)) or out)
        optimizer.save(flags.run)
    print(f"{len(out) - len(pending)} withdrawn; {len(pending)} pending")


def delete(flags: Namespace) -> None:
    with editing(flags.run) as optimizer:
        optimizer.delete(flags.ids)
        optimizer.save(flags.run)
    print(f"{len(set(flags.ids))} deleted; {counted(optimizer.n_evaluations, 'result')}")

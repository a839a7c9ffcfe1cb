"""The commands that start a run, change it, hand out its points and take their results."""

import os
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.wording import counted
from ..loading import load
from ..optimizer import batch_size
from ..record.columns import setting_columns
from ..record.evaluations import Asked
from ..record.record import Record
from ..space.parameters import Categorical
from ..space.points import read_some
from ..storage.files import locked
from ..storage.run_file import read_run
from .digits import shortened
from .editing import editing
from .output import as_json, check_output, keep_run, notify, point_records, refuse_to_overwrite, write, write_sheet
from .settings import assigned_once, changed_space, new_run, typed_value
from .sheets import MAX_ROWS, read_table
from .table import Layout, Table
from .telling import Teller

MAX_PENDING = MAX_ROWS - 1


def init(flags: Namespace) -> None:
    optimizer = new_run(flags)
    with locked(flags.run):
        refuse_to_overwrite(flags.run)
        optimizer.save(flags.run)
    width = optimizer.internals.record.space.width
    print(f"Started {flags.run} with {counted(width, 'parameter')}. Next: eda-samplers ask", file=sys.stderr)


def ask(flags: Namespace) -> None:
    check_output(flags, overwrite=False)
    if flags.pending:
        record = read_run(flags.run)[0]
        return _write_points(flags, record, record.pending.table())
    with editing(flags.run) as optimizer:
        record = optimizer.internals.record
        if not 0 < flags.n <= (room := MAX_PENDING - len(record.pending)):
            raise ValueError(f"-n must be from 1 to {room}, as at most {MAX_PENDING} points can be out; got {flags.n}")
        record.pending.capacity = MAX_PENDING  # a sheet that is out must never be forgotten
        texts = assigned_once(flags.fixed, "--fixed")
        fixed = {name: typed_value(record.space, name, text, "--fixed") for name, text in texts.items()}
        held = read_some(record.space, fixed, "--fixed") if fixed else None
        asked = optimizer.internals.ask(batch_size(flags.n, record.space), held)
        if not flags.json:
            asked = asked._replace(rows=_keeping(held, shortened(record, asked), record))
            record.pending.amend(dict(zip(asked.ids.tolist(), asked.rows, strict=True)))
        _write_points(flags, record, asked)  # first, so that no point is pending that nobody has seen
        try:
            optimizer.save(flags.run)
        except BaseException:
            if flags.output is not None:
                os.unlink(flags.output)
            raise


def _keeping(held: Array | None, rows: Array, record: Record) -> Array:
    return rows if held is None else record.space.mended(np.where(np.isnan(held), rows, held))


def _write_points(flags: Namespace, record: Record, asked: Asked) -> None:
    if flags.json:
        return write(as_json(point_records(record.space, asked.ids, asked.rows)), flags.output)
    ids, measured = asked.ids.tolist(), Layout.of(record).measured
    columns = {"id": ids, **setting_columns(record.space, asked.rows), **dict.fromkeys(measured, [""] * len(ids))}
    write_sheet(columns, flags)


def tell(flags: Namespace) -> None:
    if (flags.file is None) == (flags.result is None) or (flags.file and (flags.id or flags.set)):
        flags.parser.error("give either a file of results, or --result with --id or --set")
    # The sheet is read before the lock is taken: standard input may come from an `ask` that needs it.
    record = read_run(flags.run)[0]
    layout = Layout.of(record, flags.result_column)
    labels = [str(label) for each in record.space.labellers if isinstance(each, Categorical) for label in each.choices]
    try:
        table = (
            _typed_row(flags, layout)
            if flags.file is None
            else read_table(flags.file, layout, labels, flags.encoding, flags.sheet)
        )
    except ValueError as error:
        raise ValueError(f"{flags.file}: {error}" if flags.file else str(error)) from None
    with editing(flags.run) as optimizer:
        teller = Teller(optimizer.internals, layout, flags)
        try:
            counts = teller.tell(table)
        except ValueError as error:
            raise ValueError(f"{flags.file}: {error}" if flags.file else str(error)) from None
        optimizer.save(flags.run)
    notify(teller.notices)
    summary = "{new} new ({failed} failed), {corrected} corrected, {known} already known, {empty} left empty; "
    summary += (
        "{pending} pending\n" + counted(counts["changed"], "setting differs", "settings differ") + " from those asked\n"
    )
    write(as_json(counts) if flags.json else summary.format(**counts), None)


def _typed_row(flags: Namespace, layout: Layout) -> Table:
    cells = {"id": flags.id, **dict(flags.set or ())}
    for name in cells.keys() - {"id", *layout.parameters, *layout.measured}:
        raise ValueError(f"--set: unknown parameter {name!r}; expected one of {layout.parameters}")
    for place, text in enumerate(flags.result if len(layout.measured) > 1 else flags.result[-1:]):
        name, _, value = text.rpartition("=")
        if not value.strip():
            raise ValueError("--result is empty; for a failed evaluation write NaN or failed")
        if (name and name not in layout.measured) or place >= len(layout.measured):
            raise ValueError(f"--result {text}: expected one value for each of {', '.join(layout.measured)}")
        cells[name or layout.measured[place]] = value
    if len(flags.result) == 1 and flags.result[0].strip().lower() in ("failed", "nan"):
        cells = dict.fromkeys(layout.measured, "failed") | cells
    places = {name: place for place, name in enumerate(cells)}
    return Table(list(cells), places, [(0, list(cells.values()))], partial=True)


def change(flags: Namespace) -> None:
    with editing(flags.run) as optimizer:
        record = optimizer.internals.record
        try:
            description, rules = changed_space(record.space, flags)
            optimizer.change_space(description, rules=rules)
        except TypeError as error:
            raise ValueError(str(error)) from None
        optimizer.save(flags.run)
    outside = np.count_nonzero(~record.space.inside(record.told.rows))
    print(f"Every result is kept: {record.evaluations} in all, {outside} now outside the space")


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


def plot(flags: Namespace) -> None:
    from .. import plots
    from ..plots.canvas import pyplot

    optimizer = load(flags.run)
    keep_run(flags)
    pyplot.switch_backend("agg")
    kind = flags.kind or ("convergence" if len(optimizer.internals.record.settings.objectives) == 1 else "front")
    axes = getattr(plots, f"plot_{kind}")(optimizer, *[flags.parameters] * (kind in ("model", "effects")))
    output = flags.output or f"{Path(flags.run).with_suffix('')}-{kind}.png"
    np.ravel(axes)[0].figure.savefig(sys.stdout.buffer if output == "-" else output, dpi=120)
    print(f"Wrote {output}", file=sys.stderr)

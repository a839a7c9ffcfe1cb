"""What each command does."""

import contextlib
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..loading import load
from ..optimizer import Optimizer, batch_size, driver_of
from ..space.parameters import Categorical
from ..storage.files import locked
from ..storage.run_file import read_run
from .export import with_history
from .output import as_csv, as_json, check_output, keep_run, point_records, refuse_to_overwrite, write
from .settings import check_names, new_run
from .sheets import MAX_ROWS, Table, read_table
from .telling import Teller

MAX_PENDING = MAX_ROWS - 1
SHOWN_IDS = 20


def init(flags: Namespace) -> None:
    optimizer = new_run(flags)
    with locked(flags.run):
        refuse_to_overwrite(flags.run)
        optimizer.save(flags.run)
    print(
        f"Started {flags.run} with {driver_of(optimizer).record.space.width} parameters. Next: eda-samplers ask",
        file=sys.stderr,
    )


def ask(flags: Namespace) -> None:
    with _editing(flags.run) as optimizer:
        record = driver_of(optimizer).record
        if flags.output is not None:
            check_output(flags.output, overwrite=False)
        if flags.pending:
            ids, rows, _ = record.pending.table()
        elif not 0 < flags.n <= (room := MAX_PENDING - len(record.pending)):
            raise ValueError(f"-n must be from 1 to {room}, as at most {MAX_PENDING} points can be out; got {flags.n}")
        else:
            record.pending.capacity = MAX_PENDING  # a sheet that is out must never be forgotten
            ids, rows, _ = driver_of(optimizer).ask(batch_size(flags.n, record.space))
            optimizer.save(flags.run)
        records = point_records(record.space, ids, rows)
        columns = {name: [record[name] for record in records] for name in ["id", *record.space.names]}
        write(as_json(records) if flags.json else as_csv(columns | {"result": [""] * len(records)}), flags.output)


def tell(flags: Namespace) -> None:
    if (flags.file is None) == (flags.result is None) or (flags.file and (flags.id or flags.set)):
        flags.parser.error("give either a file of results, or --result with --id or --set")
    # The sheet is read before the lock is taken: standard input may come from an `ask` that needs it.
    space = read_run(flags.run)[0].space
    if flags.file is not None:
        labels = [str(choice) for each in space.parameters if isinstance(each, Categorical) for choice in each.choices]
        with _about(flags.file):
            table = read_table(flags.file, space.names, labels, flags.encoding, flags.sheet)
    else:
        changes = dict(flags.set or ())
        for name in changes.keys() - space.names:
            raise ValueError(f"--set: unknown parameter {name!r}; expected one of {space.names}")
        if not flags.result.strip():
            raise ValueError("--result is empty; for a failed evaluation write NaN or failed")
        table = Table(["id", *changes, "result"], [(0, [flags.id, *changes.values(), flags.result])], partial=True)
    with _editing(flags.run) as optimizer:
        record = with_history(driver_of(optimizer).record)
        if "constraints" in record.lengths:
            raise ValueError(f"{flags.run} has constraints, which a sheet cannot carry: tell it from Python")
        with _about(flags.file):
            counts = Teller(driver_of(optimizer), flags.correct, flags.replicate).tell(table, flags.decimal)
        if counts["new"] or counts["corrected"]:
            optimizer.save(flags.run)
    counts["pending"] = len(record.pending)
    summary = "{new} new ({failed} failed), {corrected} corrected, {known} already known, {empty} left empty; "
    write(as_json(counts) if flags.json else (summary + "{pending} pending\n").format(**counts), None)


def status(flags: Namespace) -> None:
    optimizer = load(flags.run)
    record = with_history(driver_of(optimizer).record)
    history, (ids, rows, _) = record.told, record.pending.table()
    leaders, best = record.leaders(), None
    since = len(history) - 1 - int(leaders[-1]) if len(leaders) else None
    if len(leaders):
        (best,) = point_records(record.space, history.ids[leaders[-1:]], history.rows[leaders[-1:]])
        best["result"] = optimizer.best_value
    facts: dict[str, Any] = {
        "algorithm": type(optimizer).__name__,
        "maximize": record.settings.objectives.maximize[0],
        "evaluations": len(history),
        "failed": sum(map(math.isnan, history.values[:, 0])),
        "best": best,
        "evaluations_since_best": since,
        "improving": None if since is None else since < 10 + 5 * record.space.dimension,
        "pending": point_records(record.space, ids, rows),
    }
    if flags.json:
        return write(as_json(facts), None)
    shown = ", ".join([*map(str, ids[:SHOWN_IDS]), *["..."] * (len(ids) > SHOWN_IDS)])
    lines = [
        f"{facts['algorithm']}, {'maximizing' if facts['maximize'] else 'minimizing'}",
        f"evaluations: {len(history)} ({facts['failed']} failed)",
        f"pending: {len(ids)}" + f" (ids {shown}; `ask --pending` lists them)" * bool(len(ids)),
        "best: none yet" if best is None else f"best: {best['result']!r} (id {best['id']})",
    ]
    if best is not None:
        lines += [f"  {name} = {best[name]}" for name in record.space.names]
        trend = "still improving" if facts["improving"] else "not improving lately"
        lines.append(f"{trend}: {since} evaluations since the best")
    write("\n".join(lines) + "\n", None)


def plot(flags: Namespace) -> None:
    from .. import plots
    from ..plots.canvas import pyplot

    optimizer = load(flags.run)
    keep_run(flags)
    pyplot.switch_backend("agg")
    if flags.kind == "model":
        ax = plots.plot_model(optimizer, flags.parameters)
    else:
        ax = getattr(plots, f"plot_{flags.kind}")(optimizer)
    output = flags.output or f"{Path(flags.run).with_suffix('')}-{flags.kind}.png"
    ax.figure.savefig(output, dpi=120)  # type: ignore[union-attr]
    print(f"Wrote {output}", file=sys.stderr)


@contextlib.contextmanager
def _editing(path: str) -> Iterator[Optimizer]:
    os.stat(path)  # so that a mistyped name leaves no lock file behind
    with locked(path):
        optimizer = load(path)
        check_names(driver_of(optimizer).record.space.names)
        yield optimizer


@contextlib.contextmanager
def _about(path: str | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}" if path else str(error)) from None

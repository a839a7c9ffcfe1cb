"""What each command does."""

import contextlib
import io
import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..arrays import Array
from ..files import locked, replacing
from ..history import History, write_csv
from ..loading import load
from ..optimizer import Optimizer
from ..parameters import Categorical
from .settings import check_names, new_run
from .sheets import MAX_ROWS, Table, read_table
from .telling import Teller

MAX_PENDING = MAX_ROWS - 1
SHOWN_IDS = 20


def init(flags: Namespace) -> None:
    optimizer = new_run(flags)
    with locked(flags.run):
        _refuse_to_overwrite(flags.run)
        optimizer.save(flags.run)
    print(f"Started {flags.run} with {optimizer._space.width} parameters. Next: eda-samplers ask", file=sys.stderr)


def ask(flags: Namespace) -> None:
    with _editing(flags.run) as optimizer:
        if flags.output is not None:
            _check_output(flags.output, overwrite=False)
        if flags.pending:
            rows, ids, _ = optimizer._pending.table()
        elif not 0 < flags.n <= (room := MAX_PENDING - len(optimizer._pending)):
            raise ValueError(f"-n must be from 1 to {room}, as at most {MAX_PENDING} points can be out; got {flags.n}")
        else:
            optimizer._pending.capacity = MAX_PENDING  # a sheet that is out must never be forgotten
            rows, ids, _ = optimizer._ask(flags.n)
            optimizer.save(flags.run)
        records = _records(optimizer, ids, rows)
        columns = {name: [record[name] for record in records] for name in ["id", *optimizer._space.names]}
        _write(_json(records) if flags.json else _csv(columns | {"result": [""] * len(records)}), flags.output)


def tell(flags: Namespace) -> None:
    if (flags.file is None) == (flags.result is None) or (flags.file and (flags.id or flags.set)):
        flags.parser.error("give either a file of results, or --result with --id or --set")
    # The sheet is read before the lock is taken: standard input may come from an `ask` that needs it.
    space = load(flags.run)._space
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
        if "constraints" in optimizer._lengths:
            raise ValueError(f"{flags.run} has constraints, which a sheet cannot carry: tell it from Python")
        with _about(flags.file):
            counts = Teller(optimizer, _history(optimizer), flags.correct, flags.replicate).tell(table, flags.decimal)
        if counts["new"] or counts["corrected"]:
            optimizer.save(flags.run)
    counts["pending"] = len(optimizer._pending)
    summary = "{new} new ({failed} failed), {corrected} corrected, {known} already known, {empty} left empty; "
    _write(_json(counts) if flags.json else (summary + "{pending} pending\n").format(**counts), None)


def status(flags: Namespace) -> None:
    optimizer = load(flags.run)
    history, (rows, ids, _) = _history(optimizer), optimizer._pending.table()
    leaders, best = history._leaders(optimizer._sign), None
    since = len(history) - 1 - int(leaders[-1]) if len(leaders) else None
    if len(leaders):
        (best,) = _records(optimizer, history.ids[leaders[-1:]], history._rows[leaders[-1:]])
        best["result"] = optimizer.best_value
    facts: dict[str, Any] = {
        "algorithm": type(optimizer).__name__,
        "maximize": optimizer._sign < 0,
        "evaluations": len(history),
        "failed": sum(map(math.isnan, history.values)),
        "best": best,
        "evaluations_since_best": since,
        "improving": None if since is None else since < 10 + 5 * optimizer._space.dimension,
        "pending": _records(optimizer, ids, rows),
    }
    if flags.json:
        return _write(_json(facts), None)
    shown = ", ".join([*map(str, ids[:SHOWN_IDS]), *["..."] * (len(ids) > SHOWN_IDS)])
    lines = [
        f"{facts['algorithm']}, {'maximizing' if facts['maximize'] else 'minimizing'}",
        f"evaluations: {len(history)} ({facts['failed']} failed)",
        f"pending: {len(ids)}" + f" (ids {shown}; `ask --pending` lists them)" * bool(len(ids)),
        "best: none yet" if best is None else f"best: {best['result']!r} (id {best['id']})",
    ]
    if best is not None:
        lines += [f"  {name} = {best[name]}" for name in optimizer._space.names]
        trend = "still improving" if facts["improving"] else "not improving lately"
        lines.append(f"{trend}: {since} evaluations since the best")
    _write("\n".join(lines) + "\n", None)


def export(flags: Namespace) -> None:
    columns = _history(load(flags.run))._columns("result")
    if flags.output is not None:
        _check_output(flags.output, flags.force)
    _keep_run(flags)
    records = (dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True))
    _write(_json(list(records)) if flags.json else _csv(columns), flags.output)


def plot(flags: Namespace) -> None:
    from .. import plots

    optimizer = load(flags.run)
    _keep_run(flags)
    plots.pyplot.switch_backend("agg")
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
        check_names(optimizer._space.names)
        yield optimizer


@contextlib.contextmanager
def _about(path: str | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}" if path else str(error)) from None


def _history(optimizer: Optimizer) -> History:
    if optimizer.history is None:
        raise ValueError("the command line needs the history, but this run was made with history=False")
    return optimizer.history


def _refuse_to_overwrite(path: str) -> None:
    if os.path.isfile(path):
        raise ValueError(f"{path} exists and may hold results: choose another name, or delete it first")


def _check_output(path: str, overwrite: bool) -> None:
    if path.lower().endswith((".xlsx", ".xls")):
        raise ValueError(f"{path}: the output is CSV, which Excel opens, so name it .csv")
    if not Path(path).resolve().parent.is_dir() or (os.path.exists(path) and not os.path.isfile(path)):
        raise ValueError(f"{path} is not a file in an existing folder")
    if not overwrite:
        _refuse_to_overwrite(path)


def _keep_run(flags: Namespace) -> None:
    if flags.output is not None and os.path.exists(flags.output) and os.path.samefile(flags.output, flags.run):
        raise ValueError(f"{flags.output} is the run itself: choose another name")


def _records(optimizer: Optimizer, ids: Array, rows: Array) -> list[dict[str, Any]]:
    space = optimizer._space
    return [
        {"id": id_, **dict(zip(space.names, space.labels(row), strict=True))}
        for id_, row in zip(ids.tolist(), rows, strict=True)
    ]


def _csv(columns: dict[str, list[Any]]) -> str:
    text = io.StringIO()
    write_csv(text, columns)
    return text.getvalue()


def _json(content: Any) -> str:
    """Strict JSON, which has null for a number that is not finite."""
    return json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None)) + "\n"


def _write(text: str, path: str | None) -> None:
    if path is None:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        with replacing(path) as file:  # Excel needs the byte-order mark to read UTF-8
            file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))

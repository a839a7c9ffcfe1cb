"""The tell command."""

from argparse import Namespace

from ...common.wording import counted
from ...optimizer import Optimizer
from ...record.columns import error_headings
from ...record.record import Record
from ...sheets.files import read_table
from ...sheets.output import as_json, notify, write
from ...sheets.rows import category_labels
from ...sheets.table import Layout, Table
from ...storage.run_file import read_run
from ...study.editing import editing
from ...study.teller import Teller


def tell(flags: Namespace) -> None:
    if (flags.file is None) == (flags.result is None) or (flags.file and (flags.id or flags.set or flags.stderr)):
        flags.parser.error("give either a file of results, or --result with --id or --set")
    # The sheet is read before the lock is taken: standard input may come from an `ask` that needs it.
    record = read_run(flags.run)[0]
    layout = Layout.of(record, flags.result_column)
    table = _typed_row(flags, layout) if flags.file is None else read_results(record, layout, flags)
    with editing(flags.run) as optimizer:
        counts = tell_table(optimizer, layout, table, flags)
        optimizer.save(flags.run)
    write(as_json(counts) if flags.json else summary(counts), None)


def read_results(record: Record, layout: Layout, flags: Namespace) -> Table:
    try:
        return read_table(flags.file, layout, category_labels(record.space), flags.encoding, flags.sheet)
    except ValueError as error:
        raise ValueError(f"{flags.file}: {error}") from None


def tell_table(optimizer: Optimizer, layout: Layout, table: Table, flags: Namespace) -> dict[str, int]:
    teller = Teller(optimizer.internals, layout, flags)
    try:
        counts = teller.tell(table)
    except ValueError as error:
        raise ValueError(f"{flags.file}: {error}" if flags.file else str(error)) from None
    notify(teller.notices)
    return counts


def summary(counts: dict[str, int]) -> str:
    text = "{new} new ({failed} failed), {corrected} corrected, {known} already known, {empty} left empty"
    changed = counted(counts["changed"], "setting differs", "settings differ")
    return f"{text.format(**counts)}; {counts['pending']} pending\n{changed} from those asked\n"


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
    headings = dict(zip(layout.results, error_headings(layout.results), strict=True))
    for place, text in enumerate(flags.stderr or ()):
        name, _, value = text.rpartition("=")
        if (name and name not in headings) or place >= len(headings):
            raise ValueError(f"--stderr {text}: expected one value for each of {', '.join(headings)}")
        cells[headings[name or layout.results[place]]] = value
    return Table(list(cells), places, [(0, list(cells.values()))], partial=True)

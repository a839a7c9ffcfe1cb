"""The tell command."""

import os
from argparse import Namespace
from dataclasses import asdict

from ...common.wording import counted
from ...optimizer import Optimizer
from ...record.record import Record
from ...sheets.files import Sheet, read_table
from ...sheets.rows import category_labels
from ...sheets.table import Layout, Table
from ...sheets.typed import TypedResult
from ...study.study import Study
from ...study.teller import Teller
from ...study.telling import TellingOptions, Told
from ..arguments.reading import reading_options
from ..output import as_json, notify, print_text


def tell(flags: Namespace) -> None:
    has_file = flags.file is not None
    has_result = flags.result is not None
    if has_file == has_result or (has_file and (flags.id or flags.set or flags.stderr)):
        flags.parser.error("give either a file of results, or --result with --id or --set")
    told = _tell_file(flags) if has_file else _tell_typed(flags)
    notify(told.notices)
    if flags.json:
        counts = asdict(told)
        del counts["notices"]
        print_text(as_json(counts))
    else:
        changed = counted(told.changed, "setting differs", "settings differ")
        print_text(f"{rows_summary(told)}; {told.pending} pending\n{changed} from those asked\n")


def rows_summary(told: Told) -> str:
    """Say what became of a sheet's rows."""
    return (
        f"{told.new} new ({told.failed} failed), {told.corrected} corrected, "
        f"{told.known} already known, {told.empty} left empty"
    )


def _tell_file(flags: Namespace) -> Told:
    os.stat(flags.run)  # so that a mistyped name does not wait for standard input
    # The file is loaded before the lock is taken: standard input may come from an `ask` that needs the lock.
    sheet = Sheet.load(flags.file, reading_options(flags))
    with Study.editing(flags.run) as study:
        return study.tell(sheet, _telling_options(flags))


def _tell_typed(flags: Namespace) -> Told:
    typed = TypedResult(id=flags.id, settings=dict(flags.set or ()), results=flags.result, errors=flags.stderr or ())
    with Study.editing(flags.run) as study:
        return study.tell_typed(typed, reading_options(flags), _telling_options(flags))


def _telling_options(flags: Namespace) -> TellingOptions:
    return TellingOptions(
        correct=flags.correct,
        replicate=flags.replicate,
        ignore_ids=flags.ignore_ids,
        outside=flags.outside,
        result_columns=tuple(flags.result_column or ()),
        error_columns=tuple(flags.stderr_column or ()),
    )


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

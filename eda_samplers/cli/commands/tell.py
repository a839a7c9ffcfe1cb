"""The tell command."""

import os
from argparse import Namespace
from dataclasses import asdict

from ...common.wording import counted
from ...sheets.files import Sheet
from ...sheets.typed import TypedResult
from ...study.study import Study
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

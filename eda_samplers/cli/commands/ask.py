"""The commands that write a sheet of points: new ones to evaluate, or the user's own with predictions."""

import os
from argparse import Namespace

from ...sheets.files import Sheet
from ...study.proposals import Proposals
from ...study.study import Study
from ..arguments.reading import reading_options
from ..arguments.values import assigned_once
from ..output import Destination, notify


def ask(flags: Namespace) -> None:
    destination = Destination.of(flags)
    if flags.pending and flags.shared:
        flags.parser.error("--shared is for new points, so it does not go with --pending")
    if flags.pending:
        _write_points(Study.read(flags.run).pending(predict=flags.predict), destination, flags)
        return
    fixed = assigned_once(flags.fixed, "--fixed")
    is_written = False
    try:
        with Study.editing(flags.run) as study:
            destination = Destination.of(flags)  # again, since another `ask` may have written it meanwhile
            proposals = study.ask(
                flags.n, fixed=fixed, shared=flags.shared or (), rounded=not flags.json, predict=flags.predict
            )
            # The sheet is written before the run is saved, so that no point is pending that nobody has seen.
            _write_points(proposals, destination, flags)
            is_written = True
    except BaseException:
        if is_written and destination.path is not None:
            os.unlink(destination.path)
        raise


def _write_points(proposals: Proposals, destination: Destination, flags: Namespace) -> None:
    notify(proposals.notices)
    # A script may count on the columns, so repeats get one only where a person is sure to read the sheet.
    with_repeats = flags.predict or destination.is_workbook
    if destination.is_json:
        destination.write_json(proposals.records(with_repeats=with_repeats))
    else:
        destination.write_columns(proposals.columns(with_repeats=with_repeats))


def predict(flags: Namespace) -> None:
    destination = Destination.of(flags)
    sheet = Sheet.load(flags.file, reading_options(flags))
    predictions = Study.read(flags.run).predict(sheet)
    notify(predictions.notices)
    destination.write_columns(predictions.columns)

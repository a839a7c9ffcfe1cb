"""The commands that write a sheet of points: new ones to evaluate, or the user's own with predictions."""

import os
from argparse import Namespace
from typing import Any

import numpy as np

from ...analysis.outputs import constraints_of, objectives_of
from ...analysis.prediction import LEAST_RESULTS, count_results, predictor
from ...analysis.validation import rating
from ...common.arrays import Array
from ...common.wording import counted
from ...loading import load
from ...optimizer import batch_size
from ...record.columns import as_numbers_if_all_are, candidate_columns, setting_columns
from ...record.results import Asked
from ...search.driver import Driver
from ...sheets.files import MAX_ROWS
from ...sheets.output import as_json, check_output, notify, point_records, write, write_sheet
from ...sheets.rows import read_settings
from ...sheets.table import Layout
from ...space.points import read_some
from ...study.digits import repeated_places, shortened
from ...study.editing import editing
from ...study.setup.settings import assigned_once, typed_value

MAX_PENDING = MAX_ROWS - 1


def ask(flags: Namespace) -> None:
    check_output(flags, overwrite=False)
    if flags.pending:
        driver = load(flags.run).internals
        return _write_points(flags, driver, driver.record.pending.table())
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
            rows = shortened(record, asked)
            asked = asked._replace(
                rows=rows if held is None else record.space.mended(np.where(np.isnan(held), rows, held))
            )
            record.pending.amend(dict(zip(asked.ids.tolist(), asked.rows, strict=True)))
        _write_points(flags, optimizer.internals, asked)  # first, so that no point is pending that nobody has seen
        try:
            optimizer.save(flags.run)
        except BaseException:
            if flags.output is not None:
                os.unlink(flags.output)
            raise


def _write_points(flags: Namespace, driver: Driver, asked: Asked) -> None:
    """A script may count on the columns, so a repeat gets one only where a person has asked for more."""
    record = driver.record
    ids = asked.ids.tolist()
    more = candidate_columns(record, asked.rows) | (_predictions(driver, asked.rows) if flags.predict else {})
    repeats = {
        index: f"a deliberate repeat of id {record.told.ids[place]}, to measure the noise"
        for index, place in repeated_places(record, asked).items()
    }
    notify([f"id {ids[index]} is {text}" for index, text in repeats.items()])
    if repeats and (flags.predict or (flags.output or "").lower().endswith(".xlsx")):
        more["repeat"] = [repeats.get(index, "") for index in range(len(ids))]
    results = {name: [""] * len(ids) for name in Layout.of(record).measured}
    more = {name: cells for name, cells in more.items() if name not in ("id", *record.space.names, *results)}
    if flags.json:
        points = point_records(record.space, asked.ids, asked.rows)
        return write(
            as_json([each | {n: c[i] for n, c in more.items()} for i, each in enumerate(points)]), flags.output
        )
    write_sheet({"id": ids, **setting_columns(record.space, asked.rows), **more, **results}, flags)


def predict(flags: Namespace) -> None:
    check_output(flags, overwrite=False)
    driver = load(flags.run).internals
    space = driver.record.space
    rows, notes, notices = read_settings(driver.record, flags.file, flags)
    for index, column in np.argwhere(~np.isfinite(rows) | (space.log & (rows <= 0))):
        raise ValueError(f"{flags.file}: idea {index + 1}: {space.names[column]} must be {space.expected(column)}")
    if not (predictions := _predictions(driver, rows)):
        raise ValueError(f"a prediction needs {LEAST_RESULTS} successful results")
    if outside := np.flatnonzero(~space.inside(rows)).tolist():
        reason = f"in idea {outside[0] + 1}, {space.why_outside(rows[outside[0]])}"
        notices.append(f"{counted(len(outside), 'idea lies', 'ideas lie')} outside the space: {reason}")
    notify(notices)
    columns = setting_columns(space, rows) | {name: as_numbers_if_all_are(cells) for name, cells in notes.items()}
    columns |= predictions
    if flags.json:
        lines = zip(*columns.values(), strict=True)
        return write(as_json([dict(zip(columns, line, strict=True)) for line in lines]), flags.output)
    write_sheet(columns, flags)


def _predictions(driver: Driver, rows: Array) -> dict[str, list[Any]]:
    """For each measured column: the mean, and the ends of the 95% interval of a new measurement."""
    columns = {}
    for output in [*objectives_of(driver.record, "result"), *constraints_of(driver.record)]:
        if count_results(driver.model, output) < LEAST_RESULTS:
            notify([f"there are too few results to predict {output.name}"])
            continue
        model = predictor(driver.model, output)
        if rating(model) == "poorly":
            notify([f"the model predicts {output.name} poorly so far: see `status`"])
        means, deviations = model.predict(rows, noise=True)
        places = (2 - np.floor(np.log10(np.nan_to_num(deviations).clip(1e-300)))).astype(int).tolist()
        for ending, values in (("", means), (" low", means - 1.96 * deviations), (" high", means + 1.96 * deviations)):
            columns[f"predicted {output.name}{ending}"] = list(map(round, values.tolist(), places))
    return columns

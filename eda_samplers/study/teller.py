"""Applies a table of results to a run: all of it, or nothing."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..record.goal_changes import remarks_on_bounds
from ..record.goals import Limit
from ..record.outcomes import Outcomes
from ..record.record import Record
from ..record.results import Asked
from ..search.driver import Driver
from ..sheets.entries import Entry, Known, are_unrelated
from ..sheets.files import Sheet, Vocabulary, read_table
from ..sheets.layout import Layout
from ..sheets.reader import Reader
from ..sheets.table import Table
from ..space import Space
from .bounds import check_settings
from .matching import Matching
from .side_outcomes import store_side_outcomes
from .telling import TellingOptions, Told

MAX_REPORTED = 10


def read_results_table(sheet: Sheet, layout: Layout, record: Record) -> Table:
    """Find the table that has the objectives or, if it can fill gaps in the results, any one measured column."""
    vocabulary = Vocabulary.of(record)
    try:
        return read_table(sheet, layout, vocabulary)
    except ValueError:
        if Known.of(record).is_measured_in_parts:
            optional = [Limit(name, low=None, high=None) for name in layout.measured]
            for name in layout.measured:
                with contextlib.suppress(ValueError):
                    return read_table(sheet, replace(layout, results=[name], limits=optional), vocabulary)
        raise


def tell_table(
    driver: Driver, table: Table, layout: Layout, options: TellingOptions, *, is_first: bool = False
) -> Told:
    """Take in a table's results, its notes and its changes to pending points.

    Args:
        is_first: The run was started from this table, so what is decided about its columns holds for later ones.

    Raises:
        ValueError: If any row is bad. The message lists the first of them, and the run is as it was.
    """
    record = driver.record
    space = record.space
    known = Known.of(record)
    reader = Reader(
        table,
        layout,
        record,
        known,
        ignore_ids=options.ignore_ids,
        error_columns=options.error_columns,
        is_first=is_first,
    )
    entries = reader.entries()

    with_settings = [entry for entry in entries if entry.row]
    checked = check_settings(space, with_settings, known, allow_outside=options.outside)
    for entry, row in zip(with_settings, checked.rows.tolist(), strict=True):
        entry.row = row
    matching = Matching(space, layout, known, options)
    matching.sort([entry for entry in entries if entry.measured])
    _refuse([*reader.problems, *checked.problems, *matching.problems])

    waiting = [entry for entry in entries if not entry.measured]
    still_pending = {entry.id: entry for entry in waiting if entry.id is not None and entry.id in known.pending}
    changed, change_notices = _changed_settings(space, [*matching.new, *still_pending.values()], known)
    _apply(driver, matching, still_pending, known)
    conventions = reader.fields.conventions()
    store_side_outcomes(record, conventions.outcomes)
    stored = [*matching.new, *matching.corrections.values()]
    bound_notices = remarks_on_bounds(_outcomes(record, stored), record.goals) if stored else []
    if is_first:
        conventions.store(record)
    return Told(
        new=len(matching.new),
        failed=sum(entry.has_failed for entry in matching.new),
        corrected=len(matching.corrections),
        known=len(matching.repeated),
        empty=len(waiting) + len(matching.waiting),
        changed=changed,
        pending=len(record.pending),
        notices=[*reader.notices, *checked.notices, *matching.notices, *change_notices, *bound_notices],
    )


def _refuse(problems: list[str]) -> None:
    if not problems:
        return
    lines = ["nothing was applied:", *problems[:MAX_REPORTED]]
    if len(problems) > MAX_REPORTED:
        lines.append(f"and {len(problems) - MAX_REPORTED} more")
    raise ValueError("\n  ".join(lines))


def _changed_settings(space: Space, entries: list[Entry], known: Known) -> tuple[int, list[str]]:
    """Return how many settings of pending points differ from those asked, and notices about them."""
    count = 0
    unrelated = []
    without_result = []
    for entry in entries:
        asked = known.row(entry.id)
        if asked is None or entry.row == asked:
            continue
        count += int(np.count_nonzero(np.not_equal(entry.row, asked)))
        if are_unrelated(space, entry.row, asked):
            unrelated.append(entry.id)
        if not entry.measured:
            without_result.append(entry.id)
    notices = []
    if unrelated:
        advice = "if these ids are another sheet's, delete their results and tell it again with --ignore-ids"
        notices.append(f"most settings of the ids {unrelated!r:.80} are far from those asked; {advice}")
    if without_result:
        notices.append(
            f"the ids {without_result!r:.80} have no result yet, and stay pending with their changed settings"
        )
    return count, notices


def _apply(driver: Driver, matching: Matching, still_pending: dict[int, Entry], known: Known) -> None:
    record = driver.record
    record.pending.amend({id_: np.array(entry.row) for id_, entry in still_pending.items()})
    _correct(driver, matching, known)
    added = _add(driver, matching.new)
    noted = [(id_, entry) for entry, id_ in matching.repeated]
    for id_, entry in [*noted, *still_pending.items(), *matching.corrections.items(), *added.items()]:
        if entry.notes:
            record.notes.setdefault(id_, {}).update(entry.notes)
    for id_ in added.keys() & record.notes.keys():  # the parts that were told while it was pending
        for name in record.goals.outcomes:
            record.notes[id_].pop(name, None)


def _correct(driver: Driver, matching: Matching, known: Known) -> None:
    record = driver.record
    corrections = matching.corrections
    if not corrections:
        return
    for id_, entry in corrections.items():
        if entry.errors is None:
            entry.errors = known.told[id_].errors
        elif id_ in matching.completions or id_ in matching.with_new_errors:
            entry.errors = np.where(np.isnan(entry.errors), np.array(known.told[id_].errors), entry.errors).tolist()
    entries = list(corrections.values())
    origins = record.told.origins.copy()
    record.correct(np.array(list(corrections)), _rows(entries), _outcomes(record, entries))
    if matching.completions == corrections.keys():  # these points are still those that the search proposed
        record.restore(replace(record.told, origins=origins))
    driver.rebuild()


def _add(driver: Driver, entries: list[Entry]) -> dict[int, Entry]:
    """Tell new results, and return their entries by id."""
    record = driver.record
    by_id = {entry.id: entry for entry in entries if entry.id is not None}
    if by_id:
        ids = sorted(by_id)  # so that the order of the rows does not matter
        asked = [by_id[id_] for id_ in ids]
        driver.tell(Asked(np.array(ids), _rows(asked), record.pending.pop_ids(ids)), _outcomes(record, asked))
    own = [entry for entry in entries if entry.id is None]
    if own:
        told = driver.tell(record.pending.pop_rows(_rows(own)), _outcomes(record, own))
        by_id |= dict(zip(told.ids.tolist(), own, strict=True))
    return by_id


def _rows(entries: list[Entry]) -> Array:
    return np.array([entry.row for entry in entries])


def _outcomes(record: Record, entries: list[Entry]) -> Outcomes:
    values = np.array([entry.measured for entry in entries], float)
    is_told = np.array([[value is not None for value in entry.measured or ()] for entry in entries])
    errors = np.array([entry.errors or [math.nan] * values.shape[1] for entry in entries])
    return Outcomes.of(record.goals.outcomes, values, errors, is_told)

"""Puts a simulator's results into a run that other commands may have changed meanwhile."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..record.origin import Kind
from ..record.outcomes import Outcomes
from ..record.record import Record
from ..record.results import Asked
from ..search.driver import Driver
from .answers import Answer
from .rounding import Rounding


class NotStorable(Exception):
    """Another command has left no place for this result."""


def with_usual_length(answer: Answer, record: Record) -> Answer:
    """Return the answer, or a failure if it has more or fewer residuals than the earlier ones."""
    length = record.residuals.length
    if answer.residuals is None or length in (None, len(answer.residuals)):
        return answer
    problem = f"it gave {len(answer.residuals)} residuals, not {length}"
    return replace(answer, values=dict.fromkeys(answer.values, math.nan), residuals=None, problem=problem)


def store(driver: Driver, id_: int, settings: dict[str, Any], answer: Answer) -> None:
    """Tell an answer, under the settings that the simulator was given.

    Raises:
        NotStorable: If the point has a result already, or lacks a parameter that was added since.
    """
    record = driver.record
    record.attempts.pop(id_, None)
    if id_ in record.told.ids:
        raise NotStorable("another command told a result for it meanwhile")
    row = _row_of(record, id_, settings)
    entries = zip(record.space.names, row.tolist(), record.space.active(row[None])[0], strict=True)
    hidden = {name: entry for name, entry, is_active in entries if name in settings and not is_active}
    if hidden:
        record.hidden_settings[id_] = hidden
    if answer.problem:
        record.notes.setdefault(id_, {})["failure"] = answer.problem
    point = Asked(np.array([id_]), record.space.canonical(row[None]), record.pending.pop_ids([id_]))
    outcomes = Outcomes.of(list(answer.values), np.array([list(answer.values.values())]))
    driver.tell(point, outcomes, None if answer.residuals is None else np.array([answer.residuals]))


def _row_of(record: Record, id_: int, settings: dict[str, Any]) -> Array:
    """Return the settings as a row of the present space. The pending point supplies any parameter that is new."""
    space = record.space
    pending = record.pending.table()
    is_pending = id_ in pending.ids
    row = pending.rows[pending.ids == id_][0] if is_pending else space.resting.copy()
    for name, value in settings.items():
        column = space.names.index(name)
        row[column] = space.read_setting(column, value, f"id {id_}")
    lacking = [name for name in space.to_dicts(row[None])[0] if name not in settings]
    if lacking and not is_pending:
        raise NotStorable(f"it was withdrawn, and has no value for the new parameter {lacking[0]}")
    return row


def round_pending(record: Record, points: list[Asked], rounding: Rounding, avoid_repeats: bool) -> list[Asked]:
    """Round these pending points to what the formats can show, and return them as they then are."""

    def is_new(row: Array) -> bool:
        return not any((rows == row).all(1).any() for rows in (record.told.rows, record.pending.table().rows))

    rounded = []
    for point in points:
        may_repeat = not avoid_repeats or point.origins["kind"][0] == Kind.REPLICATE
        row = rounding.rounded(point.rows[0], None if may_repeat else is_new)
        if not np.array_equal(row, point.rows[0]):
            record.pending.amend({int(point.ids[0]): row})
        rounded.append(point._replace(rows=row[None]))
    return rounded


def make_pending_again(driver: Driver, ids: list[int]) -> None:
    """Take back those of these results that are still failures, so that the next loop begins with their points."""
    record = driver.record
    told = record.told
    failed = told[np.isin(told.ids, ids) & told.is_failed]
    record.delete(failed.ids.tolist())
    record.pending.add(Asked(failed.ids, record.space.canonical(failed.rows), failed.origins))
    record.attempts |= dict.fromkeys(failed.ids.tolist(), 1)
    driver.rebuild()


def abandoned_points(record: Record, claimed: list[int]) -> list[Asked]:
    """Return the pending points that a loop began and no living one has claimed. The others are on someone's sheet.

    Those that a change of the space has excluded are withdrawn instead.
    """
    pending = record.pending.table()
    is_abandoned = np.isin(pending.ids, list(record.attempts)) & ~np.isin(pending.ids, claimed)
    if not is_abandoned.any():
        return []
    is_inside = record.space.inside(pending.rows)
    for id_ in pending.ids[is_abandoned & ~is_inside].tolist():
        record.withdraw([id_])
        del record.attempts[id_]
    return [pending.one(place) for place in np.flatnonzero(is_abandoned & is_inside).tolist()]

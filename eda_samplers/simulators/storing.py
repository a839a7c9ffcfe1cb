"""Puts a simulator's results into a run that other commands may have changed meanwhile."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..record.outcomes import Outcomes
from ..record.record import Record
from ..record.results import Asked
from ..search.driver import Driver
from .simulator import Answer

LARGEST_RESIDUAL = 1e150  # the square of a larger number overflows


class NotStorable(Exception):
    """Another command has left no place for this result."""


def completed(answer: Answer, record: Record, outcomes: list[str]) -> Answer:
    """Return the answer with a value for each of these outcomes, which is NaN for a failure, and with its cause."""
    values = dict(answer.values)
    problem = answer.problem
    residuals = answer.residuals
    if residuals is not None:
        length = record.residuals.length or len(residuals)
        if len(residuals) == length:
            squares = np.square(np.clip(residuals, -LARGEST_RESIDUAL, LARGEST_RESIDUAL))
            values[outcomes[0]] = float(squares.sum())
        else:
            problem = f"it gave {len(residuals)} residuals, not {length}"
            residuals = None
    values = dict.fromkeys(outcomes, math.nan) | values
    values = {name: value if math.isfinite(value) else math.nan for name, value in values.items()}
    if not problem and any(math.isnan(values[name]) for name in outcomes):
        problem = "its result is not finite"
    return replace(answer, values=values, residuals=residuals, problem=problem)


def store(driver: Driver, id_: int, settings: dict[str, Any], answer: Answer) -> None:
    """Tell a completed answer, under the settings that the simulator was given.

    Raises:
        NotStorable: If the point has a result already, or lacks a parameter that was added since.
    """
    record = driver.record
    record.attempts.pop(id_, None)
    if id_ in record.told.ids:
        raise NotStorable("another command told a result for it meanwhile")
    row = _row_of(record, id_, settings)
    is_active = record.space.active(row[None])[0]
    hidden = [name for name in settings if not is_active[record.space.names.index(name)]]
    if hidden:
        record.hidden_settings[id_] = hidden
    if answer.problem:
        record.notes.setdefault(id_, {})["failure"] = answer.problem
    point = Asked(np.array([id_]), row[None], record.pending.pop_ids([id_]))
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

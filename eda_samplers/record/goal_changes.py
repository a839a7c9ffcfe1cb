"""Reads a caller's goals, and applies new ones to all of a record's results."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.options import FLAG, between, one_of
from .goals import Goals, Limit, Objectives, read_objectives
from .origin import make_origins
from .outcomes import Outcomes
from .record import Record
from .residuals import KeptResiduals

_END = between(-math.inf, math.inf) | one_of(None)


@dataclass(frozen=True)
class GoalArguments:
    """The goals as a caller states them. None means that an argument was not given.

    Attributes:
        stem: What this caller calls an unnamed objective: "value" in Python, and "result" in sheets.
    """

    objectives: Any = None
    maximize: Any = None
    thresholds: Any = None
    outcome_constraints: Any = None
    outcome_bounds: Any = None
    stem: str = "value"


def read_goals(arguments: GoalArguments, preset: str) -> Goals:
    """Check the goals of a new run."""
    objectives = read_objectives(arguments.objectives, arguments.maximize or False, arguments.thresholds, preset)
    return _with_ranges(Goals(objectives), arguments)


def _with_ranges(goals: Goals, arguments: GoalArguments) -> Goals:
    """Return the goals with the limits and the bounds that are among the arguments."""
    stored = dict(zip(goals.objectives.labels(arguments.stem), goals.objectives.outcomes, strict=True))
    if arguments.outcome_constraints is not None:
        limits = _read_ranges(arguments.outcome_constraints, "outcome_constraints", stored)
        goals = replace(goals, limits=limits, takes_excesses=False)
    if arguments.outcome_bounds is not None:
        goals = replace(goals, bounds=_read_ranges(arguments.outcome_bounds, "outcome_bounds", stored))
    check_possible(goals)
    return goals


def _read_ranges(given: Any, argument: str, stored: Mapping[str, str]) -> tuple[Limit, ...]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"{argument} must be a dict of (low, high) pairs by the outcomes' names, got {given!r:.200}")
    ranges = []
    for name, ends in given.items():
        if isinstance(ends, str) or np.shape(ends) != (2,):
            raise ValueError(
                f"{argument} of {name} must be a pair (low, high), with None for an open end, got {ends!r}"
            )
        low, high = (_END(f"each end in {argument} of {name}", end) for end in ends)
        limit = Limit(stored.get(name, name), _closed(low, -math.inf), _closed(high, math.inf))
        if not limit.ends or not all(math.isfinite(end) for _, end in limit.ends):
            raise ValueError(f"{argument} of {name} needs a finite end, got {ends!r}")
        if limit.interval[0] > limit.interval[1]:
            raise ValueError(f"{argument} of {name} is reversed: expected low <= high, got {ends!r}")
        ranges.append(limit)
    return tuple(ranges)


def _closed(end: float | None, open_end: float) -> float | None:
    return None if end is None or end == open_end else float(end)


def check_possible(goals: Goals) -> None:
    """Refuse a limit or a target that the bounds of its outcome rule out."""
    wanted = [(limit.name, "limit", limit.interval) for limit in goals.limits]
    for name in goals.objectives.outcomes:
        if (target := goals.objectives.target_of(name)) is not None:
            wanted.append((name, "target", (target, target)))
    for name, kind, (low, high) in wanted:
        least, most = goals.bounds_of(name)
        if high < least or low > most:
            raise ValueError(f"the {kind} of {name} cannot be met within its outcome_bounds, {least:g} to {most:g}")


def remarks_on(goals: Goals) -> list[str]:
    """Return what a user should know about goals that are accepted, but unlikely to be meant."""
    return [
        f"{limit.name} must equal {limit.low:g} exactly, which a measurement hardly ever does: give it a tolerance, "
        "or make it an objective with a target"
        for limit in goals.limits
        if limit.low == limit.high
    ]


def remarks_on_bounds(outcomes: Outcomes, goals: Goals) -> list[str]:
    """Return a remark for each outcome that was measured beyond its bounds, as noise or a slip can make it."""
    remarks = []
    for bound in goals.bounds:
        low, high = bound.interval
        values = outcomes.select([bound.name]).values
        beyond = values[np.isfinite(values) & ((values < low) | (values > high))]
        if beyond.size:
            remarks.append(
                f"{bound.name} is {beyond[0]:g}, beyond its bounds of {low:g} to {high:g}. It is kept as told"
            )
    return remarks


def read_note(text: str) -> float:
    """Read a note as an outcome. Raises ValueError if it is neither a number nor a failure."""
    return math.nan if text.strip().lower() == "failed" else float(text)


def change_goals(
    record: Record, arguments: GoalArguments, read: Callable[[str], float | None] = read_note
) -> list[str]:
    """Replace each goal that is among the arguments. If anything is wrong, the record stays as it was.

    Args:
        read: Reads a note whose heading a new goal names. None means that it was not measured.

    Returns:
        Remarks for the user.
    """
    old = record.goals
    objectives = _new_objectives(old.objectives, arguments, record.settings.preset)
    new_names = _new_names(old.objectives, objectives, arguments.stem, record.outcome_names)
    kept = replace(
        old, objectives=objectives, limits=_renamed(old.limits, new_names), bounds=_renamed(old.bounds, new_names)
    )
    goals = _with_ranges(kept, arguments)

    told = record.known()
    outcomes = replace(told.outcomes, names=tuple(new_names.get(name, name) for name in told.outcomes.names))
    named = list(dict.fromkeys([*goals.outcomes, *(bound.name for bound in goals.bounds)]))
    outcomes = _with_notes(outcomes, named, [(id_, record.notes.get(id_, {})) for id_ in told.ids.tolist()], read)

    for id_ in told.ids.tolist():
        for name in record.notes.get(id_, {}).keys() & named:
            del record.notes[id_][name]
    if _aims(objectives) != _aims(old.objectives):
        record.residuals = KeptResiduals(record.space.dimension)
    record.goals = goals
    told = replace(told, outcomes=goals.with_infinite_losses_failed(outcomes))
    if _aims(objectives) != _aims(old.objectives) or set(goals.limits) != set(old.limits):
        # The runs that found these points served the old goals, so their origins go.
        told = replace(told, origins=make_origins(len(told)))
        pending = record.pending.table()
        record.pending.pop_ids(pending.ids.tolist())
        record.pending.add(pending._replace(origins=make_origins(len(pending.ids))))
    record.restore(told)
    return remarks_on(goals) + remarks_on_bounds(outcomes, goals) + _remarks_on_gaps(record)


def _aims(objectives: Objectives) -> list[Any]:
    return [objectives.outcomes, objectives.maximize, objectives.targets]


def _new_objectives(old: Objectives, arguments: GoalArguments, preset: str) -> Objectives:
    given = arguments.objectives
    maximize = arguments.maximize is not None and FLAG("maximize", arguments.maximize)
    if given is None and arguments.maximize is None:
        given = old.directions
    elif given is None:
        given = len(old)
    elif isinstance(given, Mapping) and not given:
        given = 1
    objectives = read_objectives(given, maximize, None, preset)
    # Directions without names are those of the same objectives.
    if not isinstance(arguments.objectives, Mapping) and len(objectives) == len(old):
        objectives = replace(objectives, names=old.names)
    if objectives.names == tuple(old.labels(arguments.stem)):
        objectives = replace(objectives, names=old.names)

    thresholds = arguments.thresholds
    if thresholds is None:
        thresholds = _kept_thresholds(old, objectives, arguments.stem)
    if thresholds is None or not len(thresholds):
        return objectives
    by_name = dict(zip(objectives.labels(arguments.stem), objectives.directions, strict=True))
    return replace(objectives, thresholds=read_objectives(by_name, False, thresholds, preset).thresholds)


def _kept_thresholds(old: Objectives, new: Objectives, stem: str) -> list[float | None] | None:
    """A threshold stays with an objective that keeps its direction."""
    before = dict(zip(zip(old.labels(stem), old.directions, strict=True), old.thresholds, strict=False))
    kept = [before.get(objective) for objective in zip(new.labels(stem), new.directions, strict=True)]
    return kept if len(new) > 1 and any(each is not None for each in kept) else None


def _new_names(old: Objectives, new: Objectives, stem: str, known: Sequence[str]) -> dict[str, str]:
    """Return the outcomes to rename. One that stops being an unnamed objective takes the name that the caller knows."""
    pairs: list[tuple[str, str]] = []
    if new.names and not old.names:
        pairs = list(zip(old.outcomes, old.labels(stem), strict=True))
    elif old.names and not new.names:
        pairs = list(zip(new.labels(stem), new.outcomes, strict=True))
    return {before: after for before, after in pairs if after not in known and before not in new.names}


def _renamed(ranges: tuple[Limit, ...], new_names: Mapping[str, str]) -> tuple[Limit, ...]:
    return tuple(each._replace(name=new_names.get(each.name, each.name)) for each in ranges)


def _with_notes(
    outcomes: Outcomes, names: list[str], notes: list[tuple[int, dict[str, str]]], read: Callable[[str], float | None]
) -> Outcomes:
    """Fill the gaps of these outcomes from the notes of the same heading. `notes` has each result's id and cells."""
    selected = outcomes.select(names)
    values = selected.values.copy()
    is_told = selected.is_told
    for index, (id_, cells) in enumerate(notes):
        for column, name in enumerate(names):
            if name in cells and not is_told[index, column]:
                try:
                    value = read(cells[name])
                except ValueError:
                    problem = f"the note {name!r} of id {id_} is {cells[name]!r}, which is not a number"
                    raise ValueError(f"{problem}: correct that result first") from None
                if value is not None:
                    values[index, column] = value
                    is_told[index, column] = True
    return outcomes.updated(Outcomes.of(names, values, selected.errors, is_told))


def _remarks_on_gaps(record: Record) -> list[str]:
    told = record.told[~record.told.is_failed]
    names = [name for name in record.goals.outcomes if name not in record.goals.constraints]
    gaps = np.count_nonzero(~told.outcomes.select(names).is_told, axis=0)
    return [
        f"{count} of the {len(told)} earlier results lack {name!r}, so they are not known to meet the goals"
        for name, count in zip(names, gaps.tolist(), strict=True)
        if count
    ]

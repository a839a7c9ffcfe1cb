"""Moves a record to another space, with every result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from ..space import Space
from ..space.box import Box
from ..space.candidates import read_candidates
from ..space.parameters import Categorical
from ..space.points import read_some
from .evaluations import Asked
from .origin import make_origins
from .pending import Pending
from .record import Record

MOST_TRIED = 20  # of the new choices and ranges


class _Translation:
    """Turns rows of the old space into rows of the new one."""

    def __init__(self, old: Space, description: Any, fill: Any) -> None:
        box = Box(description)
        if box.named != old.named or not set(old.names) <= set(box.names):
            advice = "to drop one, pin it with equal bounds or a single choice"
            raise ValueError(f"the new space must have the same parameters, {old.names!r:.300}, or more; {advice}")
        self.old, self.retired, self.indices = old, {}, {}
        for name, was in zip(old.names, old.labellers, strict=True):
            new = box.parameters[box.names.index(name)]
            if isinstance(new, Categorical) != isinstance(was, Categorical):
                raise ValueError(f"{name} cannot change between a Categorical and a range")
            if isinstance(new, Categorical) and isinstance(was, Categorical):
                self.retired[name] = [choice for choice in was.choices if choice not in new]
                labeller = Categorical([*new.choices, *self.retired[name]])
                self.indices[name] = np.array(list(map(labeller.index, was.choices)), float)
        self.box = Box(description, self.retired)
        self.fill = read_some(self.box, fill or {}, "fill", lenient=True)[0]

    def columns(self, rows: Array) -> Array:
        """With NaN for a new parameter."""
        moved = np.full((len(rows), self.box.width), np.nan)
        for name, column in zip(self.old.names, rows.T, strict=True):
            moved[:, self.box.names.index(name)] = (
                self.indices[name][column.astype(int)] if name in self.indices else column
            )
        return moved

    def __call__(self, rows: Array, are_results: bool = False) -> Array:
        """Results must have every parameter that is active in them. In other rows, one without `fill` is at rest."""
        moved = self.columns(rows)
        moved[:, [self.box.names.index(name) for name in self.old.names]] += np.where(self.old.active(rows), 0, np.nan)
        moved = np.where(np.isnan(moved), self.fill, moved)
        for column in np.flatnonzero((np.isnan(moved) & self.box.active(moved)).any(0) & are_results):
            name = self.box.names[column]
            raise ValueError(f"the earlier points have no {name}: say what it was in them with fill={{{name!r}: ...}}")
        return np.where(np.isnan(moved), self.box.resting, moved)


def change_space(record: Record, description: Any, rules: Any = None, fill: Any = None, candidates: Any = None) -> None:
    """If anything is wrong, the record stays as it was. `rules` and `candidates` replace the old ones, unless None."""
    old, settings, moved = record.space, record.settings, _Translation(record.space, description, fill)
    box, told, pending = moved.box, record.known(), record.pending.table()
    told_rows, pending_rows = moved(told.rows, are_results=True), moved(pending.rows, are_results=True)
    table: Array | None
    if candidates is not None:
        table = read_candidates(box, candidates)
    elif old.candidates is not None and box.width > old.width:
        raise ValueError("the candidates lack the new parameter, so give them again with candidates=")
    else:
        table = None if old.candidates is None else moved(old.candidates)
    known_to_pass = moved(record.best.rows) if len(record.best) or settings.start is None else moved(settings.start)
    rules = old.rules if rules is None else rules
    space = Space(description, rules, old.allowed, moved.retired, known_to_pass, candidates=table)

    record.space, record.pending = space, Pending(space.box, record.pending.capacity)
    record.pending.add(Asked(pending.ids, space.canonical(pending_rows), make_origins(len(pending.ids))))
    record.withdrawn = dict.fromkeys(keys_of(space.canonical(moved(rows_of(list(record.withdrawn), old.width)))))
    record.candidate_notes = record.candidate_notes if candidates is None else {}
    # The runs that found these results belong to the old space, so their origins go.
    record.restore(replace(told, rows=told_rows, origins=make_origins(len(told))))
    if settings.start is not None:
        spread = None
        if settings.spread is not None:
            spread = np.full((1, space.width), np.nan)
            spread[:, [space.names.index(name) for name in old.names]] = settings.spread
        record.settings = replace(settings, start=space.canonical(space.nearest(moved(settings.start))), spread=spread)
    still_due = moved(record.due)
    old_ends = moved.columns(np.array([old.low, old.high]))
    old_ends = np.where(np.isnan(old_ends), moved.fill, old_ends)
    old_choices = {name: each[: int(old.high[old.names.index(name)]) + 1] for name, each in moved.indices.items()}
    old_choices |= {
        name: old_ends[:1, i] for i, name in enumerate(box.names) if box.is_category[i] and name not in old.names
    }
    record.due = np.vstack([still_due[space.inside(still_due)], _trials(record, old_ends, old_choices)])


def _trials(record: Record, old_ends: Array, old_choices: dict[str, Array]) -> Array:
    """The best point so far, with each new choice in turn, and in the middle of each new stretch of a range."""
    space, box, rows = record.space, record.space.box, []
    told = record.told[record.told.violations < np.inf]
    if not len(told):
        return told.rows
    best = space.nearest(record.best.rows if len(record.best) else told.rows[[record.losses(told)[:, 0].argmin()]])[0]
    for column, name in enumerate(space.names):
        low, high, (old_low, old_high) = box.low[column], box.high[column], old_ends[:, column]
        if name in old_choices:
            values = np.setdiff1d(np.arange(high + 1), old_choices[name]).tolist()
        else:
            stretches = [(low, min(old_low, high))] * bool(low < old_low) + [(max(old_high, low), high)] * bool(
                high > old_high
            )
            values = [np.sqrt(a) * np.sqrt(b) if box.log[column] else a / 2 + b / 2 for a, b in stretches]
            if box.step[column]:  # rounding must not take it back to the old range
                values = [
                    min(v, old_low - box.step[column]) if v < old_low else max(v, old_high + box.step[column])
                    for v in values
                ]
        rows += [np.where(np.arange(space.width) == column, value, best) for value in values[:MOST_TRIED]]
    return space.nearest(np.reshape(rows[:MOST_TRIED], (-1, space.width)))

"""Moves a record to another space, with every result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..space import Space
from ..space.box import Box
from ..space.parameters import Categorical
from .evaluations import Asked
from .origin import make_origins
from .pending import Pending
from .record import Record

MOST_TRIED = 20  # of the new choices and ranges


def change_space(record: Record, description: Any, rules: Any = None) -> None:
    """If anything is wrong, the record stays as it was. `rules` replace the old ones, unless they are None."""
    old, box = record.space, Box(description)
    if set(box.names) != set(old.names) or box.named != old.named:
        raise ValueError(f"the new space must have the same parameters, {old.names!r:.300}, got {box.names!r:.300}")
    retired, indices = {}, {}
    for name, new, was in zip(
        box.names, box.parameters, (old.labellers[old.names.index(n)] for n in box.names), strict=True
    ):
        if isinstance(new, Categorical) != isinstance(was, Categorical):
            raise ValueError(f"{name} cannot change between a Categorical and a range")
        if isinstance(new, Categorical) and isinstance(was, Categorical):
            retired[name] = [choice for choice in was.choices if choice not in new]
            indices[name] = np.array(list(map(Categorical([*new.choices, *retired[name]]).index, was.choices)), float)

    def moved(rows: Array) -> Array:
        columns = {name: rows[:, old.names.index(name)] for name in box.names}
        return np.column_stack(
            [indices[name][each.astype(int)] if name in indices else each for name, each in columns.items()]
        )

    settings, told, pending = record.settings, record.known(), record.pending.table()
    known_to_pass = moved(record.best.rows) if len(record.best) or settings.start is None else moved(settings.start)
    space = Space(description, old.rules if rules is None else rules, old.allowed, retired, known_to_pass)
    record.space, record.pending = space, Pending(space.width, record.pending.capacity)
    record.pending.add(Asked(pending.ids, moved(pending.rows), make_origins(len(pending.ids))))
    # The runs that found these results belong to the old space, so their origins go.
    record.restore(replace(told, rows=moved(told.rows), origins=make_origins(len(told))))
    if settings.start is not None:
        spread = None if settings.spread is None else settings.spread[:, [old.names.index(name) for name in box.names]]
        record.settings = replace(settings, start=space.nearest(moved(settings.start)), spread=spread)
    still_due = moved(record.due)
    old_ends = moved(np.array([old.low, old.high]))
    old_choices = {name: each[: int(old.high[old.names.index(name)]) + 1] for name, each in indices.items()}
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

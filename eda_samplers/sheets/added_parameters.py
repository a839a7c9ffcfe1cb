"""Recognizes a sheet that was written before the run got a further parameter."""

from difflib import SequenceMatcher

import numpy as np

from ..space import Space
from .entries import Known
from .table import Table
from .text import plain

SIMILAR = 0.6  # the share of matching letters from which a heading may be a mistyped name


def shared_settings(space: Space, known: Known, last_id: int, names: list[str]) -> dict[str, float]:
    """Return those of these parameters that have one value in all points up to an id, as `fill` leaves them."""
    ids = [id_ for id_ in (*known.pending, *known.told) if id_ <= last_id]
    rows = np.array([known.row(id_) for id_ in ids])
    is_active = space.active(rows)
    shared = {}
    for name in names:
        column = space.names.index(name)
        values = np.unique(rows[is_active[:, column], column])
        if len(values) <= 1:
            shared[name] = float(values[0] if len(values) else space.resting[column])
    return shared


def may_be_mistyped(name: str, table: Table) -> bool:
    """Return whether one of the table's further headings may have been meant for a parameter that it lacks."""
    name = plain(name)
    for heading in map(plain, table.others.values()):
        if heading.startswith(name) or name.startswith(heading):
            return True
        if SequenceMatcher(a=name, b=heading).ratio() > SIMILAR:
            return True
    return False

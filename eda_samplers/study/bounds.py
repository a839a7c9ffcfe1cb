"""Checks the settings in a sheet against the space."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..sheets.entries import Entry, Known
from ..space import Space


@dataclass
class CheckedSettings:
    """The settings of some entries, with rounding undone, and what there is to say about them."""

    rows: Array
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def check_settings(space: Space, entries: list[Entry], known: Known, allow_outside: bool) -> CheckedSettings:
    """Take a setting that is off its step as it was run. One outside the bounds is more likely a slip."""
    rows = np.array([entry.row for entry in entries], dtype=float).reshape(-1, space.width)
    is_invalid = space.beyond_rounding(rows)
    is_outside = is_invalid & ((rows < space.low) | (rows > space.high))
    is_meaningless = ~np.isfinite(rows) | (space.log & (rows <= 0))
    checked = CheckedSettings(np.where(is_invalid, rows, space.nearest(rows)))
    earlier = _EarlierSettings(known)
    for index, column in np.argwhere(is_outside & (is_meaningless | (not allow_outside))):
        entry = entries[index]
        if earlier.has(entry, column):
            continue  # the space has changed since
        got = space.labels(np.nan_to_num(rows[index]))[column]
        problem = f"{entry.place}, column {space.names[column]!r}: expected {space.expected(column)}, got {got!r}"
        if not is_meaningless[index, column]:
            problem += "; to learn from it anyway, add --outside"
        checked.problems.append(problem)
    if checked.problems:
        return checked
    off_step = np.count_nonzero(is_invalid & ~is_outside)
    if off_step:
        checked.notices.append(f"settings off their step count as they were run: {off_step} here")
    checked.rows = space.unrounded_points(checked.rows)
    for index in np.flatnonzero(~space.inside(checked.rows)):
        reason = space.why_outside(checked.rows[index])
        checked.notices.append(
            f"{entries[index].place} is learned from, but is never the best or recommended: {reason}"
        )
    return checked


class _EarlierSettings:
    """Says whether a setting outside the bounds is one that the run has already."""

    def __init__(self, known: Known) -> None:
        self._known = known

    @cached_property
    def _pending(self) -> set[tuple[int, float]]:
        return {(column, value) for row in self._known.pending.values() for column, value in enumerate(row)}

    @cached_property
    def _told(self) -> set[tuple[float, ...]]:
        return {tuple(result.row) for result in self._known.told.values()}

    def has(self, entry: Entry, column: int) -> bool:
        """Look at the entry's id. Without one, any pending point may have the setting, or a result the whole row."""
        value = entry.row[column]
        own = self._known.row(entry.id)
        if own is not None:
            return own[column] == value
        return (column, value) in self._pending or tuple(entry.row) in self._told

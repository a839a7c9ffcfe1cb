"""Moves a record to another space, with every result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from ..space import Space
from ..space.box import Box
from ..space.candidates import read_candidates
from ..space.parameters import Categorical, OrderedChoices
from ..space.points import read_some
from .catalog import keep_candidate_cells
from .origin import make_origins
from .pending import Pending
from .record import HiddenSettings, Record
from .results import Asked
from .settings import Settings

MOST_TRIED = 20  # of the new choices and ranges


class _MovedPoints(NamedTuple):
    rows: Array
    hidden_settings: HiddenSettings  # as in `Record`


class _Translation:
    """Turns rows of the old space into rows of the new one.

    Attributes:
        box: The new parameters.
        places: The new column of each old parameter.
        retired: The choices that each categorical parameter has lost.
        indices: For each categorical parameter, the new index of each old choice.
        fill: A row with the value that each new parameter had so far, and NaN where none was given.
    """

    def __init__(self, old: Space, description: Any, fill: Any) -> None:
        box = Box(description, retired=_retired_choices(old, description))
        if box.named != old.named or not set(old.names) <= set(box.names):
            advice = "to drop one, pin it with equal bounds or a single choice"
            raise ValueError(f"the new space must have the same parameters, {old.names!r:.300}, or more; {advice}")
        self.old = old
        self.box = box
        self.places = [box.names.index(name) for name in old.names]
        self.retired = box.retired
        self.indices: dict[str, Array] = {}
        for name, before, place in zip(old.names, old.labellers, self.places, strict=True):
            after = box.labellers[place]
            if isinstance(after, Categorical) != isinstance(before, Categorical):
                raise ValueError(f"{name} cannot change between a Categorical and a range")
            if isinstance(after, Categorical) and isinstance(before, Categorical):
                self.indices[name] = np.array([after.index(choice) for choice in before.choices], float)
        self.fill = read_some(box, fill or {}, "fill", lenient=True)[0]

    def _filled(self, rows: Array, has_setting: Array) -> Array:
        """Return the rows in the new columns. A setting that a row lacks is taken from `fill`, or else is NaN."""
        moved = np.full((len(rows), self.box.width), np.nan)
        for column, name in enumerate(self.old.names):
            values = rows[:, column]
            if name in self.indices:
                values = self.indices[name][values.astype(int)]
            moved[:, self.places[column]] = np.where(has_setting[:, column], values, np.nan)
        return np.where(np.isnan(moved), self.fill, moved)

    def rows(self, rows: Array) -> Array:
        """Move rows that nobody has evaluated. A parameter that they lack gets its resting value."""
        moved = self._filled(rows, self.old.active(rows))
        return np.where(np.isnan(moved), self.box.resting, moved)

    def points(self, ids: Array, rows: Array, hidden_settings: HiddenSettings) -> _MovedPoints:
        """Move results or pending points, which must have every parameter that is active in them."""
        has_setting = self.old.active(rows)
        rows = rows.copy()
        for index in np.flatnonzero(np.isin(ids, list(hidden_settings))):
            for name, entry in hidden_settings[ids[index]].items():
                column = self.old.names.index(name)
                if not has_setting[index, column]:  # otherwise a correction has given it another value since
                    rows[index, column] = entry
                    has_setting[index, column] = True
        moved = self._filled(rows, has_setting)
        is_active = self.box.active(moved)
        lacking = np.flatnonzero((np.isnan(moved) & is_active).any(0))
        if len(lacking):
            name = self.box.names[lacking[0]]
            raise ValueError(f"the earlier points have no {name}: say what it was in them with fill={{{name!r}: ...}}")
        hidden: HiddenSettings = {}
        for index, column in np.argwhere(has_setting & ~is_active[:, self.places]):
            hidden.setdefault(int(ids[index]), {})[self.old.names[column]] = float(moved[index, self.places[column]])
        return _MovedPoints(np.where(is_active, moved, self.box.resting), hidden)

    def old_range(self, place: int) -> tuple[float, float]:
        """Return the least and the largest value that the new column's parameter had. They are NaN if unknown."""
        if place not in self.places:
            return self.fill[place], self.fill[place]
        column = self.places.index(place)
        return self.old.low[column], self.old.high[column]

    def old_choices(self, place: int) -> Array | None:
        """Return the new indices of the choices that a parameter had, or None if it is searched as a range."""
        name = self.box.names[place]
        if name in self.indices:
            return self.indices[name][: int(self.old_range(place)[1]) + 1]
        return self.fill[[place]] if self.box.is_category[place] else None


def _retired_choices(old: Space, description: Any) -> dict[str, Sequence[Any]]:
    retired: dict[str, Sequence[Any]] = {}
    for name, before in zip(old.names, old.labellers, strict=True):
        after = description.get(name) if hasattr(description, "get") else None
        # A pair of truth values stands for a Categorical too.
        if isinstance(before, Categorical) and isinstance(after, Categorical | tuple | list):
            retired[name] = [choice for choice in before.choices if choice not in after]
    return retired


def _retired_descriptors(old: Space, retired: Mapping[str, Sequence[Any]]) -> dict[str, Array]:
    descriptors = {}
    for name, before in zip(old.names, old.labellers, strict=True):
        if name in retired and isinstance(before, Categorical) and before.descriptors is not None:
            descriptors[name] = before.descriptors[[before.index(choice) for choice in retired[name]]]
    return descriptors


def change_space(record: Record, description: Any, rules: Any = None, fill: Any = None, candidates: Any = None) -> None:
    """Give the record another space. If anything is wrong, it stays as it was.

    `rules` and `candidates` replace the old ones, unless they are None.
    """
    old = record.space
    translation = _Translation(old, description, fill)
    told = record.known()
    pending = record.pending.table()
    moved_told = translation.points(told.ids, told.rows, record.hidden_settings)
    moved_pending = translation.points(pending.ids, pending.rows, record.hidden_settings)
    start = record.settings.start
    known_allowed = record.best.rows if len(record.best) or start is None else start
    space = Space(
        description,
        old.rules if rules is None else rules,
        old.allowed,
        retired=translation.retired,
        retired_descriptors=_retired_descriptors(old, translation.retired),
        start=translation.rows(known_allowed),
        candidates=_moved_candidates(translation, candidates),
    )

    if candidates is not None:
        keep_candidate_cells(record)
    record.space = space
    record.hidden_settings = moved_told.hidden_settings | moved_pending.hidden_settings
    record.pending = Pending(space.box, record.pending.capacity)
    record.pending.add(Asked(pending.ids, space.canonical(moved_pending.rows), make_origins(len(pending.ids))))
    withdrawn = translation.rows(rows_of(list(record.withdrawn), old.width))
    record.withdrawn = dict.fromkeys(keys_of(space.canonical(withdrawn)))
    if candidates is not None:
        record.candidate_notes = {}
    # The runs that found these results belong to the old space, so their origins go.
    record.restore(replace(told, rows=moved_told.rows, origins=make_origins(len(told))))
    record.settings = _moved_guess(record.settings, translation, space)
    still_due = translation.rows(record.due)
    record.due = np.vstack([still_due[space.inside(still_due)], _trials(record, translation)])


def relabel(record: Record, choices: Mapping[str, Sequence[Any]]) -> None:
    """Turn integer parameters that count from zero into these ordered choices, in a record that has no rules.

    The rows stay as they are, since a row holds a choice by its index.
    """
    labelled = {name: OrderedChoices(labels) for name, labels in choices.items()}
    record.space = Space(record.space.description | labelled)


def _moved_candidates(translation: _Translation, candidates: Any) -> Array | None:
    old = translation.old
    if candidates is not None:
        return read_candidates(translation.box, candidates)
    if old.candidates is None:
        return None
    if translation.box.width > old.width:
        raise ValueError("the candidates lack the new parameter, so give them again with candidates=")
    return translation.rows(old.candidates)


def _moved_guess(settings: Settings, translation: _Translation, space: Space) -> Settings:
    if settings.start is None:
        return settings
    spread = None
    if settings.spread is not None:
        spread = np.full((1, space.width), np.nan)
        spread[:, translation.places] = settings.spread
    return replace(settings, start=space.canonical(space.nearest(translation.rows(settings.start))), spread=spread)


def _trials(record: Record, translation: _Translation) -> Array:
    """Return the best point so far, with each new choice in turn, and in the middle of each new stretch of a range."""
    space = record.space
    succeeded = record.told[record.told.has_objectives]
    if not len(succeeded):
        return succeeded.rows
    leaders = record.best if len(record.best) else succeeded[[succeeded.losses[:, 0].argmin()]]
    best = space.nearest(leaders.rows)[0]
    rows = []
    for column in range(space.width):
        old_choices = translation.old_choices(column)
        if old_choices is None:
            values = _new_middles(space.box, column, *translation.old_range(column))
        else:
            values = np.setdiff1d(np.arange(space.high[column] + 1), old_choices).tolist()
        rows += [np.where(np.arange(space.width) == column, value, best) for value in values[:MOST_TRIED]]
    return space.nearest(np.reshape(rows[:MOST_TRIED], (-1, space.width)))


def _new_middles(box: Box, column: int, old_low: float, old_high: float) -> list[float]:
    """Return the middle of each stretch that a range has gained, at least one step away from the old range."""
    low = box.low[column]
    high = box.high[column]
    step = box.step[column]

    def middle(first: float, last: float) -> float:
        return np.sqrt(first) * np.sqrt(last) if box.log[column] else first / 2 + last / 2

    middles = []
    if low < old_low:
        middles.append(min(middle(low, min(old_low, high)), old_low - step))
    if high > old_high:
        middles.append(max(middle(max(old_high, low), high), old_high + step))
    return middles

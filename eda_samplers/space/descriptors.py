"""Reads the numbers that describe the choices of a categorical parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_frame, to_floats

MAX_CHOICES = 100_000
MAX_NUMBERS = 20_000_000


def read_descriptors(choices: Sequence[Any], table: Any) -> Array:
    """Return a read-only array with a row for each choice, given a dict by choice, an array or a data frame."""
    if len(choices) > MAX_CHOICES:
        raise ValueError(f"Categorical: at most {MAX_CHOICES} choices can have descriptors, got {len(choices)}")
    if isinstance(table, Mapping):
        rows, names = _read_dict(choices, table)
    elif is_frame(table):
        rows, names = _read_frame(choices, table)
    elif hasattr(table, "to_frame"):  # a series
        rows, names = _read_frame(choices, table.to_frame())
    else:
        rows = _read_array(choices, table)
        names = None
    _check(choices, rows, names)
    rows = np.ascontiguousarray(rows)
    rows.flags.writeable = False
    return rows


def _read_dict(choices: Sequence[Any], table: Mapping[Any, Any]) -> tuple[Array, list[Any] | None]:
    """Read each choice's number, list of numbers or dict of numbers. The latter give the columns their names."""
    lacking = _lacking(choices, table)
    if lacking:
        raise ValueError(f"Categorical: descriptors has no row for {lacking!r:.300}; its keys must be the choices")
    lines = [table[choice] for choice in choices]
    names = list(lines[0]) if isinstance(lines[0], Mapping) else None
    if names is not None:
        for choice, line in zip(choices, lines, strict=True):
            if not isinstance(line, Mapping) or line.keys() != lines[0].keys():
                raise ValueError(f"Categorical: the descriptors of {choice!r} must have the keys {names!r:.300}")
        lines = [[line[name] for name in names] for line in lines]
    return _stacked(choices, lines), names


def _read_frame(choices: Sequence[Any], frame: Any) -> tuple[Array, list[Any]]:
    names = list(frame.columns)
    cells = frame.to_numpy()
    columns = []
    for name, column in zip(names, cells.T, strict=True):
        try:
            columns.append(to_floats(column))
        except TypeError:
            advice = "leave it out, or make it the index if it holds the choices"
            raise TypeError(f"Categorical: the descriptors' column {name!r} is not numeric; {advice}") from None
    rows = np.reshape(columns, (len(names), len(cells))).T
    if not hasattr(frame, "index"):
        return rows, names
    return _matched_by_index(choices, rows, list(frame.index)), names


def _matched_by_index(choices: Sequence[Any], rows: Array, index: list[Any]) -> Array:
    """Return the row of each choice. An index that only numbers the rows leaves them in their order."""
    places: dict[Any, list[int]] = {}
    for place, label in enumerate(index):
        places.setdefault(label, []).append(place)
    lacking = _lacking(choices, places)
    if not lacking:
        repeated = [choice for choice in choices if len(places[choice]) > 1]
        if repeated:
            raise ValueError(f"Categorical: descriptors has several rows for {repeated!r:.300}")
        return rows[[places[choice][0] for choice in choices]]
    is_default = index == list(range(len(index)))
    is_renumbered = len(lacking) == len(choices) and all(isinstance(label, int | np.integer) for label in index)
    if not is_default and not is_renumbered:
        raise ValueError(f"Categorical: descriptors has no row for {lacking!r:.300}; its index must hold the choices")
    return rows


def _lacking(choices: Sequence[Any], table: Mapping[Any, Any]) -> list[Any]:
    try:
        return [choice for choice in choices if choice not in table]
    except TypeError:  # a choice such as a list cannot be a key
        return list(choices)


def _read_array(choices: Sequence[Any], table: Any) -> Array:
    if isinstance(table, list | tuple) and len(table) == len(choices):
        return _stacked(choices, table)
    try:
        rows = to_floats(table)
    except TypeError:
        expected = "a dict by choice, an array or a data frame, with a row of numbers for each choice"
        raise TypeError(f"Categorical: descriptors must be {expected}, got {table!r:.200}") from None
    return rows[:, None] if rows.ndim == 1 else rows


def _stacked(choices: Sequence[Any], lines: Sequence[Any]) -> Array:
    rows: list[Array] = []
    for choice, line in zip(choices, lines, strict=True):
        try:
            row = np.atleast_1d(to_floats(line))
        except TypeError:
            raise TypeError(f"Categorical: the descriptors of {choice!r} must be numbers, got {line!r:.200}") from None
        if rows and row.shape != rows[0].shape:
            counts = f"{choices[0]!r} has {rows[0].size} and {choice!r} has {row.size}"
            raise ValueError(f"Categorical: every choice needs as many descriptors, but {counts}")
        rows.append(row)
    return np.array(rows)


def _check(choices: Sequence[Any], rows: Array, names: list[Any] | None) -> None:
    if rows.ndim != 2 or len(rows) != len(choices) or not rows.size:
        expected = f"a row of one or more numbers for each of the {len(choices)} choices"
        raise ValueError(f"Categorical: descriptors must have {expected}, got the shape {rows.shape}")
    if rows.size > MAX_NUMBERS:
        raise ValueError(f"Categorical: descriptors has {rows.size} numbers, and the limit is {MAX_NUMBERS}")
    if not np.isfinite(rows).all():
        row, column = np.argwhere(~np.isfinite(rows))[0].tolist()
        name = column if names is None else names[column]
        found = f"{choices[row]!r} has {rows[row, column]} in column {name!r}"
        raise ValueError(f"Categorical: descriptors must be finite, but {found}; fill it in, or leave the column out")


def with_further_rows(descriptors: Array, further: Array | None, count: int) -> Array:
    """Append the descriptors of `count` retired choices. If these have none of the same width, they get the mean."""
    if further is None or further.shape[1] != descriptors.shape[1]:
        mean = np.sum(descriptors / len(descriptors), axis=0)  # in this order, no sum overflows
        further = np.tile(mean, (count, 1))
    return np.vstack([descriptors, further])

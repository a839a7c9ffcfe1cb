"""Reads the points that a caller passes, as rows."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_frame, to_floats
from .box import Box
from .parameters import Categorical


def read_points(box: Box, points: Any, argument: str) -> tuple[Array, bool]:
    """Return the rows of one point or several, which may be outside the box, and whether it was a single point."""
    if is_frame(points) and (box.named or set(box.names) <= set(points.columns)):
        return _read_frame(box, points, argument), False
    if not box.named:
        return _read_array(box, points, argument)
    if hasattr(points, "to_dict"):  # a series
        points = points.to_dict()
    return _read_dicts(box, points, argument)


def settled(
    box: Box, rows: Array, single: bool, argument: str, lenient: bool = False, exempt: Array | bool = False
) -> Array:
    """Undo what rounding did to rows, and check that they are then in the box and on its grid.

    Args:
        single: Whether the caller gave one point, which an error then does not number.
        argument: The name under which the caller gave them.
        lenient: Keep a number that is off the box, provided that it has a meaning on the parameter's scale.
        exempt: Which rows to keep whatever they hold.
    """
    valid = box.nearest(rows)
    if (valid == rows).all():
        return valid
    is_beyond = box.beyond_rounding(rows)
    has_meaning = np.isfinite(rows) & (~box.log | (rows > 0))
    is_wrong = is_beyond & ~np.reshape(exempt, (-1, 1))
    if lenient:
        is_wrong &= ~has_meaning
    if is_wrong.any():
        index, column = np.argwhere(is_wrong)[0]
        got = box.labels(np.nan_to_num(rows[index]))[column] if box.is_category[column] else rows[index, column].item()
        problem = f"{box.names[column]} must be {box.expected(column)}, got {got!r}"
        if argument == "x" and has_meaning[index, column]:
            problem += "; to learn from it anyway, pass strict=False"
        raise ValueError(f"{_place(argument, index, single)}: {problem}")
    return np.where(is_beyond, rows, valid)


def read_some(box: Box, values: Any, argument: str, lenient: bool = False) -> Array:
    """Read values for some parameters, by name or by place, as one row with NaN for the others. (1, width)"""
    if not hasattr(values, "items"):
        raise TypeError(f"{argument} must be a dict of parameters and their values, got {values!r:.80}")
    row = box.low[None].copy()
    is_given = np.zeros(box.width, bool)
    for key, value in values.items():
        column = box.column_of(key, argument)
        row[0, column] = box.read_setting(column, value, argument)
        is_given[column] = True
    row = settled(box, row, single=True, argument=argument, lenient=lenient)
    return np.where(is_given, row, np.nan)


def _place(argument: str, index: int, single: bool) -> str:
    return argument if single else f"point {index} of {argument}"


def _read_frame(box: Box, frame: Any, argument: str) -> Array:
    """Read the parameters' columns. Others, such as the results, are left alone."""
    has_labels = any(isinstance(parameter, Categorical) for parameter in box.parameters)
    if set(box.names) <= set(frame.columns) and not box.conditions and not has_labels:
        with contextlib.suppress(TypeError):
            return np.column_stack([to_floats(frame[name]) for name in box.names])
    # Reading column by column keeps each one's type.
    columns = {name: list(frame[name]) for name in box.names if name in frame.columns}
    points = [{name: column[index] for name, column in columns.items()} for index in range(len(frame))]
    rows, _ = _read_dicts(box, points, argument)
    return rows


def _read_array(box: Box, points: Any, argument: str) -> tuple[Array, bool]:
    expected = f"{argument} must be numbers of shape ({box.width},) or (n, {box.width})"
    try:
        array = to_floats(points)
    except TypeError:
        raise ValueError(f"{expected}, got {points!r:.80}") from None
    if array.shape == (0,):
        return np.empty((0, box.width)), False
    if array.ndim > 2 or np.atleast_1d(array).shape[-1] != box.width:
        raise ValueError(f"{expected}, got shape {array.shape}")
    return array.reshape(-1, box.width), array.ndim < 2


def _read_dicts(box: Box, points: Any, argument: str) -> tuple[Array, bool]:
    single = isinstance(points, Mapping)
    dicts = [points] if single else points
    if not isinstance(dicts, Sequence) or not all(isinstance(point, Mapping) for point in dicts):
        raise TypeError(f"{argument} must be a dict with keys {box.names}, or a list of them, got {points!r:.80}")
    places = [_place(argument, index, single) for index in range(len(dicts))]
    rows = _read_unconditional(box, dicts, places)
    # Parents come first, and whatever an inactive parameter holds is ignored.
    for column in dict.fromkeys(condition.column for condition in box.conditions):
        name = box.names[column]
        is_active = box.active(box.unrounded_rows(rows))[:, column]
        rows[:, column] = box.resting[column]
        for index in np.flatnonzero(is_active).tolist():
            if name not in dicts[index]:
                raise ValueError(f"{places[index]} lacks the parameter {name!r}, which is active there")
            rows[index, column] = box.read_setting(column, dicts[index][name], places[index])
    return rows, single


def _read_unconditional(box: Box, points: Sequence[Mapping[str, Any]], places: list[str]) -> Array:
    """Return rows that have NaN for the conditional parameters."""
    names = set(box.names)
    conditional = {box.names[column] for column in np.flatnonzero(box.is_conditional)}
    rows = np.full((len(points), box.width), np.nan)
    for index, (point, where) in enumerate(zip(points, places, strict=True)):
        mismatched = names.symmetric_difference(point) - conditional
        if mismatched:
            name = min(mismatched, key=str)
            problem = "lacks the parameter" if name in names else "has the unknown parameter"
            raise ValueError(f"{where} {problem} {name!r}; expected {box.names}")
        rows[index] = [
            np.nan if name in conditional else box.read_setting(column, point[name], where)
            for column, name in enumerate(box.names)
        ]
    return rows

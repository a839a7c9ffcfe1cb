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
    """The rows of one point or several, which may be outside the box, and whether it was a single point."""
    if is_frame(points) and (box.named or set(box.names) <= set(points.columns)):
        if set(box.names) <= set(points.columns) and not box.conditions and not any(map(_has_labels, box.labellers)):
            with contextlib.suppress(TypeError):
                return np.column_stack([to_floats(points[name]) for name in box.names]), False
        # Column by column, which keeps each one's type. Other columns, such as the results, are left alone.
        columns = {name: list(points[name]) for name in box.names if name in points.columns}
        points = [{name: column[index] for name, column in columns.items()} for index in range(len(points))]
    elif box.named and hasattr(points, "to_dict"):  # a series
        points = points.to_dict()
    elif not box.named:
        return _read_array(box, points, argument)
    return _read_dicts(box, points, argument)


def settled(
    box: Box, rows: Array, single: bool, argument: str, lenient: bool = False, exempt: Array | bool = False
) -> Array:
    """Rows with what rounding did to them undone.

    Anything else off the box is an error, unless it is `lenient` and the number has a meaning, or the row is `exempt`.
    """
    valid = box.nearest(rows)
    if (valid == rows).all():
        return valid
    beyond = box.beyond_rounding(rows)
    meaningless = ~np.isfinite(rows) | (box.log & ~(rows > 0))
    for index, column in np.argwhere(beyond & (meaningless | (not lenient)) & ~np.reshape(exempt, (-1, 1)))[:1]:
        got = box.labels(np.nan_to_num(rows[index]))[column] if box.is_category[column] else rows[index, column].item()
        problem = f"{box.names[column]} must be {box.expected(column)}, got {got!r}"
        advice = "; to learn from it anyway, pass strict=False" * (argument == "x" and not meaningless[index, column])
        raise ValueError(f"{_place(argument, index, single)}: {problem}{advice}")
    return np.where(beyond, rows, valid)


def read_some(box: Box, values: Any, argument: str, lenient: bool = False) -> Array:
    """Values for some parameters, by name or by place, as one row with NaN for the others."""
    if not hasattr(values, "items"):
        raise TypeError(f"{argument} must be a dict of parameters and their values, got {values!r:.80}")
    row, given = box.low[None].copy(), np.zeros(box.width, bool)
    for key, value in values.items():
        column = box.column_of(key, argument)
        row[0, column], given[column] = box.read_setting(column, value, argument), True
    return np.where(given, settled(box, row, True, argument, lenient), np.nan)


def _has_labels(parameter: Any) -> bool:
    return isinstance(parameter, Categorical)


def _place(argument: str, index: int, single: bool) -> str:
    return argument if single else f"point {index} of {argument}"


def _read_array(box: Box, points: Any, argument: str) -> tuple[Array, bool]:
    try:
        array = to_floats(points)
    except TypeError:
        got = f"{points!r:.80}"
    else:
        if array.shape == (0,):
            return np.empty((0, box.width)), False
        if array.ndim <= 2 and (array.shape or (1,))[-1] == box.width:
            return array.reshape(-1, box.width), array.ndim < 2
        got = f"shape {array.shape}"
    raise ValueError(f"{argument} must be numbers of shape ({box.width},) or (n, {box.width}), got {got}")


def _read_dicts(box: Box, points: Any, argument: str) -> tuple[Array, bool]:
    single = isinstance(points, Mapping)
    dicts = [points] if single else points
    if not isinstance(dicts, Sequence) or not all(isinstance(point, Mapping) for point in dicts):
        raise TypeError(f"{argument} must be a dict with keys {box.names}, or a list of them, got {points!r:.80}")
    rows, names = np.full((len(dicts), box.width), np.nan), set(box.names)
    conditional = {box.names[column] for column in np.flatnonzero(box.is_conditional)}
    for index, point in enumerate(dicts):
        where = _place(argument, index, single)
        for name in sorted((names ^ set(point)) - conditional, key=str)[:1]:
            problem = "lacks the parameter" if name in names else "has the unknown parameter"
            raise ValueError(f"{where} {problem} {name!r}; expected {box.names}")
        rows[index] = [
            np.nan if name in conditional else box.read_setting(column, point[name], where)
            for column, name in enumerate(box.names)
        ]
    # Parents come first, and whatever an inactive parameter holds is ignored.
    for column in dict.fromkeys(condition.column for condition in box.conditions):
        name, is_active = box.names[column], box.active(box.unrounded_rows(rows))[:, column]
        rows[:, column] = box.resting[column]
        for index in np.flatnonzero(is_active).tolist():
            where = _place(argument, index, single)
            if name not in dicts[index]:
                raise ValueError(f"{where} lacks the parameter {name!r}, which is active there")
            rows[index, column] = box.read_setting(column, dicts[index][name], where)
    return rows, single

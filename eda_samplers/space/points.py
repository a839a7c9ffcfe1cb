"""Reads the points that a caller passes, as rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_frame, is_missing, to_floats
from .box import Box
from .parameters import Categorical


def read_points(box: Box, points: Any, argument: str) -> tuple[Array, bool]:
    """The rows of one point or several, which may be outside the box, and whether it was a single point."""
    if is_frame(points) and (box.named or set(box.names) <= set(points.columns)):
        # Column by column, which keeps each one's type. Other columns, such as the results, are left alone.
        columns = {name: list(points[name]) for name in box.names if name in points.columns}
        points = [{name: column[index] for name, column in columns.items()} for index in range(len(points))]
    elif box.named and hasattr(points, "to_dict"):  # a series
        points = points.to_dict()
    elif not box.named:
        return _read_array(box, points, argument)
    return _read_dicts(box, points, argument)


def settled(box: Box, rows: Array, single: bool, argument: str, lenient: Array | bool = False) -> Array:
    """Rows with what rounding did to them undone. Anything else off the box is an error, except in `lenient` rows."""
    valid = box.nearest(rows)
    if (valid == rows).all():
        return valid
    beyond = box.beyond_rounding(rows)
    meaningless = ~np.isfinite(rows) | (box.log & ~(rows > 0))
    for index, column in np.argwhere(beyond & (meaningless | ~np.reshape(lenient, (-1, 1))))[:1]:
        got = box.labels(np.nan_to_num(rows[index]))[column] if box.is_category[column] else rows[index, column].item()
        problem = f"{box.names[column]} must be {box.expected(column)}, got {got!r}"
        advice = "; to learn from it anyway, pass strict=False" * (argument == "x" and not meaningless[index, column])
        raise ValueError(f"{_place(argument, index, single)}: {problem}{advice}")
    return np.where(beyond, rows, valid)


def read_some(box: Box, values: Any, argument: str) -> Array:
    """Valid values for some parameters, by name or by place, as one row with NaN for the others."""
    if not hasattr(values, "items"):
        raise TypeError(f"{argument} must be a dict of parameters and their values, got {values!r:.80}")
    row = np.full((1, box.width), np.nan)
    for key, value in values.items():
        column = column_of(box, key, argument)
        row[0, column] = read_setting(box, column, value, argument)
    given = np.isin(np.arange(box.width), [column_of(box, key, argument) for key, _ in values.items()])
    return np.where(given, settled(box, np.where(given, row, box.low), True, argument), np.nan)


def column_of(box: Box, key: Any, argument: str) -> int:
    if isinstance(key, int | np.integer) and 0 <= key < box.width:
        return int(key)
    if key not in box.names:
        raise ValueError(f"{argument}: unknown parameter {key!r}; expected one of {box.names!r:.500}")
    return box.names.index(key)


def read_setting(box: Box, column: int, value: Any, where: str) -> float:
    parameter = box.labellers[column]
    try:
        if not isinstance(parameter, Categorical):
            return value if type(value) is float else to_floats(value).item()
        # In a data frame, None becomes NaN or NA.
        is_none = is_missing(value) or (isinstance(value, float) and value != value)
        return parameter.index(None if is_none and None in parameter else value)
    except (ValueError, TypeError):
        raise ValueError(f"{where}: {box.names[column]} must be {box.expected(column)}, got {value!r}") from None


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
    rows, names = np.empty((len(dicts), box.width)), set(box.names)
    for index, point in enumerate(dicts):
        where = _place(argument, index, single)
        for name in sorted(names ^ set(point), key=str)[:1]:
            problem = "lacks the parameter" if name in names else "has the unknown parameter"
            raise ValueError(f"{where} {problem} {name!r}; expected {box.names}")
        rows[index] = [read_setting(box, column, point[name], where) for column, name in enumerate(box.names)]
    return rows, single

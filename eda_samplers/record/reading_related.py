"""Reads an earlier study from a record, or from a caller's points and values."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..common.numbers import is_frame, is_missing, to_floats
from ..space import Space
from ..space.parameters import Categorical, distinct
from .goals import Goals
from .named_values import Vocabulary, named_lines, read_named
from .outcomes import Outcomes
from .record import Record
from .related import Column, RelatedStudy
from .values import aligned, read_values

_ABSENT: Any = object()


def study_of_record(name: str, record: Record) -> RelatedStudy:
    told = record.known()
    space = record.space
    values = np.where(space.active(told.rows), told.rows, np.nan)
    columns = {
        parameter: Column(values[:, column].copy(), getattr(space.labellers[column], "choices", None))
        for column, parameter in enumerate(space.names)
    }
    # The objectives are taken as the study judged them, which is as failed if a limited outcome has.
    objectives = told.outcomes.select(record.goals.objectives.outcomes)
    judged = Outcomes.of(objectives.names, told.values, told.errors, objectives.is_told)
    return RelatedStudy(name, columns, told.outcomes.updated(judged), record.goals.objectives)


def study_of_points(name: str, points: Any, values: Any, space: Space, goals: Goals) -> RelatedStudy:
    """Read points and values as `tell` would, except that the points may be of another space.

    Args:
        points: Dicts, a data frame, or an array with a column for each parameter of `space`.
        goals: The goals that the values are told for.
    """
    try:
        cells = _cells_by_parameter(points, space)
        outcomes = _read_outcomes(aligned(values, points), len(points), goals)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    columns = {parameter: column_of(labels) for parameter, labels in cells.items() if parameter not in outcomes.names}
    return RelatedStudy(name, columns, outcomes, goals.objectives)


def _cells_by_parameter(points: Any, space: Space) -> dict[str, list[Any]]:
    if is_frame(points) and all(isinstance(name, str) for name in points.columns):
        return {name: [_ABSENT if is_missing(cell) else cell for cell in points[name]] for name in points.columns}
    if isinstance(points, Sequence) and all(isinstance(point, Mapping) for point in points):
        names = dict.fromkeys(name for point in points for name in point)
        return {name: [point.get(name, _ABSENT) for point in points] for name in names}
    try:
        array = to_floats(points)
    except TypeError:
        raise TypeError(f"the points must be dicts, a data frame or an array, got {points!r:.80}") from None
    if array.ndim != 2 or array.shape[1] != space.width:
        raise ValueError(f"the points must have the shape (n, {space.width}), got {array.shape}")
    return dict(zip(space.names, array.T.tolist(), strict=True))


def column_of(cells: list[Any]) -> Column:
    """Return a parameter's values as numbers, or else as labels. NaN stands for a point that lacks the parameter."""
    cells = [_ABSENT if isinstance(cell, float) and np.isnan(cell) else cell for cell in cells]
    present = [cell for cell in cells if cell is not _ABSENT]
    if all(isinstance(cell, Real) and not isinstance(cell, bool) for cell in present):
        return Column(np.array([np.nan if cell is _ABSENT else cell for cell in cells], float))
    parameter = Categorical(distinct(present))
    indices = [np.nan if cell is _ABSENT else parameter.index(cell) for cell in cells]
    return Column(np.array(indices, float), parameter.choices)


def _read_outcomes(values: Any, count: int, goals: Goals) -> Outcomes:
    vocabulary = Vocabulary(goals, goals.outcomes)
    lines = named_lines(values, count, single=False, vocabulary=vocabulary, argument="value")
    if lines is None:
        numbers = read_values(values, count, single=False, objectives=goals.objectives)
        outcomes = Outcomes.of(goals.objectives.outcomes, numbers)
    else:
        outcomes = read_named(lines, vocabulary, "value").outcomes.select(goals.outcomes)
    return goals.with_infinite_losses_failed(outcomes)

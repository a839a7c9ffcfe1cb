"""Earlier studies that a run may learn from. They are kept in their own terms, and matched to the run by name."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.wording import counted
from ..space import Space
from ..space.parameters import Categorical
from .goals import Goals, Objectives
from .outcomes import Outcomes


class Column(NamedTuple):
    """The values of one parameter in an earlier study.

    Attributes:
        values: Numbers, or indices into `choices`. They are NaN where a point lacked the parameter. (n,)
        choices: The labels, if the parameter is categorical.
    """

    values: Array
    choices: tuple[Any, ...] | None = None


@dataclass(frozen=True)
class RelatedStudy:
    """The results of an earlier study.

    Attributes:
        name: What messages call it.
        columns: Its points, by the parameters' names.
        outcomes: What was measured at them.
        objectives: What it optimized.
    """

    name: str
    columns: dict[str, Column]
    outcomes: Outcomes
    objectives: Objectives

    def __len__(self) -> int:
        return len(self.outcomes)


class MatchedStudy(NamedTuple):
    """An earlier study in the terms of a run.

    Attributes:
        rows: Its points in the run's columns. They may lie outside the bounds. An entry is NaN where the study lacks
            the parameter, or has a value that means nothing in the run. (n, width)
        outcomes: A column for each outcome that the run has a goal for. Better results there are better here too,
            but their scale may be another.
        remarks: What could not be used, for the user.
    """

    rows: Array
    outcomes: Outcomes
    remarks: list[str]

    @property
    def is_usable(self) -> bool:
        return bool(self.outcomes.is_measured.any() and not np.isnan(self.rows).all())


def matched(study: RelatedStudy, space: Space, goals: Goals) -> MatchedStudy:
    rows = np.column_stack([_matched_column(study, space, column) for column in range(space.width)])
    outcomes = _matched_outcomes(study, goals)
    remarks = _remarks_on_parameters(study, space, rows)
    if not outcomes.is_measured.any():
        remarks.append("has no result for these goals, so it is not used")
    elif missing := [name for name in goals.objectives.names if not outcomes.select([name]).is_measured.any()]:
        remarks.append(f"has no result for {', '.join(missing)}")
    return MatchedStudy(rows, outcomes, [f"{study.name} {remark}" for remark in remarks])


def _matched_column(study: RelatedStudy, space: Space, column: int) -> Array:
    theirs = study.columns.get(space.names[column])
    if theirs is None:
        return np.full(len(study), np.nan)
    parameter = space.labellers[column]
    if theirs.choices is None and not isinstance(parameter, Categorical):
        values = theirs.values
    else:
        distinct, places = np.unique(np.nan_to_num(theirs.values), return_inverse=True)
        labels = distinct.tolist() if theirs.choices is None else [theirs.choices[int(each)] for each in distinct]
        values = np.array([_entry(parameter, label) for label in labels])[places]
    is_meaningful = np.isfinite(theirs.values) & ((values > 0) | ~space.log[column])
    return np.where(is_meaningful, values, np.nan)


def _entry(parameter: Any, label: Any) -> float:
    """Return the entry of a row that stands for this label, or NaN if there is none."""
    if isinstance(parameter, Categorical):
        return parameter.index(label) if label in parameter else np.nan
    return float(label) if isinstance(label, int | float) else np.nan


def _remarks_on_parameters(study: RelatedStudy, space: Space, rows: Array) -> list[str]:
    if np.isnan(rows).all():
        return [f"has no setting in common with this study, so it is not used; it has {list(study.columns)!r:.200}"]
    remarks = []
    if lacking := [name for name in space.names if name not in study.columns]:
        remarks.append(f"lacks {', '.join(lacking)}, so it says nothing about that")
    if extra := [name for name in study.columns if name not in space.names]:
        remarks.append(f"has {', '.join(extra)} too, which is no parameter here and is ignored")
    for column, name in enumerate(space.names):
        if name in study.columns:
            count = int(np.count_nonzero(np.isnan(rows[:, column]) & ~np.isnan(study.columns[name].values)))
            if count:
                remarks.append(f"has {counted(count, 'result')} with a value of {name} that does not exist here")
    return remarks


def _matched_outcomes(study: RelatedStudy, goals: Goals) -> Outcomes:
    """Match outcomes by name. Objectives that share no name are matched by their order and their directions."""
    ours = goals.objectives
    theirs = study.objectives
    by_name = study.outcomes.select(goals.outcomes)
    shares_names = any(name in study.outcomes.names for name in ours.names)
    both_have_names = bool(ours.names and theirs.names)
    if shares_names or len(ours) != len(theirs) or (both_have_names and len(ours) > 1):
        return by_name
    objectives = study.outcomes.select(theirs.outcomes)
    aligned = ours.signs * theirs.losses(objectives.values)
    # A target has no direction, so the values themselves are compared.
    has_target = [ours.target_of(name) is not None for name in ours.outcomes]
    values = np.where(has_target, objectives.values, aligned)
    return by_name.updated(Outcomes.of(ours.outcomes, values, objectives.errors, objectives.is_told))

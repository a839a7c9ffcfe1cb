"""The measured quantities of a study by name: its objectives, and its constraints."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..models.study_data import loss_sign, losses_and_errors
from ..record.goals import Limit
from ..record.record import Record
from ..record.results import Results


class Output(NamedTuple):
    """In the user's units it is offset + sign * the model's output of that `column`."""

    name: str
    outcome: str
    column: int
    sign: float
    offset: float = 0.0
    limit: Limit | None = None  # of a constraint, which has one further column if it has two ends

    def values(self, results: Results) -> Array:
        """Return this outcome of each result as it was measured, with NaN where a model could not use it. (n,)"""
        losses, _ = losses_and_errors(results, self.outcome)
        return np.where(np.isfinite(losses), loss_sign(results.goals, self.outcome) * losses, np.nan)


def objectives_of(record: Record, stem: str = "value") -> list[Output]:
    objectives = record.goals.objectives
    return [
        Output(name, objectives.outcomes[index], index, objectives.signs[index])
        for index, name in enumerate(objectives.labels(stem))
    ]


def constraints_of(record: Record) -> list[Output]:
    """Those that have been told."""
    outputs = []
    labels = dict(zip(record.goals.constraints, record.goals.constraint_keys, strict=False))
    column = len(record.goals.objectives)
    for limit in record.goals.all_limits if len(record.told) else ():
        sign, offset = (1.0, limit.high or 0.0) if limit.low is None else (-1.0, limit.low)
        outputs.append(Output(labels.get(limit.name, limit.name), limit.name, column, sign, offset, limit))
        column += (limit.low is not None) + (limit.high is not None)
    return outputs


def find_output(record: Record, key: str | int | None) -> Output:
    """By name, or an objective by its place. None is the only objective."""
    objectives = objectives_of(record)
    outputs = [*objectives, *constraints_of(record)]
    names = [output.name for output in outputs]
    if key is None and len(objectives) > 1:
        raise ValueError(f"this run has several objectives: choose one of {names} with objective=")
    if key is None or key in range(len(objectives)):
        return objectives[int(key or 0)]
    for output in [*outputs, *objectives_of(record, "result")]:  # as sheets name them
        if output.name == key:
            return output
    raise ValueError(f"unknown objective {key!r}; expected one of {names}")

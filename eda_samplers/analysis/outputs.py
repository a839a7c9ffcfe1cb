"""The outcomes of a study, under the names that a user knows them by."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..models.study_data import loss_sign, losses_and_errors
from ..record.goals import Limit
from ..record.record import Record
from ..record.results import Results


class Output(NamedTuple):
    """An outcome, with what the goals say about it.

    Attributes:
        name: What the user calls it.
        outcome: Its name in the results and in the model. They differ only where the user gave no name of its own.
        sign: 1 or -1, whichever makes lower values the better ones. It is 1 where neither does.
        bounds: The least and the largest value that it can have. An open end is infinite.
        target: The value that is wanted, if there is one.
        limit: The range that it must lie in, if it is looked at as a constraint.
    """

    name: str
    outcome: str
    sign: float
    bounds: tuple[float, float]
    target: float | None
    limit: Limit | None = None

    def losses(self, values: Array) -> Array:
        """Return values of this outcome as numbers that are lower where they are better."""
        if self.target is None:
            return self.sign * values
        return np.abs(values - self.target)

    def values(self, results: Results) -> Array:
        """Return this outcome of each result as it was measured, with NaN where a model could not use it. (n,)"""
        losses, _ = losses_and_errors(results, self.outcome)
        return np.where(np.isfinite(losses), self.sign * losses, np.nan)


def _output(record: Record, name: str, outcome: str, limit: Limit | None = None) -> Output:
    goals = record.goals
    low, high = goals.bounds_of(outcome)
    if record.is_fit and outcome in goals.objectives.outcomes:  # it is a sum of squares
        low = max(low, 0.0)
    return Output(name, outcome, loss_sign(goals, outcome), (low, high), goals.objectives.target_of(outcome), limit)


def objectives_of(record: Record, stem: str = "value") -> list[Output]:
    """Return the objectives. Unnamed ones are called `stem`, with a number if there are several."""
    goals = record.goals
    names = zip(goals.objectives.labels(stem), goals.objectives.outcomes, strict=True)
    return [_output(record, name, outcome) for name, outcome in names]


def constraints_of(record: Record) -> list[Output]:
    """Return the outcomes that have a limit, or none before the first result."""
    if not len(record.told) and not record.space.is_restricted:  # the model of a view has other results
        return []
    goals = record.goals
    keys = dict(zip(goals.constraints, goals.constraint_keys, strict=False))
    return [_output(record, keys.get(limit.name, limit.name), limit.name, limit) for limit in goals.all_limits]


def outcomes_of(record: Record, stem: str = "value") -> list[Output]:
    """Return every outcome once: the objectives, those with a limit, and then those that no goal uses."""
    outputs = {output.outcome: output for output in objectives_of(record, stem)}
    for output in constraints_of(record):
        outputs.setdefault(output.outcome, output)
    for name in record.outcome_names:
        outputs.setdefault(name, _output(record, name, name))
    return list(outputs.values())


def find_output(record: Record, key: str | int | None) -> Output:
    """Return the output of this name, or the objective at this place. None stands for the only objective."""
    objectives = objectives_of(record)
    outputs = outcomes_of(record)
    names = [output.name for output in outputs]
    if key is None:
        if len(objectives) > 1:
            raise ValueError(f"this run has several objectives: choose one of {names} with objective=")
        return objectives[0]
    if key in range(len(objectives)):
        return objectives[int(key)]
    as_in_sheets = objectives_of(record, "result")
    for output in [*outputs, *as_in_sheets]:
        if output.name == key:
            return output
    raise ValueError(f"unknown objective {key!r}; expected one of {names}")

"""Turns the arguments of `tell` and `correct` into outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from .goals import Goals
from .outcomes import Outcomes
from .values import read_vectors


class Measurements(NamedTuple):
    """Checked outcomes, and the goals that go with them. The first vector of constraints adds to the goals."""

    outcomes: Outcomes
    goals: Goals


def measurements(goals: Goals, values: Array, errors: Array | None, constraints: Any, single: bool) -> Measurements:
    """Name the objectives' values, and read the constraints beside them.

    In a run with declared limits, the constraints are the excesses over their ends.

    Args:
        values: The objectives' values, with NaN for a failure. (n, objectives)
        errors: Their standard errors, if any was told. (n, objectives)
        constraints: The vectors as the caller gave them, or None.
        single: Whether the caller told one point, and not a sequence of points.
    """
    outcomes = Outcomes.of(goals.objectives.outcomes, values, errors)
    if constraints is None:
        return Measurements(outcomes, goals)
    length = goals.excess_count or None
    excesses, keys = read_vectors(constraints, len(values), single, "constraints", length, goals.constraint_keys)
    is_lost = ~np.any(goals.objectives.signs * values < np.inf, axis=1)
    if length is None:
        if not np.isfinite(excesses).any() and (is_lost | np.isnan(excesses).any(1)).all():
            # The evaluations have failed, and a lone NaN does not show how long the vector is.
            return Measurements(Outcomes.of(outcomes.names, np.full(values.shape, np.nan)), goals)
        goals = goals.with_constraints(excesses.shape[1], keys)
    elif keys and not goals.constraint_keys:
        goals = replace(goals, constraint_keys=tuple(keys))
    is_skipped = is_lost & np.all(np.isnan(excesses), axis=1)
    limited = limited_outcomes(goals, excesses, is_told=~is_skipped)
    return Measurements(outcomes.updated(limited), goals)


def limited_outcomes(goals: Goals, excesses: Array, is_told: Array) -> Outcomes:
    """Return the outcomes that have these excesses (n, ends), less any that is an objective too.

    Args:
        is_told: Whether each result has them. (n,)
    """
    values = goals.limited_values(excesses) if goals.limits else excesses
    outcomes = Outcomes.of(goals.limited, values, is_told=np.broadcast_to(is_told[:, None], values.shape))
    return outcomes.select(_without(goals.limited, goals.objectives.outcomes))


def _without(names: Sequence[str], others: Sequence[str]) -> list[str]:
    return [name for name in names if name not in others]

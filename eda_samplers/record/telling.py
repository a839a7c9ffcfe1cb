"""Turns the arguments of `tell` and `correct` into outcomes. Nothing is stored before all of them are checked."""

import difflib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import to_floats
from .goal_changes import remarks_on_bounds
from .goals import Goals
from .named_values import Line, Vocabulary, named_lines, read_named
from .outcomes import EVALUATION_COST, Outcomes
from .record import Record
from .values import check_errors, read_errors, read_values, read_vectors, sum_of_squares

NOT_GIVEN: Any = object()


@dataclass
class Measurements:
    """What a caller has told about some points.

    Attributes:
        outcomes: The checked outcomes.
        goals: The goals that go with them. The first vector of constraints adds to the goals.
        is_named: Whether the values were told by name.
        residuals: A fit's residuals, if any were told. (n, length)
        residual_keys: The keys of those vectors.
        notes: For each point, what was told as text.
        remarks: What the caller should know about how this was taken.
    """

    outcomes: Outcomes
    goals: Goals
    is_named: bool = False
    residuals: Array | None = None
    residual_keys: tuple[str, ...] = ()
    notes: list[dict[str, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class ResultReader:
    """Reads the results of some points. It changes nothing in the record.

    Args:
        rows: The points.
        single: Whether the caller told one point, and not a sequence of points.
    """

    def __init__(self, record: Record, rows: Array, single: bool) -> None:
        self.record = record
        self.count = len(rows)
        self.single = single
        self.objectives = record.goals.objectives
        self.vocabulary = Vocabulary(record.goals, record.outcome_names)

    def new_results(self, value: Any, residuals: Any, constraints: Any, stderr: Any) -> Measurements:
        """Read the arguments of `tell`."""
        if value is NOT_GIVEN and residuals is None:
            raise TypeError("tell needs a value (None if the evaluation failed) or residuals")
        told = self._values(value)
        if residuals is not None:
            self._add_residuals(told, residuals)
        if told.is_named:
            self._check_names(told)
        if stderr is not None:
            told.outcomes = self._with_errors(told.outcomes, stderr)
            told.outcomes.errors[np.isnan(told.outcomes.values)] = np.nan  # a failure has no standard error
        if constraints is not None:
            self._add_constraints(told, constraints)
        if told.goals.limits and not told.is_named:
            self._remark_on_missing_limits(told)
        told.remarks += remarks_on_bounds(told.outcomes, told.goals)
        return told

    def correction(self, old: Outcomes, value: Any, constraints: Any, stderr: Any) -> Measurements:
        """Read the arguments of `correct`, and return all outcomes of the result as they are to be."""
        told = self._values(value)
        if told.is_named:
            told.remarks += self._remarks_on_new_names(told.outcomes)
        merged = old.updated(told.outcomes)
        told.outcomes = Outcomes.of(merged.names, merged.values, old.select(merged.names).errors, merged.is_told)
        if stderr is not NOT_GIVEN:
            told.outcomes = self._with_errors(told.outcomes, stderr)
        if constraints is not None:
            self._add_constraints(told, constraints)
        told.remarks += remarks_on_bounds(told.outcomes, told.goals)
        return told

    def add_costs(self, told: Measurements, costs: Any) -> None:
        """Add what the evaluations cost, unless `costs` is None, and check any cost that came among the values."""
        if costs is not None:
            try:
                column = np.broadcast_to(to_floats(costs).ravel(), self.count)[:, None]
            except (TypeError, ValueError):
                raise ValueError(
                    f"evaluation_cost must be one number, or one for each point, got {costs!r:.80}"
                ) from None
            told.outcomes = told.outcomes.updated(Outcomes.of([EVALUATION_COST], column, is_told=~np.isnan(column)))
        if EVALUATION_COST in told.outcomes.names and EVALUATION_COST not in told.goals.outcomes:
            values = told.outcomes.select([EVALUATION_COST]).values
            wrong = values[(values < 0) | (values == np.inf)]
            if wrong.size:
                raise ValueError(f"evaluation_cost must be finite and not negative, got {wrong[0]}")

    def _values(self, value: Any) -> Measurements:
        goals = self.record.goals
        if value is NOT_GIVEN:
            return Measurements(Outcomes.unmeasured((), self.count), goals)
        lines = named_lines(value, self.count, self.single, self.vocabulary, "value")
        if lines is None:
            values = read_values(value, self.count, self.single, self.objectives)
            return Measurements(Outcomes.of(self.objectives.outcomes, values), goals)
        named = read_named(self._without_settings(lines), self.vocabulary, "value")
        return Measurements(named.outcomes, goals, is_named=True, notes=named.notes)

    def _without_settings(self, lines: list[Line]) -> list[Line]:
        """Leave out the parameters, so that one table can be passed both as the points and as their results."""
        parameters = set(self.record.space.names) - set(self.vocabulary.known)
        return [{name: cell for name, cell in line.items() if name not in parameters} for line in lines]

    def _add_residuals(self, told: Measurements, residuals: Any) -> None:
        kept = self.record.residuals
        told.residuals, told.residual_keys = read_vectors(
            residuals, self.count, self.single, "residuals", kept.length, kept.keys
        )
        stated = told.outcomes.select(self.objectives.outcomes)
        sums = sum_of_squares(told.residuals, stated.values, self.objectives)
        values = np.where(stated.is_told, stated.values, sums)
        told.outcomes = told.outcomes.updated(Outcomes.of(self.objectives.outcomes, values))

    def _check_names(self, told: Measurements) -> None:
        has_goal = told.outcomes.select(told.goals.outcomes).is_told.any(1)
        if not np.all(has_goal):
            index = int(np.argmin(has_goal))
            given = list(itertools.compress(told.outcomes.names, told.outcomes.is_told[index]))
            given += told.notes[index]
            where = "" if self.single else f" for point {index}"
            raise ValueError(f"value must have some of the names {self.vocabulary.with_goals}, got {given}{where}")
        told.remarks += self._remarks_on_new_names(told.outcomes)

    def _remarks_on_new_names(self, outcomes: Outcomes) -> list[str]:
        remarks = []
        for name in outcomes.names:
            if name not in (*self.vocabulary.known, EVALUATION_COST):
                remark = f"{name!r} is a new outcome. It is kept, but no goal uses it"
                known = {each.lower(): each for each in [*self.vocabulary.known, *self.vocabulary.with_goals]}
                if similar := difflib.get_close_matches(name.lower(), known, n=1):
                    remark += f". Did you mean {known[similar[0]]!r}?"
                remarks.append(remark)
        return remarks

    def _remark_on_missing_limits(self, told: Measurements) -> None:
        names = [limit.name for limit in told.goals.limits]
        has_value = told.outcomes.select(self.objectives.outcomes).is_measured.any(1)
        is_missing = ~told.outcomes.select(names).is_told[has_value]
        if missing := [name for place, name in enumerate(names) if is_missing[:, place].any()]:
            told.remarks.append(f"a result without {missing} is not known to be feasible: tell a dict of all outcomes")

    def _with_errors(self, outcomes: Outcomes, stderr: Any) -> Outcomes:
        """Set the standard errors. Those without names are the objectives'."""
        lines = named_lines(stderr, self.count, self.single, self.vocabulary, "stderr")
        if lines is None:
            names: Sequence[str] = self.objectives.outcomes
            errors = read_errors(stderr, self.count, self.single, self.objectives)
        else:
            measured = replace(self.vocabulary, known={*self.vocabulary.known, *outcomes.names})
            unknown = [name for line in lines for name in line if name not in measured.known]
            if unknown:
                expected = f"the names of outcomes, such as {measured.with_goals}"
                raise ValueError(f"stderr must have {expected}, got {unknown[0]!r}")
            named = read_named(lines, measured, "stderr").outcomes
            names = named.names
            errors = check_errors(named.values)
        concerned = outcomes.select(names)
        return outcomes.updated(Outcomes.of(names, concerned.values, errors, concerned.is_told))

    def _add_constraints(self, told: Measurements, constraints: Any) -> None:
        goals = told.goals
        are_excesses = bool(goals.limits) and goals.takes_excesses and not goals.constraints and not told.is_named
        length = goals.excess_count if are_excesses else len(goals.constraints)
        vectors, keys = read_vectors(
            constraints, self.count, self.single, "constraints", length or None, goals.constraint_keys
        )
        values = told.outcomes.select(self.objectives.outcomes).values
        is_lost = ~np.any(self.objectives.losses(values) < np.inf, axis=1)
        if not length:
            if not np.isfinite(vectors).any() and np.all(is_lost | np.isnan(vectors).any(1)):
                # The evaluations have failed, and a lone NaN does not show how long the vector is.
                failures = Outcomes.of(self.objectives.outcomes, np.full(values.shape, np.nan))
                told.outcomes = told.outcomes.updated(failures)
                return
            goals = goals.with_constraints(vectors.shape[1], keys, taken=[*self.vocabulary.known, *told.outcomes.names])
        told.goals = replace(goals, constraint_keys=keys)
        is_told = ~(is_lost & np.all(np.isnan(vectors), axis=1))
        if are_excesses:
            measured = limited_outcomes(goals, vectors, is_told)
        else:
            measured = Outcomes.of(goals.constraints, vectors, is_told=np.broadcast_to(is_told[:, None], vectors.shape))
        told.outcomes = told.outcomes.updated(measured)


def limited_outcomes(goals: Goals, excesses: Array, is_told: Array) -> Outcomes:
    """Return the outcomes that have these excesses (n, ends), less any that is an objective too.

    Args:
        is_told: Whether each result has them. (n,)
    """
    values = goals.limited_values(excesses) if goals.limits else excesses
    outcomes = Outcomes.of(goals.limited, values, is_told=np.broadcast_to(is_told[:, None], values.shape))
    return outcomes.select([name for name in goals.limited if name not in goals.objectives.outcomes])

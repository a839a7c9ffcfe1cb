"""SciPy's constraints. Linear ones become rules, those to keep feasible become `allowed`, and the rest are measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from eda_samplers.common.arrays import Array
from eda_samplers.common.numbers import to_floats
from eda_samplers.space import Space
from eda_samplers.space.rules import Linear

EQUALITY_TOLERANCE = 1e-6


@dataclass
class SortedConstraints:
    """The constraints, by how each is enforced.

    Attributes:
        rules: The linear constraints, which no point breaks.
        kept: The constraints that each point is tested against before it is proposed.
        measured: The constraints that are evaluated together with the objective.
    """

    rules: list[Linear]
    kept: list[Any]
    measured: list[Any]


def sort_constraints(constraints: Any, space: Space, *, measure_all: bool) -> SortedConstraints:
    given = _listed(constraints)
    linear = [each for each in given if _is_linear(each)]
    kept = [each for each in given if _is_kept_feasible(each)]
    rules = [rule for each in linear for rule in _as_rules(each, space)]
    try:
        Space(space.description, rules)
    except ValueError:  # No point obeys them. As in SciPy, the search then looks for the least violation.
        if any(map(_is_kept_feasible, linear)):
            raise
        measure_all = True
    if measure_all:
        return SortedConstraints(rules=[], kept=kept, measured=given)
    nonlinear = [each for each in given if not _is_linear(each)]
    return SortedConstraints(
        rules=rules,
        kept=[each for each in nonlinear if _is_kept_feasible(each)],
        measured=[each for each in nonlinear if not _is_kept_feasible(each)],
    )


def _listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    given = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for each in given:
        is_dict = isinstance(each, Mapping) and each.get("type") in ("eq", "ineq") and "fun" in each
        if not is_dict and not isinstance(each, NonlinearConstraint | LinearConstraint | Bounds):
            raise TypeError(f"constraints must be SciPy's constraint objects or dicts, got {each!r}")
    return given


def _is_linear(constraint: Any) -> bool:
    return isinstance(constraint, LinearConstraint | Bounds)


def _is_kept_feasible(constraint: Any) -> bool:
    return bool(np.any(getattr(constraint, "keep_feasible", False)))


def _matrix(constraint: LinearConstraint | Bounds, width: int) -> Array:
    if isinstance(constraint, Bounds):
        return np.eye(width)
    matrix = constraint.A.toarray() if issparse(constraint.A) else np.atleast_2d(constraint.A)
    if matrix.shape[1] != width:
        raise ValueError(f"a LinearConstraint needs a column for each of {width} parameters, got {matrix.shape[1]}")
    return matrix


def _as_rules(constraint: LinearConstraint | Bounds, space: Space) -> list[Linear]:
    matrix = _matrix(constraint, space.width)
    lows = np.broadcast_to(constraint.lb, len(matrix))
    highs = np.broadcast_to(constraint.ub, len(matrix))
    rules = []
    for line, low, high in zip(matrix, lows, highs, strict=True):
        coefficients = {name: weight for name, weight in zip(space.names, line, strict=True) if weight}
        if coefficients and (np.isfinite(low) or np.isfinite(high)):
            rules.append(Linear(coefficients, low, high))
    return rules


class Feasible:
    """An `allowed` function that can be pickled. It tests the constraints, and then the user's own function `also`."""

    def __init__(self, constraints: list[Any], vectorized: bool, also: Callable[[Any], object] | None) -> None:
        self.constraints = constraints
        self.vectorized = vectorized
        self.also = also

    def __call__(self, x: Any) -> bool:
        excesses = excess(self.constraints, x[:, None] if self.vectorized else x)
        if excesses is not None and not (excesses <= 0).all():
            return False
        return self.also is None or bool(self.also(x))


class _Evaluated(NamedTuple):
    """The values of a constraint, and the limits that they should be within."""

    values: Any
    low: Any
    high: Any


def _evaluate(constraint: Any, x: Any) -> _Evaluated:
    if isinstance(constraint, Mapping):
        values = constraint["fun"](x.copy(), *constraint.get("args", ()))
        return _Evaluated(values, low=0.0, high=0.0 if constraint["type"] == "eq" else np.inf)
    if isinstance(constraint, NonlinearConstraint):
        return _Evaluated(constraint.fun(x.copy()), constraint.lb, constraint.ub)
    matrix = _matrix(constraint, len(x))
    entries = list(x.values() if isinstance(x, dict) else x)
    used = np.flatnonzero(matrix.any(axis=0))  # the other entries need not be numbers
    values = matrix[:, used] @ to_floats([entries[column] for column in used])
    return _Evaluated(values, constraint.lb, constraint.ub)


def excess(constraints: list[Any], x: Any) -> Array | None:
    """Return by how much each finite limit is exceeded, or None if there is no such limit.

    The shape is (M,) for one point, and (M, S) if `x` has the shape (D, S).
    """
    is_batch = np.ndim(x) == 2
    count = x.shape[1] if is_batch else 1
    parts = [np.empty((0, count))]
    for constraint in constraints:
        evaluated = _evaluate(constraint, x)
        values = to_floats(evaluated.values).reshape(-1, count)
        lows = np.broadcast_to(evaluated.low, len(values))
        highs = np.broadcast_to(evaluated.high, len(values))
        slack = np.where(lows == highs, EQUALITY_TOLERANCE, 0.0)
        has_low = lows > -np.inf
        has_high = highs < np.inf
        parts.append((lows - slack)[has_low, None] - values[has_low])
        parts.append(values[has_high] - (highs + slack)[has_high, None])
    excesses = np.vstack(parts)
    if not len(excesses):
        return None
    return excesses if is_batch else excesses[:, 0]

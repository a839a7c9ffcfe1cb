"""SciPy's constraints. Linear ones become rules, those to keep feasible become `allowed`, and the rest are measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from eda_samplers.common.arrays import Array
from eda_samplers.common.numbers import to_floats
from eda_samplers.space import Space
from eda_samplers.space.rules import Linear

EQUALITY_TOLERANCE = 1e-6


@dataclass
class Sorted:
    rules: list[Linear]
    kept: list[Any]
    measured: list[Any]


def sort_constraints(constraints: Any, space: Space, measure_all: bool) -> Sorted:
    given = [] if constraints is None else constraints if isinstance(constraints, list | tuple) else [constraints]
    for each in given:
        is_dict = isinstance(each, Mapping) and each.get("type") in ("eq", "ineq") and "fun" in each
        if not is_dict and not isinstance(each, NonlinearConstraint | LinearConstraint | Bounds):
            raise TypeError(f"constraints must be SciPy's constraint objects or dicts, got {each!r}")
    linear = [each for each in given if isinstance(each, LinearConstraint | Bounds)]
    kept = [each for each in given if np.any(getattr(each, "keep_feasible", False))]
    rules = [rule for each in linear for rule in _as_rules(each, space)]
    try:
        Space(space.description, rules)
    except ValueError:  # as in SciPy, the search then looks for the least violation
        if any(each in kept for each in linear):
            raise
        measure_all = True
    if measure_all:
        return Sorted([], kept, list(given))
    return Sorted(
        rules, [each for each in kept if each not in linear], [each for each in given if each not in linear + kept]
    )


def _matrix(constraint: LinearConstraint | Bounds, width: int) -> Array:
    matrix = getattr(constraint, "A", None)
    matrix = np.eye(width) if matrix is None else np.atleast_2d(matrix.toarray() if issparse(matrix) else matrix)
    if matrix.shape[1] != width:
        raise ValueError(f"a LinearConstraint needs a column for each of {width} parameters, got {matrix.shape[1]}")
    return matrix


def _as_rules(constraint: LinearConstraint | Bounds, space: Space) -> list[Linear]:
    matrix = _matrix(constraint, space.width)
    lows, highs = (np.broadcast_to(limit, len(matrix)) for limit in (constraint.lb, constraint.ub))
    return [
        Linear({name: weight for name, weight in zip(space.names, line, strict=True) if weight}, low, high)
        for line, low, high in zip(matrix, lows, highs, strict=True)
        if line.any() and (np.isfinite(low) or np.isfinite(high))
    ]


class Feasible:
    """An `allowed` function that can be pickled."""

    def __init__(self, constraints: list[Any], vectorized: bool, also: Any) -> None:
        self.constraints, self.vectorized, self.also = constraints, vectorized, also

    def __call__(self, x: Any) -> bool:
        over = excess(self.constraints, x[:, None] if self.vectorized else x)
        return (over is None or bool((over <= 0).all())) and (self.also is None or bool(self.also(x)))


def excess(constraints: list[Any], x: Any) -> Array | None:
    """By how much each finite limit is exceeded: shape (M,), or (M, S) for S points."""
    parts, count = [], x.shape[1] if np.ndim(x) == 2 else None
    for each in constraints:
        if isinstance(each, Mapping):
            values = each["fun"](x.copy(), *each.get("args", ()))
            low, high = 0.0, 0.0 if each["type"] == "eq" else np.inf
        elif isinstance(each, NonlinearConstraint):
            values, low, high = each.fun(x.copy()), each.lb, each.ub
        else:
            matrix, entries = _matrix(each, len(x)), list(x.values() if isinstance(x, dict) else x)
            used = np.flatnonzero(matrix.any(0))
            values, low, high = matrix[:, used] @ to_floats([entries[column] for column in used]), each.lb, each.ub
        values = to_floats(values).reshape(-1, count or 1)
        lows, highs = (np.broadcast_to(limit, len(values))[:, None] for limit in (low, high))
        slack, below, above = EQUALITY_TOLERANCE * (lows == highs), lows[:, 0] > -np.inf, highs[:, 0] < np.inf
        parts += [(lows - slack)[below] - values[below], values[above] - (highs + slack)[above]]
    if not sum(map(len, parts)):
        return None
    return np.vstack(parts) if count else np.vstack(parts)[:, 0]

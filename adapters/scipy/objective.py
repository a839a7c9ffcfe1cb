"""A SciPy-style objective and its constraints, as one callable that can be sent to a worker."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from eda_samplers.common.arrays import Array

EQUALITY_TOLERANCE = 1e-6


@dataclass
class Outcome:
    """An exception travels as a result, so that it takes no other result of its batch with it."""

    output: Any = None
    constraints: Array | None = None
    error: Exception | None = None
    trace: str = ""


class Objective:
    def __init__(self, fun: Callable[..., Any], args: Any, constraints: Any) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, got {fun!r}")
        self.fun, self.args = fun, args if isinstance(args, tuple) else (args,)
        self.constraints = [] if constraints is None else constraints
        if not isinstance(self.constraints, list | tuple):
            self.constraints = [constraints]
        for each in self.constraints:
            is_dict = isinstance(each, Mapping) and each.get("type") in ("eq", "ineq") and "fun" in each
            if not is_dict and not isinstance(each, NonlinearConstraint | LinearConstraint | Bounds):
                raise TypeError(f"constraints must be SciPy's constraint objects or dicts, got {each!r}")

    def __call__(self, x: Any) -> Outcome:
        try:
            return Outcome(self.fun(x.copy(), *self.args), self._excess(x))
        except Exception as error:
            return Outcome(error=error, trace=traceback.format_exc())

    def vectorized(self, points: list[Array]) -> list[Outcome]:
        """One call with shape (D, S), which returns shape (S,), or (M, S) for residuals and constraints."""
        outcome, count = self(np.column_stack(points)), len(points)
        if outcome.error is not None:
            return [outcome] * count
        outputs = np.atleast_1d(outcome.output)
        if outputs.shape[-1] != count:
            raise ValueError(f"with vectorized=True, fun must return shape ({count},), got {outputs.shape}")
        excess = outcome.constraints
        return [Outcome(outputs[..., i], None if excess is None else excess[:, i]) for i in range(count)]

    def _excess(self, x: Any) -> Array | None:
        """By how much each finite limit is exceeded: shape (M,), or (M, S) for S points."""
        parts, count = [], x.shape[1] if np.ndim(x) == 2 else None
        for each in self.constraints:
            if isinstance(each, Mapping):
                values = each["fun"](x.copy(), *each.get("args", ()))
                low, high = 0.0, 0.0 if each["type"] == "eq" else np.inf
            else:
                values = x if isinstance(each, Bounds) else each.A @ x if hasattr(each, "A") else each.fun(x.copy())
                low, high = each.lb, each.ub
            values = np.asarray(values, dtype=float).reshape(-1, count or 1)
            lows, highs = (np.broadcast_to(limit, len(values))[:, None] for limit in (low, high))
            slack, below, above = EQUALITY_TOLERANCE * (lows == highs), lows[:, 0] > -np.inf, highs[:, 0] < np.inf
            parts += [(lows - slack)[below] - values[below], values[above] - (highs + slack)[above]]
        if not sum(map(len, parts)):
            return None
        return np.vstack(parts) if count else np.vstack(parts)[:, 0]

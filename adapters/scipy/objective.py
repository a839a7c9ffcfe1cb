"""A SciPy-style objective and its measured constraints, as one callable that can be sent to a worker."""

import copy
import os
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eda_samplers.common.arrays import Array

from .constraints import excess
from .pickling import sending_problem
from .signatures import extra_arguments


@dataclass
class Outcome:
    """What came of one evaluation.

    Attributes:
        output: What the objective returned.
        constraints: By how much each measured limit is exceeded.
        error: What the objective raised. It travels as a result, so that the rest of its batch survives.
        trace: The error's traceback, as text.
        started: False if the deadline had passed, so that the point was not evaluated.
        standard_pickle: Whether it will be sent with Python's own pickle, if at all.
    """

    output: Any = None
    constraints: Array | None = None
    error: BaseException | None = None
    trace: str = ""
    started: bool = True
    standard_pickle: bool = True

    def __getstate__(self) -> dict[str, Any]:
        """Return the state, or that of an error which says why the state cannot be sent."""
        problem = sending_problem((self.output, self.error), standard_only=self.standard_pickle)
        if problem is None:
            return vars(self)
        cause = problem if self.error is None else self.error
        return vars(Outcome(error=RuntimeError(f"{type(cause).__name__}: {cause}"), trace=self.trace))


class Objective:
    """Evaluates a point.

    Args:
        fun: The user's function.
        args: Its further arguments, as given to `minimize`.
        constraints: SciPy's constraints that are to be measured.
        deadline: A time of day after which nothing starts, whichever queue the point was waiting in.
        standard_pickle: As in `Outcome`.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        args: Any,
        constraints: list[Any],
        *,
        deadline: float | None,
        standard_pickle: bool,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, got {fun!r}")
        self.fun = fun
        self.args = extra_arguments(fun, args)
        self.constraints = constraints
        self.deadline = deadline
        self.standard_pickle = standard_pickle
        self.main_process = os.getpid()

    def __call__(self, x: Any) -> Outcome:
        return replace(self._evaluate(x), standard_pickle=self.standard_pickle)

    def _evaluate(self, x: Any) -> Outcome:
        if self.deadline is not None and time.time() >= self.deadline:
            return Outcome(started=False)
        try:
            output = self.fun(x.copy(), *self.args)
            if isinstance(output, np.ndarray):  # a simulator may fill the same array again before this one is read
                output = copy.copy(output)
            return Outcome(output, excess(self.constraints, x))
        except KeyboardInterrupt as interrupt:
            if os.getpid() == self.main_process:
                raise
            return Outcome(error=interrupt)  # so that the results of its batch that are done survive
        except (Exception, SystemExit) as error:
            return Outcome(error=error, trace=traceback.format_exc())

    def vectorized(self, points: list[Array], *, isolate: bool) -> list[Outcome]:
        """Evaluate S points in one call with shape (D, S), which returns shape (S,) or (M, S).

        With `isolate`, a call that fails is made again for each point, so that only the culprits fail.
        """
        count = len(points)
        outcome = self(np.column_stack(points))
        if outcome.started and outcome.error is None:
            try:
                return _split(outcome, count)
            except (TypeError, ValueError) as error:
                outcome = Outcome(error=error)
        if outcome.error is not None and isolate and count > 1:
            return [self.vectorized([point], isolate=False)[0] for point in points]
        return [outcome] * count


def _split(batch: Outcome, count: int) -> list[Outcome]:
    """Return each point's part of the outcome of a vectorized call."""
    outputs = _by_point(batch.output, count)
    if batch.constraints is None:
        return [Outcome(output) for output in outputs]
    return [Outcome(output, excesses) for output, excesses in zip(outputs, batch.constraints.T, strict=True)]


def _by_point(output: Any, count: int) -> list[Any]:
    if isinstance(output, dict):
        columns = [_by_point(column, count) for column in output.values()]
        return [dict(zip(output, line, strict=True)) for line in zip(*columns, strict=True)]
    if hasattr(output, "detach"):  # a PyTorch tensor, which NumPy cannot read while it has a gradient
        output = output.tolist()
    outputs = np.ma.atleast_1d(np.ma.asarray(output))
    if outputs.shape[-1] != count:
        raise ValueError(f"with vectorized=True, fun must return shape ({count},), got {outputs.shape}")
    return [outputs[..., index] for index in range(count)]

"""A SciPy-style objective and its measured constraints, as one callable that can be sent to a worker."""

import copy
import inspect
import math
import pickle
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eda_samplers.common.arrays import Array

from .constraints import excess


@dataclass
class Outcome:
    """An exception travels as a result, so that it takes no other result of its batch with it."""

    output: Any = None
    constraints: Array | None = None
    error: BaseException | None = None
    trace: str = ""
    started: bool = True

    def __getstate__(self) -> dict[str, Any]:
        """What cannot be unpickled would break the pool that it is sent through."""
        try:
            pickle.loads(pickle.dumps((self.output, self.error)))
        except Exception as problem:
            cause = self.error or problem
            return vars(Outcome(error=RuntimeError(f"{type(cause).__name__}: {cause}"), trace=self.trace))
        return vars(self)


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether it can be called with so many positional arguments; True if it does not say."""
    try:
        inspect.signature(function).bind(*range(count))
    except ValueError:
        return True
    except TypeError:
        return False
    return True


def unpacked(fun: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """As in SciPy, a list is unpacked and None is nothing; unless `fun` can take them only as one argument."""
    if isinstance(args, tuple):
        return args
    if args is None or isinstance(args, list | range) or (np.ndim(args) and not takes(fun, 2)):
        entries = () if args is None else tuple(args)
        if takes(fun, 1 + len(entries)) or not takes(fun, 2):
            return entries
    return (args,)


class Objective:
    """After the `deadline`, a time of day, it starts nothing, in whichever queue a point was waiting."""

    def __init__(self, fun: Callable[..., Any], args: Any, constraints: list[Any], deadline: float = math.inf) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, got {fun!r}")
        self.fun, self.args, self.constraints, self.deadline = fun, unpacked(fun, args), constraints, deadline

    def __call__(self, x: Any) -> Outcome:
        if time.time() >= self.deadline:
            return Outcome(started=False)
        try:
            output = self.fun(x.copy(), *self.args)
            # A simulator may fill the same array again before this one is read.
            return Outcome(copy.copy(output) if isinstance(output, np.ndarray) else output, excess(self.constraints, x))
        except (Exception, SystemExit) as error:
            return Outcome(error=error, trace=traceback.format_exc())

    def vectorized(self, points: list[Array], isolate: bool) -> list[Outcome]:
        """One call with shape (D, S), which returns shape (S,), or (M, S) for several numbers a point.

        With `isolate`, a call that fails is made again for each point, so that only the culprits fail.
        """
        outcome, count = self(np.column_stack(points)), len(points)
        if outcome.started and outcome.error is None:
            try:
                outputs = _by_point(outcome.output, count)
            except (TypeError, ValueError) as error:
                outcome = Outcome(error=error)
            else:
                limits = [None] * count if outcome.constraints is None else outcome.constraints.T
                return [Outcome(*pair) for pair in zip(outputs, limits, strict=True)]
        if outcome.error is not None and isolate and count > 1:
            return [self.vectorized([point], False)[0] for point in points]
        return [outcome] * count


def _by_point(output: Any, count: int) -> list[Any]:
    if isinstance(output, dict):
        columns = [_by_point(column, count) for column in output.values()]
        return [dict(zip(output, line, strict=True)) for line in zip(*columns, strict=True)]
    outputs = np.ma.atleast_1d(np.ma.asarray(output.tolist() if hasattr(output, "detach") else output))
    if outputs.shape[-1] != count:
        raise ValueError(f"with vectorized=True, fun must return shape ({count},), got {outputs.shape}")
    return [outputs[..., index] for index in range(count)]

"""The keyword arguments of `minimize`, as types. A test keeps them equal to the real ones."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from eda_samplers.common.arrays import Array
from eda_samplers.common.types import Path, Ranges, Seed, Thresholds
from eda_samplers.record.goals import Directions

from ..options import SearchArguments
from .workers import Executor

_Constraint: TypeAlias = LinearConstraint | NonlinearConstraint | Bounds | Mapping[str, Any]
Constraints: TypeAlias = _Constraint | Sequence[_Constraint] | None
Integrality: TypeAlias = bool | Sequence[int] | Array | None
WorkersLike: TypeAlias = int | Callable[..., Iterable[Any]] | Executor
OnError: TypeAlias = Literal["raise", "fail"]


class MinimizeArguments(SearchArguments, total=False):
    """The arguments of `minimize` that its overloads do not name."""

    maximize: bool
    outcome_constraints: Ranges | None
    outcome_bounds: Ranges | None
    thresholds: Thresholds | None
    method: str
    seed: Seed | None
    rng: Seed | None
    integrality: Integrality
    constraints: Constraints
    residuals: bool
    errors: bool
    target: float | None
    max_time: float | None
    stop_early: bool
    workers: WorkersLike
    vectorized: bool
    batch_size: int | None
    callback: Callable[..., Any] | None
    on_error: OnError
    checkpoint: Path | None
    progress: bool


class AllMinimizeArguments(MinimizeArguments, total=False):
    args: Any
    objectives: Directions | None

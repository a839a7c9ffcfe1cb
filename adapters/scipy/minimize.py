"""`minimize`: the loop for those who would rather hand over a function."""

import math
import os
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.arrays import Array
from eda_samplers.common.extras import progress_bar
from eda_samplers.common.options import FLAG, POSITIVE, between, one_of, whole
from eda_samplers.common.types import PointLike
from eda_samplers.space import Space
from eda_samplers.space.parameters import Bounds, Categorical, Int, Ordinal
from eda_samplers.space.rules import read_rules

from .checkpoint import Checkpoint
from .constraints import Feasible, sort_constraints
from .loop import Loop, Plan
from .method import also_a_scipy_method
from .objective import Objective
from .workers import Executor, make_workers


@also_a_scipy_method
def minimize(
    fun: Callable[..., Any],
    bounds: Bounds,
    args: Any = (),
    *,
    method: str = "TAMEDA",
    budget: int | None = None,
    seed: int | np.random.Generator | None = None,
    rng: int | np.random.Generator | None = None,
    x0: PointLike | None = None,
    integrality: bool | Sequence[bool] | Array | None = None,
    constraints: Any = (),
    residuals: bool = False,
    errors: bool = False,
    target: float | None = None,
    max_time: float | None = None,
    stop_early: bool = False,
    workers: int | Callable[..., Iterable[Any]] | Executor = 1,
    vectorized: bool = False,
    batch_size: int | None = None,
    callback: Callable[..., Any] | None = None,
    on_error: str = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Minimize `fun(x, *args)` within `bounds`, with the conventions of `scipy.optimize.differential_evolution`.

    Args:
        method: The algorithm's name; `**options` go to it.
        budget: The most evaluations, those in the checkpoint included. By default 200 for each parameter.
        seed: An integer or a generator. `rng` is SciPy's name for it.
        residuals: `fun` returns a fit's residuals, and the sum of their squares is minimized.
        errors: With `residuals`, spend up to 2D + 1 more evaluations on `stderr`, `covariance` and `flags`.
        target: Stop at a feasible value this good.
        max_time: Start no evaluation after so many seconds.
        stop_early: Stop once `Optimizer.should_stop` says that more evaluations are unlikely to pay.
        workers: A number of processes, -1 for all usable cores, a function like `map`, or an executor: one of
            `concurrent.futures`, joblib, Dask or submitit.
        batch_size: How many points are out at once. By default, as many as there are workers.
        on_error: If `fun` raises, dies or returns no proper result: "raise" the error, with the results so far as its
            `result`, or count the point as "fail".
        checkpoint: A file that is saved once a batch, and resumed from if it exists.
        progress: Show a progress bar.

    Returns:
        `x`, `fun`, `nfev`, `success`, `message`, the `reason` for stopping, `recommended_x` for noisy values, and the
        `optimizer` with its history. Ctrl-C returns the results so far.
    """
    if seed is not None and rng is not None:
        raise TypeError("give seed or rng, not both")
    bounds, saved = _with_integers(bounds, integrality), Checkpoint(checkpoint)
    space = Space(bounds)
    plan = Plan(
        200 * space.width if budget is None else whole(1)("budget", budget),
        math.nan if target is None else between(-math.inf, math.inf)("target", target),
        math.inf if max_time is None else time.time() + POSITIVE("max_time", max_time),
        residuals,
        FLAG("errors", errors),
        FLAG("stop_early", stop_early),
        one_of("raise", "fail")("on_error", on_error),
        callback,
    )
    if errors and not residuals:
        raise ValueError("errors=True needs residuals=True: the errors of a fit come from its residuals")
    if vectorized and space.named and workers == 1:
        raise ValueError("vectorized=True needs bounds without names, since fun then takes an array")
    limits = sort_constraints(constraints, space, saved.measures_rules)
    options["rules"] = [*read_rules(options.get("rules")), *limits.rules]
    if limits.kept:
        options["allowed"] = Feasible(limits.kept, vectorized and workers == 1, options.get("allowed"))
    if x0 is not None and integrality is not None and not space.named:
        x0 = _rounded(space, x0)
    algorithm = algorithm_named(method)
    optimizer = saved.resumed(
        algorithm(bounds, seed=rng if seed is None else seed, x0=x0, budget=plan.budget, **options)
    )
    if target is not None and len(optimizer.internals.record.goals.objectives) > 1:
        raise ValueError("target is for one objective; with several, stop by budget, max_time or callback")
    objective = Objective(fun, args, limits.measured, plan.deadline)
    pool = make_workers(objective, workers, vectorized, batch_size, isolate=on_error == "fail")
    with progress_bar(progress, plan.budget, optimizer.n_evaluations) as bar:
        return Loop(optimizer, plan, saved, pool, bar).run()


def _rounded(space: Space, x0: Any) -> Any:
    """As in SciPy, a start for an integer need not be whole."""
    rows, single = space.to_rows(x0, "x0", strict=False)
    nearest = space.nearest(rows)
    return np.where((space.step > 0) & (np.abs(rows - nearest) < 1), nearest, rows)[0] if single else x0


def _with_integers(bounds: Any, integrality: Any) -> Any:
    if integrality is None:
        return bounds
    space = Space(bounds)
    if np.shape(integrality) not in ((), (1,), (space.width,)):
        raise ValueError(f"integrality must have shape ({space.width},), got {np.shape(integrality)}")
    entries = dict(zip(space.names, space.parameters, strict=True))
    for (name, entry), is_integer in zip(entries.items(), np.broadcast_to(integrality, space.width), strict=True):
        if is_integer and not isinstance(entry, Int | Ordinal | Categorical):
            if math.ceil(entry.low) > entry.high:
                raise ValueError(f"integrality: the bounds of {name} hold no integer")
            entries[name] = Int(math.ceil(entry.low), math.floor(entry.high), log=entry.log, when=entry.when)
    return entries if space.named else list(entries.values())

"""`minimize`: the loop for those who would rather hand over a function."""

import math
import time
from collections.abc import Callable
from typing import Any, Unpack, overload

from scipy.optimize import OptimizeResult

from eda_samplers.algorithms import algorithm_named
from eda_samplers.algorithms.arguments import ArrayBounds
from eda_samplers.common.arrays import Array
from eda_samplers.common.extras import progress_bar
from eda_samplers.common.options import FLAG, POSITIVE, between, one_of, whole
from eda_samplers.common.types import NamedBounds, NamedPoint, NamedPoints, Path, PointLike, Seed
from eda_samplers.record.goals import Directions
from eda_samplers.space import Space
from eda_samplers.space.parameters import Bounds
from eda_samplers.space.rules import read_rules

from .arguments import Constraints, Integrality, MinimizeArguments, OnError, WorkersLike
from .checkpoint import Checkpoint
from .constraints import Feasible, sort_constraints
from .integrality import rounded_start, with_integers
from .loop import Loop, Plan
from .method import also_a_scipy_method
from .model_fit import ModelFit
from .objective import Objective
from .pickling import uses_standard_pickle
from .result import MinimizeResult
from .workers import make_workers

EVALUATIONS_PER_PARAMETER = 200  # the default budget


@overload
def minimize(
    fun: Callable[..., Any],
    bounds: NamedBounds,
    args: Any = (),
    *,
    objectives: None = None,
    **arguments: Unpack[MinimizeArguments],
) -> MinimizeResult[NamedPoint, NamedPoints]: ...


@overload
def minimize(
    fun: Callable[..., Any],
    bounds: ArrayBounds,
    args: Any = (),
    *,
    objectives: None = None,
    **arguments: Unpack[MinimizeArguments],
) -> MinimizeResult[Array, Array]: ...


@overload
def minimize(
    fun: Callable[..., Any],
    bounds: Bounds,
    args: Any = (),
    *,
    objectives: Directions | None,
    **arguments: Unpack[MinimizeArguments],
) -> OptimizeResult: ...


@also_a_scipy_method
def minimize(
    fun: Callable[..., Any],
    bounds: Bounds,
    args: Any = (),
    *,
    method: str = "TAMEDA",
    budget: int | None = None,
    seed: Seed | None = None,
    rng: Seed | None = None,
    x0: PointLike | None = None,
    integrality: Integrality = None,
    constraints: Constraints = (),
    residuals: bool = False,
    errors: bool = False,
    target: float | None = None,
    max_time: float | None = None,
    stop_early: bool = False,
    workers: WorkersLike = 1,
    vectorized: bool = False,
    batch_size: int | None = None,
    callback: Callable[..., Any] | None = None,
    on_error: OnError = "raise",
    checkpoint: Path | None = None,
    progress: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Minimize `fun(x, *args)` within `bounds`, with the conventions of `scipy.optimize.differential_evolution`.

    Args:
        fun: The objective. It gets an array if the bounds are a list, and a dict if they are a dict.
        bounds: As for `Optimizer`, or a `scipy.optimize.Bounds`.
        args: Further arguments of `fun`.
        method: The algorithm's name.
        budget: The most evaluations, those in the checkpoint included. By default there are 200 for each parameter.
        seed: An integer or a NumPy generator.
        rng: SciPy's name for `seed`.
        x0: A guess, which is evaluated first.
        integrality: Whether each parameter is an integer.
        constraints: SciPy's constraint objects or dicts.
        residuals: `fun` returns a fit's residuals, and the sum of their squares is minimized.
        errors: With `residuals`, spend some more evaluations on `stderr`, `covariance` and `flags`.
        target: Stop at a feasible value this good. For an objective that is a `Target`, it is a distance from that.
        max_time: Start no evaluation after so many seconds.
        stop_early: Stop once `Optimizer.should_stop` says that more evaluations are unlikely to pay.
        workers: A number of processes, -1 for all usable cores, a function like `map`, or an executor of
            `concurrent.futures`, joblib, Dask or submitit.
        vectorized: `fun` takes S points as an array of shape (D, S), and returns shape (S,).
        batch_size: How many points are out at once. By default there are as many as workers.
        callback: A function of `intermediate_result`, of `x`, or of `x` and `convergence`. It is called after each
            batch, and stops the run by returning True or raising `StopIteration`.
        on_error: What to do if `fun` raises, dies or returns no proper result: "raise" raises the error, and "fail"
            counts the point as failed.
        checkpoint: A file that is saved once a batch, and resumed from if it exists.
        progress: Show a progress bar.
        **options: The other arguments of `Optimizer`, such as `maximize`, `rules` and `related`, and the algorithm's
            options.

    Returns:
        A `scipy.optimize.OptimizeResult`. Beside SciPy's fields it has the `reason` for stopping, `recommended_x` for
        noisy values, and the `optimizer` with its history. Its `x` is None if no evaluation succeeded. With several
        objectives, `x` and `fun` have a row for each point of the `front`. Ctrl-C returns the results so far.

    Raises:
        ValueError: If an argument has a value that cannot be used, or the checkpoint is of another problem.
        TypeError: If an argument has the wrong type, or an option is unknown.
        Exception: Whatever `fun` raised, unless `on_error` is "fail". Its `result` has the results so far.
    """
    if seed is not None and rng is not None:
        raise TypeError("give seed or rng, not both")
    bounds = with_integers(bounds, integrality)
    space = Space(bounds)
    fit = fun if isinstance(fun, ModelFit) else None
    plan = Plan(
        budget=EVALUATIONS_PER_PARAMETER * space.width if budget is None else whole(1)("budget", budget),
        target=None if target is None else between(-math.inf, math.inf)("target", target),
        deadline=None if max_time is None else time.time() + POSITIVE("max_time", max_time),
        residuals=residuals,
        errors=FLAG("errors", errors),
        stop_early=FLAG("stop_early", stop_early),
        on_error=one_of("raise", "fail")("on_error", on_error),
        callback=callback,
        fit=fit,
    )
    if errors and not residuals:
        raise ValueError("errors=True needs residuals=True: the errors of a fit come from its residuals")
    takes_batches = vectorized and workers == 1
    if takes_batches and space.named:
        raise ValueError("vectorized=True needs bounds without names, since fun then takes an array")
    if x0 is not None and integrality is not None and not space.named:
        x0 = rounded_start(space, x0)

    saved = Checkpoint(checkpoint)
    limits = sort_constraints(constraints, space, measure_all=saved.measures_rules)
    options["rules"] = [*read_rules(options.get("rules")), *limits.rules]
    if limits.kept:
        options["allowed"] = Feasible(limits.kept, vectorized=takes_batches, also=options.get("allowed"))
    algorithm = algorithm_named(method)
    fresh = algorithm(bounds, seed=rng if seed is None else seed, x0=x0, budget=plan.budget, **options)
    optimizer = saved.resumed(fresh)
    if target is not None and len(optimizer.internals.record.goals.objectives) > 1:
        raise ValueError("target is for one objective; with several, stop by budget, max_time or callback")
    if fit is not None:
        fit.claim(optimizer.internals.record)
        fun = fit.model

    objective = Objective(
        fun, args, limits.measured, deadline=plan.deadline, standard_pickle=uses_standard_pickle(workers)
    )
    pool = make_workers(objective, workers, vectorized=vectorized, batch_size=batch_size, isolate=on_error == "fail")
    with progress_bar(progress, total=plan.budget, done=optimizer.n_evaluations) as bar:
        return Loop(optimizer, plan, saved, pool, bar).run()

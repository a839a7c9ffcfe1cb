"""`minimize`: the loop for those who would rather hand over a function."""

import contextlib
import functools
import inspect
import math
import os
import time
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np
from scipy.optimize import OptimizeResult

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.options import POSITIVE, between, one_of, whole
from eda_samplers.loading import load
from eda_samplers.optimizer import Optimizer, driver_of
from eda_samplers.space import Space
from eda_samplers.space.parameters import Categorical, Int

from .objective import Objective, Outcome
from .workers import Batches, Futures, make_workers

# In the order of `status`.
REASONS = {
    "budget": "The budget of evaluations is spent.",
    "target": "The target value was reached.",
    "time": "The time limit was reached.",
    "exhausted": "Every point of the space was evaluated.",
    "callback": "The callback asked to stop.",
    "interrupted": "The run was interrupted.",
    "error": "The run ended with an error.",
    "running": "In progress.",
}
_Arguments = ParamSpec("_Arguments")


def _also_a_scipy_method(function: Callable[_Arguments, OptimizeResult]) -> Callable[_Arguments, OptimizeResult]:
    """`scipy.optimize.minimize(method=...)` passes x0 second, and derivatives that are of no use here."""

    @functools.wraps(function)
    def either(*positional: Any, **named: Any) -> OptimizeResult:
        if "hessp" in named:
            *positional, named["x0"] = positional  # type: ignore[assignment]
            named = {name: value for name, value in named.items() if name not in ("jac", "hess", "hessp", "tol")}
            named.setdefault("progress", named.pop("disp", False))
            if (size := np.size(named["x0"])) > 1 and np.size(getattr(named["bounds"], "lb", ())) == 1:
                named["bounds"] = [(named["bounds"].lb.item(), named["bounds"].ub.item())] * size
        return function(*positional, **named)

    return either


@_also_a_scipy_method
def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    *,
    method: str = "TAMEDA",
    budget: int | None = None,
    seed: int | np.random.Generator | None = None,
    rng: int | np.random.Generator | None = None,
    x0: Any = None,
    integrality: Any = None,
    constraints: Any = (),
    residuals: bool = False,
    target: float | None = None,
    max_time: float | None = None,
    workers: Any = 1,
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
        target: Stop at a feasible value this low.
        max_time: Start no evaluation after so many seconds.
        workers: A number of processes, -1 for all cores, a function like `map`, or a `concurrent.futures` executor.
        batch_size: How many points are out at once. By default, as many as there are workers.
        on_error: If `fun` raises: "raise" it, with the results so far as its `result`, or count the point as "fail".
        checkpoint: A file that is saved after every result, and resumed from if it exists.
        progress: Show a progress bar.

    Returns:
        `x`, `fun`, `nfev`, `success`, `message`, the `reason` for stopping, `recommended_x` for noisy values, and the
        `optimizer` with its history. Ctrl-C returns the results so far.
    """
    if seed is not None and rng is not None:
        raise TypeError("give seed or rng, not both")
    bounds = _with_integers(bounds, integrality)
    budget = 200 * Space(bounds).width if budget is None else whole(1)("budget", budget)
    optimizer = algorithm_named(method)(bounds, seed=rng if seed is None else seed, x0=x0, budget=budget, **options)
    if checkpoint is not None:
        optimizer = _resumed(optimizer, checkpoint)
    loop = _Loop(optimizer, budget, residuals, target, max_time, callback, on_error, checkpoint)
    with _progress_bar(progress, budget, optimizer.n_evaluations) as bar:
        return loop.run(make_workers(Objective(fun, args, constraints), workers, vectorized, batch_size), bar)


class _Loop:
    def __init__(
        self,
        optimizer: Optimizer,
        budget: int,
        residuals: bool,
        target: float | None,
        max_time: float | None,
        callback: Callable[..., Any] | None,
        on_error: str,
        checkpoint: str | os.PathLike[str] | None,
    ) -> None:
        self.optimizer, self.budget, self.residuals, self.checkpoint = optimizer, budget, residuals, checkpoint
        self.target = math.nan if target is None else between(-math.inf, math.inf)("target", target)
        self.deadline = math.inf if max_time is None else time.monotonic() + POSITIVE("max_time", max_time)
        self.callback, self.on_error = callback, one_of("raise", "fail")("on_error", on_error)
        self.rounds, self.cancelled = 0, False
        self.error: Exception | None = None

    def run(self, workers: Batches | Futures, bar: Any) -> OptimizeResult:
        optimizer, unfinished = self.optimizer, list(self.optimizer.pending)
        self.bar = bar
        try:
            try:
                while (reason := self._reason()) == "running":
                    room = min(self.budget, driver_of(optimizer).record.space.size) - optimizer.n_evaluations
                    count = max(0, int(min(workers.size, room)) - len(workers.running))
                    again, unfinished = unfinished[:count], unfinished[count:]
                    workers.submit(again or optimizer.ask(count))
                    self._take(
                        workers.finished(None if self.deadline == math.inf else self.deadline - time.monotonic())
                    )
                    self._call_back()
            except Exception as error:
                self.error = error
            self._take(workers.close(patiently=True))
        except KeyboardInterrupt:
            reason = "interrupted"
            self._take(workers.close(patiently=False))
        if self.error is not None:
            vars(self.error)["result"] = self._result("error")
            self.error.add_note(f"The {optimizer.n_evaluations} results so far are in this exception's `result`.")
            raise self.error
        return self._result(reason)

    def _reason(self) -> str:
        optimizer = self.optimizer
        stops = {
            "error": self.error is not None,
            "target": optimizer.best_violation == 0 and optimizer.best_value <= self.target,
            "callback": self.cancelled,
            "budget": optimizer.n_evaluations >= self.budget,
            "exhausted": optimizer.n_evaluations >= driver_of(optimizer).record.space.size,
            "time": time.monotonic() >= self.deadline,
        }
        return next((reason for reason, holds in stops.items() if holds), "running")

    def _take(self, finished: Any) -> None:
        for point, outcome in finished:
            if outcome.error is not None and self.on_error == "raise":
                if outcome.error.__traceback__ is None:
                    outcome.error.add_note(f"In the worker:\n{outcome.trace}")
                self.error = self.error or outcome.error
            else:
                self._tell(point, outcome)

    def _tell(self, point: Any, outcome: Outcome) -> None:
        if self.residuals and outcome.output is not None:
            self.optimizer.tell(point, residuals=outcome.output, constraints=outcome.constraints)
        else:
            self.optimizer.tell(point, outcome.output, constraints=outcome.constraints)
        if self.checkpoint is not None:
            self.optimizer.save(self.checkpoint)
        if self.bar is not None:
            self.bar.set_postfix_str(f"best {self.optimizer.best_value:.6g}", refresh=False)
            self.bar.update()

    def _call_back(self) -> None:
        self.rounds += 1
        if self.callback is None or self.error is not None or self.optimizer.best_x is None:
            return
        result, parameters = self._result("running"), inspect.signature(self.callback).parameters
        try:
            if set(parameters) == {"intermediate_result"}:
                self.cancelled = bool(self.callback(intermediate_result=result))
            elif len(parameters) >= 2:  # callback(x, convergence), which counts up to one
                self.cancelled = bool(self.callback(result.x, result.nfev / self.budget))
            else:
                self.cancelled = bool(self.callback(result.x))
        except StopIteration:
            self.cancelled = True

    def _result(self, reason: str) -> OptimizeResult:
        optimizer, message, status = self.optimizer, REASONS[reason], list(REASONS).index(reason)
        if optimizer.best_violation > 0:
            message += " No evaluation succeeded." if optimizer.best_x is None else " No point was feasible."
        return OptimizeResult(
            x=optimizer.best_x,
            fun=optimizer.best_value,
            nfev=optimizer.n_evaluations,
            nit=self.rounds,
            success=optimizer.best_violation == 0 and reason in ("budget", "target", "time", "exhausted"),
            status=status,
            message=message,
            reason=reason,
            constr_violation=optimizer.best_violation,
            recommended_x=optimizer.recommend(),
            optimizer=optimizer,
        )


def _with_integers(bounds: Any, integrality: Any) -> Any:
    if integrality is None:
        return bounds
    space = Space(bounds)
    if np.shape(integrality) not in ((), (1,), (space.width,)):
        raise ValueError(f"integrality must have shape ({space.width},), got {np.shape(integrality)}")
    entries = dict(zip(space.names, space.parameters, strict=True))
    for (name, entry), is_integer in zip(entries.items(), np.broadcast_to(integrality, space.width), strict=True):
        if is_integer and not isinstance(entry, Int | Categorical):
            if math.ceil(entry.low) > entry.high:
                raise ValueError(f"integrality: the bounds of {name} hold no integer")
            entries[name] = Int(math.ceil(entry.low), math.floor(entry.high), log=entry.log)
    return entries if space.named else list(entries.values())


def _resumed(fresh: Optimizer, checkpoint: str | os.PathLike[str]) -> Optimizer:
    if not os.path.exists(checkpoint):
        fresh.save(checkpoint)  # a path that cannot be written fails now, not after a costly evaluation
        return fresh
    saved = load(checkpoint)
    for name, ours, theirs in zip(("method", "bounds", "options"), _identity(fresh), _identity(saved), strict=True):
        if ours != theirs:
            raise ValueError(f"checkpoint {checkpoint} is of a run with other {name}: {theirs}, not {ours}")
    return saved


def _identity(optimizer: Optimizer) -> tuple[Any, Any, Any]:
    record = driver_of(optimizer).record
    space, settings = record.space, record.settings
    return settings.algorithm, (space.names, space.parameters), (settings.preset, settings.options, settings.objectives)


def _progress_bar(wanted: bool, total: int, done: int) -> Any:
    if not wanted:
        return contextlib.nullcontext()
    with needs_extra("progress"):
        from tqdm.auto import tqdm
    return tqdm(total=total, initial=done, unit="evaluation")

"""Ask, evaluate and tell until there is a reason to stop."""

import inspect
import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from eda_samplers.common.wording import counted
from eda_samplers.fitting.error_bars import NOT_CONVERGED, ErrorBars
from eda_samplers.optimizer import Optimizer

from .checkpoint import Checkpoint
from .objective import Outcome, takes
from .result import make_result
from .workers import Batches, Finished, Futures, Job

EARLY_FAILURES = 5  # if so many evaluations begin a run and all fail, the user is told why
FATAL_ATTEMPTS = 2  # a point that took down the whole run so often, alone, counts as failed


@dataclass
class Plan:
    budget: int
    target: float
    deadline: float  # a time of day
    residuals: bool
    errors: bool
    stop_early: bool
    on_error: str
    callback: Callable[..., Any] | None


class Loop:
    def __init__(
        self, optimizer: Optimizer, plan: Plan, checkpoint: Checkpoint, workers: Batches | Futures, bar: Any
    ) -> None:
        self.optimizer, self.driver, self.record = optimizer, optimizer.internals, optimizer.internals.record
        self.plan, self.checkpoint, self.workers, self.bar = plan, checkpoint, workers, bar
        self.rounds, self.cancelled = 0, False
        self.error: BaseException | None = None
        self.causes: list[str] = []  # of the first failures, while nothing has succeeded
        self.error_bars: ErrorBars | None = None

    def run(self) -> OptimizeResult:
        unfinished = self._jobs(*self.record.pending.table()[:2])
        try:
            try:
                while (reason := self._reason()) == "running":
                    self._submit(unfinished)
                    self._take(self.workers.finished(self._seconds_left()))
                    self._call_back()
                if self.plan.errors and reason in ("budget", "target", "exhausted", "converged"):
                    self._measure_errors()
            except Exception as error:
                self.error = error
            self._take(self.workers.close(patiently=True))
        except KeyboardInterrupt:
            reason = "interrupted"
            self._take(self.workers.close(patiently=False))
        if not isinstance(self.error, BrokenProcessPool):
            self.record.attempts.clear()  # this run did not die
        self._save(always=True)
        if self.error is not None:
            vars(self.error)["result"] = self._result("error")
            self.error.add_note(f"This exception's `result` has {counted(self.record.evaluations, 'evaluation')}.")
            raise self.error
        return self._result(reason)

    def _jobs(self, ids: Any, rows: Any) -> list[Job]:
        return list(map(Job, ids.tolist(), self.record.space.to_points(rows)))

    def _seconds_left(self) -> float | None:
        return None if self.plan.deadline == math.inf else self.plan.deadline - time.time()

    def _submit(self, unfinished: list[Job]) -> None:
        """Saving first shows a bad path before any evaluation, and names the points that may kill the process."""
        record, running = self.record, len(self.workers.running)
        room = min(self.plan.budget, self.driver.capacity) - record.evaluations
        count = max(0, int(min(self.workers.size, room)) - running)
        if unfinished:  # those of a run that died go alone, so that only the culprit is blamed
            count = min(count, 1 - running) if record.attempts else count
            jobs, unfinished[:] = unfinished[: max(count, 0)], unfinished[max(count, 0) :]
        else:
            jobs = self._jobs(*self.driver.ask(count)[:2])
        for job in list(jobs):
            record.attempts[job.id] = record.attempts.get(job.id, 0) + 1
            if record.attempts[job.id] > FATAL_ATTEMPTS:
                warnings.warn(f"{job.point} ended the run twice, so it counts as failed", RuntimeWarning, stacklevel=5)
                self._tell(job, Outcome())
                jobs.remove(job)
        self.checkpoint.save(self.optimizer, always=bool(jobs))
        self.workers.submit(jobs)

    def _reason(self) -> str:
        violation, loss = self.record.best_key
        stops = {
            "error": self.error is not None,
            "target": violation == 0 and loss <= self.record.goals.objectives.signs[0] * self.plan.target,
            "callback": self.cancelled,
            "budget": self.record.evaluations >= self.plan.budget,
            "exhausted": self.record.evaluations >= self.driver.capacity,
            "time": time.time() >= self.plan.deadline,
        }
        reason = next((reason for reason, holds in stops.items() if holds), "running")
        return "converged" if reason == "running" and self.plan.stop_early and self.optimizer.should_stop() else reason

    def _take(self, finished: Finished) -> None:
        for job, outcome in finished:
            if outcome.started and outcome.error is None:
                try:
                    self._tell(job, outcome)
                except (TypeError, ValueError) as error:  # not a result at all, or of the wrong shape
                    outcome = Outcome(error=error)
            if outcome.error is not None and self.plan.on_error == "fail":
                self._tell(job, Outcome(error=outcome.error))
            elif outcome.error is not None:
                if outcome.error.__traceback__ is None and outcome.trace:
                    outcome.error.add_note(f"In the worker:\n{outcome.trace}")
                self.error = self.error or outcome.error
            if outcome.started:
                self._note_failure(outcome)
            if self.checkpoint.is_stale:
                self._save()

    def _save(self, always: bool = False) -> None:
        """A file that cannot be written ends the run only once every result that was paid for is taken in."""
        try:
            self.checkpoint.save(self.optimizer, always)
        except OSError as error:
            self.error = self.error or error

    def _tell(self, job: Job, outcome: Outcome) -> None:
        if self.error_bars is not None and job.id < 0:
            self.error_bars.tell(job.point, residuals=outcome.output, constraints=outcome.constraints)
        elif self.plan.residuals and outcome.output is not None:
            self.optimizer.tell(job.point, residuals=outcome.output, constraints=outcome.constraints)
        else:
            self.optimizer.tell(job.point, outcome.output, constraints=outcome.constraints)
        self.record.attempts.pop(job.id, None)
        if self.bar is not None:
            is_single = len(self.record.goals.objectives) == 1
            best = f"best {self.optimizer.best_value:.6g}" if is_single else f"front {len(self.record.best)}"
            self.bar.set_postfix_str(best, refresh=False)
            self.bar.update()

    def _note_failure(self, outcome: Outcome) -> None:
        if len(self.record.best) or self.error is not None or len(self.causes) >= EARLY_FAILURES:
            return
        self.causes.append(_cause(outcome, self.plan.residuals))
        if len(self.causes) == EARLY_FAILURES:
            causes = "; ".join(dict.fromkeys(self.causes))
            warnings.warn(f"the first {EARLY_FAILURES} evaluations all failed: {causes}", RuntimeWarning, stacklevel=5)

    def _measure_errors(self) -> None:
        while self.workers.running:
            self._take(self.workers.finished(None))
        if self.record.best_key[0] < math.inf:
            self.error_bars = ErrorBars(self.optimizer)
            while self.error is None and len(points := self.error_bars.ask()):
                self.workers.submit([Job(-1, point) for point in points])
                while self.workers.running:
                    self._take(self.workers.finished(None))

    def _call_back(self) -> None:
        self.rounds += 1
        if (callback := self.plan.callback) is None or self.error is not None or not len(self.record.best):
            return
        self.checkpoint.save(self.optimizer)  # a callback may read the file, or never return
        try:
            if _is_new_style(callback):
                self.cancelled = bool(callback(intermediate_result=self._result("running")))
            else:
                x = self.optimizer.best_x if len(self.record.goals.objectives) == 1 else self.optimizer.front.x
                convergence = [self.record.evaluations / self.plan.budget] * takes(callback, 2)
                self.cancelled = bool(callback(x, *convergence))
        except StopIteration:
            self.cancelled = True

    def _result(self, reason: str) -> OptimizeResult:
        result = make_result(self.optimizer, reason, self.causes)
        result.update(nit=self.rounds, convergence=self.record.evaluations / self.plan.budget)
        if self.plan.errors and reason != "running":
            bars = self.error_bars if self.error_bars is not None and self.error_bars.done else None
            for name in ("stderr", "covariance", "flags"):
                result[name] = None if bars is None else getattr(bars, name)
            if bars is not None and NOT_CONVERGED in bars.flags.values():
                result.update(success=False, message=f"{result.message} The fit has not converged.")
        return result


def _is_new_style(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        return False


def as_in_scipys_minimize(callback: Callable[..., Any] | None) -> Callable[..., Any] | None:
    """Which passes x alone, even if the callback has further optional arguments."""
    if callback is None or _is_new_style(callback) or not takes(callback, 1):
        return callback
    return lambda x: callback(x)


def _cause(outcome: Outcome, residuals: bool) -> str:
    if outcome.error is not None:
        return f"{type(outcome.error).__name__}: {outcome.error}"
    if outcome.constraints is not None and np.isnan(outcome.constraints).any():
        return "a constraint is NaN"
    if residuals and isinstance(outcome.output, np.ndarray) and outcome.output.dtype.kind in "fc":
        places = np.flatnonzero(~np.isfinite(outcome.output)).tolist()
        return f"the residuals are NaN or infinite at {places!r:.60}; is there a gap in the data?"
    return f"fun returned {outcome.output!r:.80}"

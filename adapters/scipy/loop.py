"""Ask, evaluate and tell until there is a reason to stop."""

import math
import time
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

from eda_samplers.common.wording import counted
from eda_samplers.fitting import ErrorBars, Profiles
from eda_samplers.optimizer import Optimizer
from eda_samplers.record.results import Asked

from .checkpoint import Checkpoint
from .failures import EarlyFailures, warn_user
from .model_fit import ModelFit
from .objective import Outcome
from .result import MinimizeResult, add_error_bars, fit_result, make_result
from .signatures import takes, takes_intermediate_result
from .workers import Finished, Job, Workers

FATAL_ATTEMPTS = 2  # a point that took down the whole run so often, alone, counts as failed
SIGNAL_DELAY = 1.0  # the most seconds by which Ctrl-C is expected to reach this process later than a worker
REASONS_WITH_ERROR_BARS = ("budget", "target", "exhausted", "converged")


@dataclass(kw_only=True)
class Plan:
    """The arguments of `minimize` that steer the loop.

    Attributes:
        deadline: `max_time` as a time of day.
        fit: What `fit_model` was given. The objective then returns the model's predictions.
    """

    budget: int
    target: float | None
    deadline: float | None
    residuals: bool
    errors: bool
    stop_early: bool
    on_error: str
    callback: Callable[..., Any] | None
    fit: ModelFit | None = None


class Loop:
    """One call of `minimize`.

    Attributes:
        bar: The progress bar, or None.
        error: The exception that ends the run. It is raised once every result that was paid for is taken in.
    """

    def __init__(self, optimizer: Optimizer, plan: Plan, checkpoint: Checkpoint, workers: Workers, bar: Any) -> None:
        self.optimizer = optimizer
        self.driver = optimizer.internals
        self.record = self.driver.record
        self.plan = plan
        self.checkpoint = checkpoint
        self.workers = workers
        self.bar = bar
        self.rounds = 0
        self.is_cancelled = False
        self.error: BaseException | None = None
        self.early_failures = EarlyFailures(is_fit=plan.residuals)
        self.analysis: ErrorBars | Profiles | None = None
        self.unfinished = self._jobs(self.record.pending.table())  # left by the run that the checkpoint is from

    def run(self) -> MinimizeResult:
        try:
            reason = self._search()
            self._take(self.workers.close(patiently=True))
        except KeyboardInterrupt:
            reason = "interrupted"
            self._take_successes(self.workers.close(patiently=False))
        if not isinstance(self.error, BrokenProcessPool):
            self.record.attempts.clear()  # this run did not die
        self._save(always=True)
        if self.error is not None:
            vars(self.error)["result"] = self._result("error")
            self.error.add_note(f"This exception's `result` has {counted(self.record.evaluations, 'evaluation')}.")
            raise self.error
        return self._result(reason)

    def _search(self) -> str:
        """Evaluate points, and return the reason for stopping."""
        try:
            while (reason := self._reason_to_stop()) is None:
                self._submit()
                self._take(self.workers.finished(timeout=self._seconds_left()))
                self.rounds += 1
                self._call_back()
            if self.plan.errors and reason in REASONS_WITH_ERROR_BARS:
                self._measure_errors()
                if self.analysis is not None and not self.analysis.done and self._is_past_deadline():
                    return "time"
        except Exception as error:
            self.error = error
            return "error"
        return reason

    def _reason_to_stop(self) -> str | None:
        if self.error is not None:
            return "error"
        if self._has_reached_target():
            return "target"
        if self.is_cancelled:
            return "callback"
        if self.record.evaluations >= self.plan.budget:
            return "budget"
        if self.record.evaluations >= self.driver.capacity:
            return "exhausted"
        if self._is_past_deadline():
            return "time"
        if self.plan.stop_early and self.optimizer.should_stop():
            return "converged"
        return None

    def _has_reached_target(self) -> bool:
        if self.plan.target is None:
            return False
        violation, loss = self.record.best_key
        return violation == 0 and loss <= self.record.goals.objectives.signs[0] * self.plan.target

    def _is_past_deadline(self) -> bool:
        return self.plan.deadline is not None and time.time() >= self.plan.deadline

    def _seconds_left(self) -> float | None:
        return None if self.plan.deadline is None else self.plan.deadline - time.time()

    @property
    def _has_one_objective(self) -> bool:
        return len(self.record.goals.objectives) == 1

    def _jobs(self, asked: Asked) -> list[Job]:
        points = self.record.space.to_points(asked.rows)
        return [Job(id_, point) for id_, point in zip(asked.ids.tolist(), points, strict=True)]

    def _next_jobs(self) -> list[Job]:
        """Return a point for each free place: first those that an earlier run left unfinished, then new ones."""
        evaluations_left = min(self.plan.budget, self.driver.capacity) - self.record.evaluations
        places = int(min(self.workers.size, evaluations_left))
        if self.unfinished and self.record.attempts:
            places = min(places, 1)  # the points of a run that died go alone, so that only the culprit is blamed
        count = max(0, places - len(self.workers.running))
        if not self.unfinished:
            return self._jobs(self.driver.ask(count))
        jobs = self.unfinished[:count]
        del self.unfinished[:count]
        return jobs

    def _submit(self) -> None:
        jobs = []
        for job in self._next_jobs():
            if self._count_attempt(job) > FATAL_ATTEMPTS:
                warn_user(f"{job.point} ended the run twice, so it counts as failed")
                self._tell(job, Outcome())
            else:
                jobs.append(job)
        # Saving first shows a bad path before any evaluation, and names the points that may kill the process.
        self.checkpoint.save(self.optimizer, always=bool(jobs))
        self.workers.submit(jobs)

    def _count_attempt(self, job: Job) -> int:
        """Note that a point of the search is begun, and return how often it has been."""
        assert job.id is not None
        self.record.attempts[job.id] = self.record.attempts.get(job.id, 0) + 1
        return self.record.attempts[job.id]

    def _take(self, finished: Finished) -> None:
        """Take in results. Raises KeyboardInterrupt if a worker was interrupted, whose point stays pending."""
        is_interrupted = False
        for job, outcome in finished:
            if isinstance(outcome.error, KeyboardInterrupt):
                is_interrupted = True
            elif outcome.started:
                self._take_one(job, outcome)
            if self.checkpoint.is_stale:
                self._save()
        if is_interrupted:
            # A terminal signals this process too. That must not arrive later, while the results are being saved.
            time.sleep(SIGNAL_DELAY)
            raise KeyboardInterrupt

    def _take_successes(self, finished: Finished) -> None:
        """Take in the results after Ctrl-C. It may be the cause of any error among them, so those stay pending."""
        for job, outcome in finished:
            if outcome.started and outcome.error is None:
                self._take_one(job, outcome)

    def _take_one(self, job: Job, outcome: Outcome) -> None:
        if outcome.error is None:
            try:
                self._tell(job, outcome)
            except (TypeError, ValueError) as error:  # not a result at all, or of the wrong shape
                outcome = Outcome(error=error)
        if outcome.error is not None:
            if self.plan.on_error == "fail":
                self._tell(job, Outcome())
            else:
                self._end_with(outcome.error, outcome.trace)
        if self.error is None and not len(self.record.best):
            self.early_failures.add(outcome)

    def _end_with(self, error: BaseException, trace: str = "") -> None:
        """Keep the first error. `trace` stands in for a traceback that stayed behind in another process."""
        if self.error is not None:
            return
        if error.__traceback__ is None and trace:
            error.add_note(f"In the worker:\n{trace}")
        self.error = error

    def _save(self, *, always: bool = False) -> None:
        try:
            self.checkpoint.save(self.optimizer, always=always)
        except OSError as error:
            self._end_with(error)

    def _tell(self, job: Job, outcome: Outcome) -> None:
        fit = self.plan.fit
        if self.analysis is not None and job.id is None:
            if fit is None:
                self.analysis.tell(job.point, residuals=outcome.output, constraints=outcome.constraints)
            else:
                self.analysis.tell(job.point, predictions=outcome.output, constraints=outcome.constraints)
        elif fit is not None and outcome.output is not None:
            self.optimizer.tell(
                job.point, residuals=fit.data.residuals(outcome.output), constraints=outcome.constraints
            )
        elif self.plan.residuals and outcome.output is not None:
            self.optimizer.tell(job.point, residuals=outcome.output, constraints=outcome.constraints)
        else:
            self.optimizer.tell(job.point, outcome.output, constraints=outcome.constraints)
        if job.id is not None:
            self.record.attempts.pop(job.id, None)
        self._show_progress()

    def _show_progress(self) -> None:
        if self.bar is None:
            return
        best = f"best {self.optimizer.best_value:.6g}" if self._has_one_objective else f"front {len(self.record.best)}"
        self.bar.set_postfix_str(best, refresh=False)
        self.bar.update()

    def _wait_for_running(self) -> None:
        while self.workers.running:
            self._take(self.workers.finished(timeout=None))

    def _measure_errors(self) -> None:
        self._wait_for_running()
        if self.optimizer.best_violation == math.inf:
            return
        fit = self.plan.fit
        self.analysis = ErrorBars(self.optimizer) if fit is None else fit.analysis(self.optimizer)
        while self.analysis is not None and not self.analysis.done:
            if self.error is not None or self._is_past_deadline():
                break
            self.workers.submit([Job(id=None, point=point) for point in self.analysis.ask()])
            self._wait_for_running()
            self._save()

    @property
    def _share_spent(self) -> float:
        return self.record.evaluations / self.plan.budget

    def _call_back(self) -> None:
        callback = self.plan.callback
        if callback is None or self.error is not None or not len(self.record.best):
            return
        self.checkpoint.save(self.optimizer)  # a callback may read the file, or never return
        try:
            self.is_cancelled = bool(self._answer_of(callback))
        except StopIteration:
            self.is_cancelled = True

    def _answer_of(self, callback: Callable[..., Any]) -> Any:
        """Call a callback in whichever of SciPy's three forms it has."""
        if takes_intermediate_result(callback):
            return callback(intermediate_result=self._result("running"))
        x = self.optimizer.best_x if self._has_one_objective else self.optimizer.front.x
        if takes(callback, 2):
            return callback(x, self._share_spent)
        return callback(x)

    def _result(self, reason: str) -> MinimizeResult:
        result = make_result(self.optimizer, reason, self.early_failures.summary)
        result.update(nit=self.rounds, convergence=self._share_spent)
        if reason == "running" or not self.plan.errors:
            return result
        if self.plan.fit is not None:
            return fit_result(result, self.plan.fit.summary(self.record))
        summary = None
        if self.analysis is not None and self.analysis.done:
            summary = self.analysis.summary
        add_error_bars(result, summary)
        return result

"""Drives a simulator until the budget is spent, and saves each result as it comes.

The loop holds the run's lock only between evaluations, and reads the run anew each time. So other commands can go on
beside it, another loop included.
"""

import contextlib
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.wording import counted, written
from ..fitting.error_bars import ErrorBars
from ..record.origin import make_origins
from ..record.results import Asked
from ..study.study import Study
from .claims import Claims
from .events import Estimate, Listener, Note, Progress, Summary, Unsaved
from .failures import EARLY_FAILURES, Failures
from .folders import Folders
from .options import RunOptions
from .process import Processes
from .simulator import Answer, Simulator
from .storing import NotStorable, abandoned_points, completed, make_pending_again, store

REPORTED_FAILURES = 3


def drive(path: str, options: RunOptions, listener: Listener) -> Summary:
    """Evaluate points of the run in the file `path`, until its budget is spent.

    Whatever ends the loop, no simulator is left running, and each finished result is either saved or reported.

    Args:
        path: The run's file.
        options: The simulator, and how long to go on.
        listener: It is called with each event, in the calling thread.

    Raises:
        ValueError: If the options do not suit the run, or the first evaluations all fail in the same way.
        OSError: If the program cannot be started, or the run cannot be saved.
    """
    return _Loop(path, options, listener).run()


@dataclass(eq=False)
class _Job:
    """A point that is being evaluated.

    It keeps its settings by name, because a row means something else once the space has changed.
    """

    id: int
    settings: dict[str, Any]
    outcomes: list[str]
    folder: Path
    future: Future[Answer]
    answer: Answer | None = None  # as it was stored
    refusal: str = ""  # why it could not be stored

    @property
    def has_answer(self) -> bool:
        return self.future.done() and not self.future.cancelled() and self.future.exception() is None


class _Loop:
    def __init__(self, path: str, options: RunOptions, listener: Listener) -> None:
        self._path = path
        self._options = options
        self._listener = listener
        self._claims = Claims(path)
        self._processes = Processes()
        self._folders = Folders(options.keep, is_workplace=bool(options.templates))
        self._pool = ThreadPoolExecutor(options.jobs)
        self._failures = Failures()
        self._jobs: list[_Job] = []
        self._stopped_early = False
        self._evaluations = 0
        self._running_elsewhere = 0

    def run(self) -> Summary:
        estimates = []
        with contextlib.closing(self._claims):
            self._join()
            try:
                self._turn(starting=True)
                while self._jobs:
                    self._wait()
                    self._turn(starting=True)
                self._refuse_a_faulty_command()
                if self._options.error_bars:
                    estimates = self._measure_errors()
            finally:
                self._leave()
        return Summary(
            evaluations=self._evaluations,
            failures=self._failures.counts(),
            stopped_early=self._stopped_early,
            running_elsewhere=self._running_elsewhere,
            estimates=estimates,
        )

    def _join(self) -> None:
        """Check the options against the run, before anything is spent."""
        with Study.editing(self._path) as study:
            record = study.record
            budget = self._options.budget or record.settings.budget
            if budget is None:
                raise ValueError("this run has no budget: give --budget N")
            self._budget = budget
            self._had_success = len(record.best) > 0
            self._simulator = self._new_simulator(study)
            if self._claims.others(record) and self._simulator.shares_result_file:
                raise ValueError("another `run` is going, and would share the result file: put {id} in its name")
            self._claims.join(record)

    def _new_simulator(self, study: Study) -> Simulator:
        record = study.record
        outcomes = list(record.goals.outcomes)
        if self._options.residuals and (len(outcomes) > 1 or record.goals.objectives.maximize[0]):
            raise ValueError("--residuals is for a run that minimizes one result, with no constraint columns")
        simulator = Simulator(self._options, record.space.names, outcomes, self._processes)
        for text in simulator.notes():
            self._listener(Note(text))
        return simulator

    @contextlib.contextmanager
    def _editing(self) -> Iterator[Study]:
        """Open the run and store what has finished. Those jobs are let go only once the run is saved."""
        finished = [job for job in self._jobs if job.has_answer]
        with Study.editing(self._path) as study:
            if not self._claims.has_joined(study.record):
                raise ValueError(f"{self._path} was replaced by another file while `run` was going")
            for job in finished:
                self._store(study, job)
            yield study
        for job in finished:
            self._jobs.remove(job)
            self._report(job)
        self._report_progress(study)

    def _turn(self, starting: bool) -> None:
        """Store what has finished, and start what there is room for."""
        with self._editing() as study:
            points = self._next_points(study) if starting else []
        for point in points:
            self._start(study, point)

    def _wait(self) -> None:
        """Wait until a job has finished. Raise the error of one that could not be run at all."""
        done, _ = wait([job.future for job in self._jobs], return_when=FIRST_COMPLETED)
        for future in done:
            future.result()

    def _leave(self) -> None:
        """End the simulators, save what they had finished, and leave their other points to the next loop."""
        self._processes.stop()
        self._pool.shutdown(cancel_futures=True)
        try:
            with self._editing() as study:
                self._claims.leave(study.record)
        finally:
            for job in self._jobs:
                if job.has_answer:
                    self._report_unsaved(job, "the run could not be saved")
                else:
                    self._folders.discard(job.folder)

    def _next_points(self, study: Study) -> list[Asked]:
        """Claim as many points as there is room for: first those that a loop has abandoned, and then new ones."""
        record = study.record
        own = self._claims.own(record)
        elsewhere = [id_ for ids in self._claims.others(record) for id_ in ids]
        self._running_elsewhere = len(elsewhere)
        unspent = min(self._budget, study.driver.capacity) - record.evaluations - len(own) - len(elsewhere)
        count = int(min(self._options.jobs - len(own), unspent))
        if count <= 0 or not self._should_go_on(study):
            return []
        if record.space.names != self._simulator.parameters or list(record.goals.outcomes) != self._simulator.outcomes:
            self._simulator = self._new_simulator(study)
        points = abandoned_points(record, claimed=own + elsewhere)[:count]
        fresh = study.driver.ask(count - len(points))
        points += [fresh.one(place) for place in range(len(fresh.ids))]
        self._claim(study, points)
        return points

    def _should_go_on(self, study: Study) -> bool:
        if self._options.stop_early and not self._stopped_early:
            self._stopped_early = study.optimizer.should_stop()
        is_faulty = self._failures.are_all_alike() and not self._options.allow_failures
        return not self._stopped_early and not is_faulty

    def _claim(self, study: Study, points: list[Asked]) -> None:
        ids = [int(point.ids[0]) for point in points]
        self._claims.take(study.record, ids)
        study.record.attempts |= dict.fromkeys(ids, 1)

    def _start(self, study: Study, point: Asked) -> _Job:
        id_ = int(point.ids[0])
        settings = study.record.space.to_dicts(point.rows)[0]
        folder = self._folders.new(str(id_))
        future = self._pool.submit(self._simulator.evaluate, {"id": id_, **settings}, folder)
        job = _Job(id_, settings, self._simulator.outcomes, folder, future)
        self._jobs.append(job)
        return job

    def _store(self, study: Study, job: _Job) -> None:
        record = study.record
        if job.id not in self._claims.own(record):  # Ctrl-C came just after it was saved
            return
        self._claims.release(record, job.id)
        job.answer = completed(job.future.result(), record, job.outcomes)
        try:
            store(study.driver, job.id, job.settings, job.answer)
        except NotStorable as refusal:
            job.refusal = str(refusal)
        else:
            self._failures.add(job.id, job.answer.problem)

    def _report(self, job: _Job) -> None:
        """Show the first success and the first failures, so that the user can check them."""
        answer = job.answer or job.future.result()
        if job.refusal:
            self._report_unsaved(job, job.refusal)
            return
        if job.id == self._failures.first_success:
            read = ", ".join(f"{name} = {written(value)}" for name, value in answer.values.items())
            if answer.residuals is not None:
                read = counted(len(answer.residuals), "residual")
            self._listener(Note(f"id {job.id}: read {read} from {answer.source!r}"))
        elif job.id in list(self._failures.causes)[:REPORTED_FAILURES]:
            self._listener(Note(f"id {job.id} failed: {answer.problem}"))
        self._folders.discard(job.folder)

    def _report_unsaved(self, job: _Job, reason: str) -> None:
        answer = job.answer or job.future.result()
        values = dict.fromkeys(job.outcomes, np.nan) | answer.values
        self._listener(Unsaved(job.id, job.settings, values, reason, job.folder))

    def _report_progress(self, study: Study) -> None:
        optimizer = study.optimizer
        self._evaluations = optimizer.n_evaluations
        is_single = len(study.record.goals.objectives) == 1
        progress = Progress(
            evaluations=self._evaluations,
            budget=self._budget,
            failures=len(self._failures.causes),
            best_value=optimizer.best_value if is_single else None,
            front_size=0 if is_single else len(optimizer.front.ids),
        )
        self._listener(progress)

    def _refuse_a_faulty_command(self) -> None:
        """Raise ValueError if all evaluations failed alike. The corrected command then begins with their points."""
        least = EARLY_FAILURES if self._had_success else 1
        if self._options.allow_failures or not self._failures.are_all_alike(least):
            return
        causes = self._failures.causes
        with self._editing() as study:
            make_pending_again(study.driver, list(causes))
        what = "the first evaluation" if len(causes) == 1 else f"the first {len(causes)} evaluations all"
        advice = "No budget is used. If the command is right and such failures are to be expected, add --allow-failures"
        raise ValueError(f"{what} failed: {next(iter(causes.values()))}\n{advice}")

    def _measure_errors(self) -> list[Estimate]:
        """Measure the standard errors on a copy of the run. The run itself gets the results as it gets any others."""
        copy = Study.read(self._path)
        space = copy.record.space
        bars = ErrorBars(copy.optimizer)
        best = space.labels(copy.record.best.rows[0])
        while not bars.done:
            points = bars.ask()
            answers = self._evaluate_rows(space.to_rows(points)[0], space.description)
            for point, answer in zip(points, answers, strict=True):
                bars.tell(point, residuals=answer.residuals)
        flags = bars.flags
        return [
            Estimate(name, value, float(error), flags.get(name, ""))
            for name, value, error in zip(space.names, best, bars.stderr, strict=True)
        ]

    def _evaluate_rows(self, rows: Array, description: Any) -> list[Answer]:
        """Evaluate and store these rows of a space with that description, whatever the budget."""
        with self._editing() as study:
            if study.record.space.description != description:
                raise ValueError("the space was changed while the standard errors were measured: run the same again")
            asked = study.record.expect(rows, make_origins(len(rows)))
            points = [asked.one(place) for place in range(len(rows))]
            self._claim(study, points)
        jobs = [self._start(study, point) for point in points]
        while self._jobs:
            self._wait()
            self._turn(starting=False)
        return [job.answer or job.future.result() for job in jobs]

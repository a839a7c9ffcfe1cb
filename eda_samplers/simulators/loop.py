"""Drives a simulator until the budget is spent, and saves each result as it comes.

The loop holds the run's lock only between evaluations, and reads the run anew each time. So other commands can go on
beside it, another loop included.
"""

import contextlib
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ..common.arrays import Array
from ..fitting.summary import FitSummary
from ..record.origin import make_origins
from ..record.record import Record
from ..record.results import Asked
from ..study.study import Study
from .answers import Answer
from .claims import Claims
from .events import Listener, Summary
from .failures import EARLY_FAILURES, Failures
from .fit import copy_analysis
from .folders import Folders
from .jobs import Job, wait_for_any
from .options import RunOptions
from .process import Processes
from .reporting import Reporter
from .simulator import Simulator
from .storing import NotStorable, abandoned_points, make_pending_again, round_pending, store, with_usual_length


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


class _Loop:
    def __init__(self, path: str, options: RunOptions, listener: Listener) -> None:
        self._path = path
        self._options = options
        self._claims = Claims(path)
        self._processes = Processes()
        self._folders = Folders(options.keep, is_workplace=options.needs_folders)
        self._pool = ThreadPoolExecutor(options.jobs)
        self._failures = Failures()
        self._reporter = Reporter(listener, self._failures)
        self._jobs: list[Job] = []
        self._first_failure: Job | None = None  # its folder is kept until it is known whether the loop gives up
        self._has_saved_identity = False
        self._has_ended_well = False  # which it has not if it took its command for faulty
        self._stopped_early = False
        self._evaluations = 0
        self._running_elsewhere = 0

    def run(self) -> Summary:
        fit = None
        with contextlib.closing(self._claims):
            self._join()
            try:
                self._turn(starting=True)
                while self._jobs:
                    self._wait()
                    self._turn(starting=True)
                self._refuse_a_faulty_command()
                self._has_ended_well = True
                if self._options.ends_with_errors:
                    fit = self._measure_errors()
            finally:
                self._leave()
        return Summary(
            evaluations=self._evaluations,
            failures=self._failures.counts(),
            stopped_early=self._stopped_early,
            running_elsewhere=self._running_elsewhere,
            fit=fit,
        )

    def _join(self) -> None:
        """Check the options against the run, before anything is spent."""
        with Study.editing(self._path) as study:
            record = study.record
            budget = self._options.budget or record.settings.budget
            if budget is None:
                raise ValueError("this run has no budget: give --budget N")
            self._budget = budget
            self._simulator = self._new_simulator(study)
            self._has_worked_before = len(record.best) > 0 and not self._simulator.is_newly_declared
            if self._claims.others(record) and self._simulator.shares_result_file:
                raise ValueError("another `run` is going, and would share the result file: put {id} in its name")
            self._claims.join(record)

    def _new_simulator(self, study: Study) -> Simulator:
        simulator = Simulator(self._options, study, self._processes)
        self._reporter.notes(simulator.notes(study.record))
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
            self._let_go(job)
        self._evaluations = study.record.evaluations
        self._reporter.progress(study, self._budget)

    def _turn(self, starting: bool) -> None:
        """Store what has finished, and start what there is room for."""
        with self._editing() as study:
            points = self._next_points(study) if starting else []
        for point in points:
            self._start(point)

    def _wait(self) -> None:
        """Wait until a job has finished, or a worker is idle. Raise the error of a program that could not be run."""
        while True:
            wait_for_any(self._jobs)
            if not all(job.unseen for job in self._jobs) or self._idle_workers(self._jobs) > 0:
                return

    def _idle_workers(self, jobs: list[Job]) -> int:
        return self._options.jobs - sum(len(job.unseen) for job in jobs)

    def _leave(self) -> None:
        """End the simulators, save what they had finished, and leave their other points to the next loop."""
        self._processes.stop()
        self._pool.shutdown(cancel_futures=True)
        try:
            with self._editing() as study:
                self._claims.leave(study.record)
                if self._has_ended_well:
                    self._simulator.remember(study.record, has_succeeded=False)
        finally:
            for job in self._jobs:
                if job.has_answer:
                    self._reporter.unsaved(job, "the run could not be saved")
                else:
                    self._folders.discard(job.folder)
            if self._first_failure is not None:
                self._folders.discard(self._first_failure.folder)

    def _next_points(self, study: Study) -> list[Asked]:
        """Claim as many points as there is room for: first those that a loop has abandoned, and then new ones."""
        record = study.record
        own = self._claims.own(record)
        elsewhere = [id_ for ids in self._claims.others(record) for id_ in ids]
        self._running_elsewhere = len(elsewhere)
        unspent = min(self._budget, study.driver.capacity) - record.evaluations - len(own) - len(elsewhere)
        idle = self._idle_workers([job for job in self._jobs if job.id in own])
        count = int(min(math.ceil(idle / len(self._simulator.inputs.scenarios)), unspent))
        if count <= 0 or not self._should_go_on(study):
            return []
        self._follow_changes(study)
        self._reporter.edited_files(self._simulator.inputs.changed_files())
        points = abandoned_points(record, claimed=own + elsewhere)[:count]
        fresh = study.driver.ask(count - len(points))
        points += [fresh.one(place) for place in range(len(fresh.ids))]
        return self._claim(study, points, avoid_repeats=True)

    def _follow_changes(self, study: Study) -> None:
        """Make the simulator anew if another command has changed the space or the goals."""
        if not self._simulator.suits(study.record):
            self._simulator = self._new_simulator(study)
            self._has_saved_identity = False

    def _should_go_on(self, study: Study) -> bool:
        if self._options.stop_early and not self._stopped_early:
            self._stopped_early = study.optimizer.should_stop()
        return not self._stopped_early and not self._is_faulty(EARLY_FAILURES)

    def _is_faulty(self, least: int) -> bool:
        """Return whether the failures so far, if they are at least so many, are to be blamed on the command."""
        failures = self._failures
        if self._options.allow_failures or failures.first_success is not None:
            return False
        return (failures.is_misdeclared and not self._has_worked_before) or failures.are_all_alike(least)

    def _claim(self, study: Study, points: list[Asked], avoid_repeats: bool) -> list[Asked]:
        """Claim these pending points, and return them as the simulator will get them."""
        ids = [int(point.ids[0]) for point in points]
        self._claims.take(study.record, ids)
        study.record.attempts |= dict.fromkeys(ids, 1)
        return round_pending(study.record, points, self._simulator.rounding, avoid_repeats)

    def _start(self, point: Asked) -> Job:
        id_ = int(point.ids[0])
        job = Job(id_, point.rows[0], self._simulator, self._folders.new(str(id_)))
        self._jobs.append(job)
        job.start(self._pool)
        return job

    def _store(self, study: Study, job: Job) -> None:
        record = study.record
        if job.id not in self._claims.own(record):  # Ctrl-C came just after it was saved
            return
        self._claims.release(record, job.id)
        job.answer = with_usual_length(job.answer, record)
        if not job.answer.problem and not self._has_saved_identity:
            self._reporter.notes(job.simulator.notes_on_changes(record))  # another loop may have come in between
            job.simulator.remember(record, has_succeeded=True)
        try:
            store(study.driver, job.id, job.settings, job.answer)
        except NotStorable as refusal:
            job.refusal = str(refusal)
        else:
            self._failures.add(job.id, job.answer)

    def _let_go(self, job: Job) -> None:
        """Report a job once the run is saved, and remove its folder unless the user may need it."""
        if job.refusal:
            self._reporter.unsaved(job, job.refusal)
            return
        self._reporter.stored(job)
        if not job.answer.problem:
            self._has_saved_identity = True
        if job.answer.problem and self._first_failure is None:
            self._first_failure = job
        else:
            self._folders.discard(job.folder)

    def _refuse_a_faulty_command(self) -> None:
        """Raise ValueError if all evaluations failed alike. The corrected command then begins with their points."""
        job = self._first_failure
        if job is None or not self._is_faulty(EARLY_FAILURES if self._has_worked_before else 1):
            return
        ids = list(self._failures.causes)
        with self._editing() as study:
            make_pending_again(study.driver, ids)
        self._first_failure = None
        what = "the first evaluation" if len(ids) == 1 else f"the first {len(ids)} evaluations all"
        advice = "No budget is used. If the command is right and such failures are to be expected, add --allow-failures"
        raise ValueError(f"{what} failed: {job.explain_failure(self._folders)}\n{advice}")

    def _measure_errors(self) -> FitSummary:
        """Measure a fit's errors on a copy of the run. The run itself gets the results as it gets any others."""
        copy = Study.read(self._path)
        summary = self._simulator.fit.analyse(copy.optimizer, partial(self._evaluate_rows, copy.record))
        with self._editing() as study:
            copy_analysis(copy.record, study.record)
        return summary

    def _evaluate_rows(self, copy: Record, rows: Array) -> list[Answer]:
        """Evaluate and store these rows of a copy of the run, whatever the budget."""
        with self._editing() as study:
            if study.record.space.description != copy.space.description:
                raise ValueError("the space was changed while the standard errors were measured: run the same again")
            copy_analysis(copy, study.record)
            self._follow_changes(study)
            asked = study.record.expect(rows, make_origins(len(rows)))
            points = self._claim(study, [asked.one(place) for place in range(len(rows))], avoid_repeats=False)
        jobs = [self._start(point) for point in points]
        while self._jobs:
            self._wait()
            self._turn(starting=False)
        return [job.answer for job in jobs]

"""The run command: it drives a simulator until the budget is spent. Each result is saved as it comes."""

import contextlib
import importlib.util
import signal
import sys
from argparse import Namespace
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ..common.extras import progress_bar
from ..common.options import POSITIVE, whole
from ..fitting import ErrorBars
from ..optimizer import Optimizer
from ..record.evaluations import Asked
from .editing import editing
from .output import notify, point_records
from .simulator import Answer, Simulator
from .table import Layout
from .telling import limit_notes, to_results

REPORTED_FAILURES = 3


def run(flags: Namespace) -> None:
    if not flags.words:
        flags.parser.error("give the simulator's command after --, such as: -- ./simulate {x} {y}")
    if flags.errors and not flags.residuals:
        flags.parser.error("--errors needs --residuals")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    Runner(flags).run()


class Runner:
    """It holds the run's lock only between evaluations, so that `status` and `tell` can go on beside it."""

    def __init__(self, flags: Namespace) -> None:
        self.flags, self.jobs = flags, whole(1)("--jobs", flags.jobs)
        with editing(flags.run) as optimizer:
            record = optimizer.internals.record
        if (budget := record.settings.budget if flags.budget is None else flags.budget) is None:
            raise ValueError("this run has no budget: give --budget N")
        self.budget, self.layout, self.done = whole(1)("--budget", budget), Layout.of(record), record.evaluations
        if flags.residuals and (len(self.layout.measured) > 1 or record.settings.objectives.maximize[0]):
            raise ValueError("--residuals is for a run that minimizes one result, with no constraint columns")
        timeout = None if flags.timeout is None else POSITIVE("--timeout", flags.timeout)
        self.simulator = Simulator(
            flags.words, record.space.names, None if flags.residuals else self.layout.measured, timeout
        )
        notify([f"the command has no {{{name}}}, so that parameter has no effect" for name in self.simulator.unused])
        # Those that an earlier `run` began. Other pending points are on someone's sheet.
        self.unfinished = [id_ for id_ in record.pending.table().ids.tolist() if id_ in record.attempts]
        self.running: dict[Future[Answer | None], Asked] = {}
        self.failures = Counter[str]()

    def run(self) -> None:
        has_bar = importlib.util.find_spec("tqdm") is not None
        with ThreadPoolExecutor(self.jobs) as self.pool, progress_bar(has_bar, self.budget, self.done) as self.bar:
            try:
                while self._turn(starting=True):
                    wait(self.running, return_when=FIRST_COMPLETED)
                if self.flags.errors:
                    self._print_errors()
            finally:
                self.simulator.stop()
                wait(self.running)
                self.running = {future: asked for future, asked in self.running.items() if not future.exception()}
                self._turn(starting=False)
        causes = "".join(f"\n  {count} x {problem}" for problem, count in self.failures.most_common(REPORTED_FAILURES))
        print(f"{self.done} evaluations, {self.failures.total()} failed this time; next: eda-samplers status{causes}")

    def _turn(self, starting: bool) -> bool:
        """Tell what has finished, and start what there is room for. Returns whether anything is running."""
        finished = [future for future in self.running if future.done()]
        with editing(self.flags.run) as optimizer:
            for future in finished:
                if (answer := future.result()) is not None:
                    self._tell(optimizer, self.running[future], answer)
            new = self._next_points(optimizer, len(self.running) - len(finished)) if starting else []
            optimizer.save(self.flags.run)
        record = optimizer.internals.record
        self.running = {future: asked for future, asked in self.running.items() if future not in finished}
        for asked in new:
            self.running[self.pool.submit(self.simulator, point_records(record.space, asked.ids, asked.rows)[0])] = (
                asked
            )
        self._show_progress(optimizer)
        return bool(self.running)

    def _next_points(self, optimizer: Optimizer, running: int) -> list[Asked]:
        driver = optimizer.internals
        count = max(int(min(self.jobs, min(self.budget, driver.capacity) - optimizer.n_evaluations)) - running, 0)
        pending = driver.record.pending.table()
        again = np.flatnonzero(np.isin(pending.ids, self.unfinished))[:count]
        self.unfinished = [id_ for id_ in self.unfinished if id_ not in pending.ids[again]]
        fresh = driver.ask(count - len(again))
        driver.record.attempts |= dict.fromkeys(fresh.ids.tolist(), 1)
        return [pending.one(index) for index in again] + [fresh.one(index) for index in range(len(fresh.ids))]

    def _tell(self, optimizer: Optimizer, asked: Asked, answer: Answer) -> None:
        driver, id_ = optimizer.internals, int(asked.ids[0])
        record, residuals = driver.record, None
        if id_ in record.told.ids:  # Ctrl-C came just after it was saved
            return
        if self.flags.residuals and answer.numbers:
            if len(answer.numbers) != (length := record.lengths.get("residuals", len(answer.numbers))):
                answer = Answer(None, f"its last line has {len(answer.numbers)} residuals, not {length}")
            else:
                residuals = np.array([answer.numbers])
                answer = Answer([float((residuals**2).sum())])
        measured = [
            each if np.isfinite(each) else np.nan for each in answer.numbers or [np.nan] * len(self.layout.measured)
        ]
        notes = limit_notes(record, self.layout, measured)
        if np.isnan(measured).any():
            notes["failure"] = problem = answer.problem or "its result is not finite"
            self.failures[problem] += 1
            if self.failures.total() <= REPORTED_FAILURES:
                notify([f"id {id_} failed: {problem}"])
        record.pending.pop_ids([id_])
        record.attempts.pop(id_, None)
        record.notes |= {id_: notes} if notes else {}
        values, constraints = to_results(self.layout, np.array([measured]))
        driver.tell(asked, values, residuals, constraints)

    def _show_progress(self, optimizer: Optimizer) -> None:
        news, self.done = optimizer.n_evaluations - self.done, optimizer.n_evaluations
        is_single = len(self.layout.results) == 1
        best = f"best {optimizer.best_value:.6g}" if is_single else f"front {len(optimizer.front.ids)}"
        if self.bar is not None:
            self.bar.set_postfix_str(f"{best}, {self.failures.total()} failed", refresh=False)
            self.bar.update(news)
        elif news:
            print(f"{self.done}/{self.budget}: {best}, {self.failures.total()} failed", file=sys.stderr)

    def _print_errors(self) -> None:
        with editing(self.flags.run) as optimizer:
            bars, space, best = (
                ErrorBars(optimizer),
                optimizer.internals.record.space,
                optimizer.internals.record.best.rows[0],
            )
            with contextlib.ExitStack() as stack:
                stack.callback(optimizer.save, self.flags.run)
                while len(points := bars.ask()):
                    rows = space.to_rows(points)[0]
                    answers: Any = self.pool.map(self.simulator, point_records(space, np.zeros(len(rows), int), rows))
                    for point, answer in zip(points, answers, strict=True):
                        bars.tell(point, residuals=answer.numbers)
        for name, value, error in zip(space.names, space.labels(best), bars.stderr, strict=True):
            print(
                f"{name} = {value} ({bars.flags[name]})"
                if name in bars.flags
                else f"{name} = {value:.6g} ± {error:.2g}"
            )

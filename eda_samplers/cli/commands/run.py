"""The run command: it drives a simulator until the budget is spent. Each result is saved as it comes."""

import contextlib
import importlib.util
import re
import signal
import sys
from argparse import Namespace
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ...common.extras import progress_bar
from ...common.options import whole
from ...common.wording import counted, written
from ...fitting.error_bars import ErrorBars
from ...optimizer import Optimizer
from ...record.results import Asked
from ...sheets.output import notify, point_records
from ...sheets.table import Layout
from ...simulators.process import Answer, Simulator
from ...study.editing import editing
from ...study.teller import to_outcomes

REPORTED_FAILURES = 3
EARLY_FAILURES = 5  # so many alike before any success are taken for a fault of the command


def run(flags: Namespace) -> None:
    if not flags.words:
        flags.parser.error("give the simulator's command after --, such as: -- ./simulate {x} {y}")
    if flags.errors and not flags.residuals:
        flags.parser.error("--errors needs --residuals")
    # A closed terminal acts as Ctrl-C does, unless `nohup` has said otherwise.
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: handler for number in numbers if (handler := signal.getsignal(number)) != signal.SIG_IGN}

    def interrupt(*_: object) -> None:
        for number in handlers:  # a second signal must not cut short the ending of the simulators
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    try:
        for number in handlers:
            signal.signal(number, interrupt)
        Runner(flags).run()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class Runner:
    """It holds the run's lock only between evaluations, so that `status` and `tell` can go on beside it."""

    def __init__(self, flags: Namespace) -> None:
        self.flags = flags
        self.jobs = whole(1)("--jobs", flags.jobs)
        with editing(flags.run) as optimizer:
            record = optimizer.internals.record
        if (budget := record.settings.budget if flags.budget is None else flags.budget) is None:
            raise ValueError("this run has no budget: give --budget N")
        self.budget = whole(1)("--budget", budget)
        self.layout = Layout.of(record)
        self.done = record.evaluations
        self.had_success = bool(len(record.best))
        if flags.residuals and (len(self.layout.measured) > 1 or record.goals.objectives.maximize[0]):
            raise ValueError("--residuals is for a run that minimizes one result, with no constraint columns")
        self.simulator = Simulator(flags, record.space.names, None if flags.residuals else self.layout.measured)
        where = "neither the command nor a template has" if flags.template else "the command has no"
        notify([f"{where} {{{name}}}, so that parameter has no effect" for name in self.simulator.unused])
        # Those that an earlier `run` began. Other pending points are on someone's sheet.
        self.unfinished = [id_ for id_ in record.pending.table().ids.tolist() if id_ in record.attempts]
        self.running: dict[Future[Answer | None], Asked] = {}
        self.failures = Counter[str]()
        self.early_failures: list[Asked] | None = []  # None once an evaluation has succeeded
        self.has_converged = False

    def run(self) -> None:
        has_bar = importlib.util.find_spec("tqdm") is not None
        with ThreadPoolExecutor(self.jobs) as self.pool, progress_bar(has_bar, self.budget, self.done) as self.bar:
            try:
                while self._turn(starting=True):
                    wait(self.running, return_when=FIRST_COMPLETED)
                self._refuse_a_faulty_command()
                if self.flags.errors:
                    self._print_errors()
            finally:
                self.simulator.stop()
                wait(self.running)
                self.running = {future: asked for future, asked in self.running.items() if not future.exception()}
                self._turn(starting=False)
        causes = "".join(f"\n  {count} x {problem}" for problem, count in self.failures.most_common(REPORTED_FAILURES))
        ending = "; stopped early, as more are unlikely to pay" * self.has_converged
        counts = f"{counted(self.done, 'evaluation')}, {self.failures.total()} failed this time"
        print(f"{counts}{ending}; next: eda-samplers status{causes}")

    def _fail_alike(self, least: int) -> bool:
        """Whether the first evaluations, at least so many, have all failed in the same words but for their numbers."""
        causes = {re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "", problem) for problem in self.failures}
        return not self.flags.allow_failures and len(self.early_failures or ()) >= least and len(causes) == 1

    def _refuse_a_faulty_command(self) -> None:
        """Its points become pending again, so that the corrected command begins with them."""
        if not self._fail_alike(EARLY_FAILURES if self.had_success else 1):
            return
        failed = self.early_failures or []
        with editing(self.flags.run) as optimizer:
            record = optimizer.internals.record
            failed = [asked for asked in failed if asked.ids[0] in record.told.ids]
            optimizer.delete([asked.ids[0] for asked in failed])
            for asked in failed:
                record.pending.add(asked)
                record.attempts[int(asked.ids[0])] = 1
            optimizer.save(self.flags.run)
        what = "the first evaluation" if len(failed) == 1 else f"the first {len(failed)} evaluations all"
        advice = "No budget is used. If the command is right and such failures are to be expected, add --allow-failures"
        raise ValueError(f"{what} failed: {next(iter(self.failures))}\n{advice}")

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
        self.has_converged = self.has_converged or bool(count and self.flags.stop_early and optimizer.should_stop())
        if self.has_converged or self._fail_alike(EARLY_FAILURES):
            return []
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
            if len(answer.numbers) != (length := record.residuals.length or len(answer.numbers)):
                answer = Answer(None, f"it gave {len(answer.numbers)} residuals, not {length}")
            else:
                residuals = np.array([answer.numbers])
                answer = answer._replace(numbers=[float(np.sum(np.square(residuals.clip(-1e150, 1e150))))])
        measured = [
            each if np.isfinite(each) else np.nan for each in answer.numbers or [np.nan] * len(self.layout.measured)
        ]
        notes = {}
        if np.isnan(measured).any():
            notes["failure"] = problem = answer.problem or "its result is not finite"
            self.failures[problem] += 1
            if self.failures.total() <= REPORTED_FAILURES:
                notify([f"id {id_} failed: {problem}"])
            if self.early_failures is not None:
                self.early_failures.append(asked)
        elif self.early_failures is not None:
            self.early_failures = None
            read = ", ".join(
                f"{name} = {written(each)}" for name, each in zip(self.layout.measured, measured, strict=True)
            )
            read = read if residuals is None else counted(residuals.size, "residual")
            notify([f"id {id_}: read {read} from {answer.source!r}"])
        record.pending.pop_ids([id_])
        record.attempts.pop(id_, None)
        record.notes |= {id_: notes} if notes else {}
        driver.tell(asked, to_outcomes(record, np.array([measured])), residuals)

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
            bars = ErrorBars(optimizer)
            record = optimizer.internals.record
            space = record.space
            best = record.best.rows[0]
            with contextlib.ExitStack() as stack:
                stack.callback(optimizer.save, self.flags.run)
                while len(points := bars.ask()):
                    rows = space.to_rows(points)[0]
                    ids = record.next_id + np.arange(len(rows))  # which they get when they are told
                    answers: Any = self.pool.map(self.simulator, point_records(space, ids, rows))
                    for point, answer in zip(points, answers, strict=True):
                        bars.tell(point, residuals=answer.numbers)
        for name, value, error in zip(space.names, space.labels(best), bars.stderr, strict=True):
            if name in bars.flags:
                print(f"{name} = {written(value)} ({bars.flags[name]})")
            else:  # with the digits that its error needs, if it has a large offset
                digits = int(np.clip(np.log10(abs(value) / (error + 1e-300) + 1) + 3, 6, 15))
                print(f"{name} = {value:.{digits}g} ± {error:.2g}")

"""The run command, which turns flags into options and the loop's events into text."""

import contextlib
import importlib.util
import shlex
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from ...common.extras import progress_bar
from ...common.wording import counted
from ...report.fit import estimate_lines
from ...sheets.options import ReadingOptions
from ...simulators.dry_run import DryRun, dry_run
from ...simulators.events import Event, Note, Prepared, Progress, Summary, Unsaved
from ...simulators.fit import FitOptions
from ...simulators.inputs import FilledFile
from ...simulators.loop import drive
from ...simulators.measured import ColumnChoices
from ...simulators.options import RunOptions
from ...simulators.reading.declarations import STATISTICS, Declarations, DeclaredColumn

SUMMARIZED_CAUSES = 3
WHOLE_FILE_LINES = 60  # a dry run shows only the filled lines of a longer file


def run(flags: Namespace) -> None:
    options = _options(flags)
    with _interrupted_by_signals(), contextlib.ExitStack() as stack:
        printer = _Printer(flags.run, stack)
        if flags.dry_run:
            print(_dry_run_text(dry_run(flags.run, options, printer.show)))
            return
        summary = drive(flags.run, options, printer.show)
    if summary.fit is not None:
        if flags.errors:
            print("\n".join(estimate_lines(summary.fit)))
        if flags.data or flags.profiles:
            print(summary.fit)
    print(_summary_text(summary))


def _options(flags: Namespace) -> RunOptions:
    if not flags.words:
        flags.parser.error("give the simulator's command after --, such as: -- ./simulate {x} {y}")
    _check_fit_flags(flags)
    reading = ReadingOptions(decimal=flags.decimal, encoding=flags.encoding, sheet=flags.sheet)
    return RunOptions(
        command=tuple(flags.words),
        templates=tuple(flags.template or ()),
        fill_formats=flags.fill_formats,
        scenarios=flags.scenarios,
        scenario_reading=reading,
        scenario_mean=flags.scenario_mean,
        declarations=_declarations(flags),
        forget=flags.forget,
        residuals=flags.residuals,
        error_bars=flags.errors,
        fit=_fit_options(flags, reading),
        budget=flags.budget,
        stop_early=flags.stop_early,
        allow_failures=flags.allow_failures,
        jobs=flags.jobs,
        timeout=flags.timeout,
        keep=flags.keep,
    )


def _check_fit_flags(flags: Namespace) -> None:
    for name in ("errors", "profiles", "sigma", "absolute_sigma", "loss"):
        if getattr(flags, name) and not (flags.residuals or flags.data):
            flags.parser.error(f"--{name.replace('_', '-')} needs --residuals or --data")
    for name in ("abscissa", "stderr_column", "ignore"):
        if getattr(flags, name) and not flags.data:
            flags.parser.error(f"--{name.replace('_', '-')} needs --data")
    if flags.f_scale is not None and flags.loss is None:
        flags.parser.error("--f-scale needs --loss")


def _fit_options(flags: Namespace, reading: ReadingOptions) -> FitOptions:
    return FitOptions(
        data=flags.data,
        columns=ColumnChoices(
            flags.abscissa, errors=tuple(flags.stderr_column or ()), ignored=tuple(flags.ignore or ())
        ),
        reading=reading,
        sigma=flags.sigma,
        absolute_sigma=flags.absolute_sigma,
        loss=flags.loss or "linear",
        f_scale=1.0 if flags.f_scale is None else flags.f_scale,
        profiles=flags.profiles,
    )


def _declarations(flags: Namespace) -> Declarations:
    patterns = flags.pattern or []
    columns = [
        (name, DeclaredColumn(file, heading, statistic))
        for statistic in STATISTICS
        for name, file, heading in getattr(flags, f"column_{statistic}") or ()
    ]
    names = [name for name, _ in [*patterns, *columns]]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise ValueError(f"{repeated[0]} is declared twice; keep one")
    return Declarations(
        result_files=tuple(file for file in flags.result_file or () if file),
        patterns=dict(patterns),
        columns=dict(columns),
        fail_if=tuple(flags.fail_if or ()),
    )


@contextlib.contextmanager
def _interrupted_by_signals() -> Iterator[None]:
    """Make `kill` and a closed terminal act as Ctrl-C does, unless `nohup` has said otherwise."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers if signal.getsignal(number) != signal.SIG_IGN}

    def interrupt(*_: object) -> None:
        for number in handlers:  # a second signal must not cut short the ending of the simulators
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    try:
        for number in handlers:
            signal.signal(number, interrupt)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class _Printer:
    """Shows events on standard error, and progress as a bar if tqdm is installed."""

    def __init__(self, path: str, stack: contextlib.ExitStack) -> None:
        self._path = path
        self._stack = stack
        self._bar: Any = None
        self._evaluations: int | None = None

    def show(self, event: Event) -> None:
        match event:
            case Note():
                self._print(f"eda-samplers: note: {event.text}")
            case Unsaved():
                self._print(_unsaved_text(event, self._path))
            case Progress():
                self._show_progress(event)
            case Prepared():
                print(_prepared_text(event), flush=True)

    def _print(self, text: str) -> None:
        if self._bar is None:
            print(text, file=sys.stderr)
        else:
            self._bar.write(text, file=sys.stderr)

    def _show_progress(self, progress: Progress) -> None:
        if self._evaluations is None:
            has_tqdm = importlib.util.find_spec("tqdm") is not None
            self._bar = self._stack.enter_context(progress_bar(has_tqdm, progress.budget, progress.evaluations))
            self._evaluations = progress.evaluations
        news = progress.evaluations - self._evaluations
        self._evaluations = progress.evaluations
        best = f"front {progress.front_size}" if progress.best_value is None else f"best {progress.best_value:.6g}"
        state = f"{best}, {progress.failures} failed"
        if self._bar is not None:
            self._bar.set_postfix_str(state, refresh=False)
            self._bar.update(news)
        elif news > 0:
            self._print(f"{progress.evaluations}/{progress.budget}: {state}")


def _unsaved_text(result: Unsaved, path: str) -> str:
    words = ["eda-samplers", "tell", path, "--id", str(result.id)]
    for name, value in result.values.items():
        words += ["--result", f"{name}={value!r}"]
    settings = ", ".join(f"{name} = {value}" for name, value in result.settings.items())
    return (
        f"eda-samplers: id {result.id} is not stored, as {result.reason}. It had {settings}, "
        f"and its output is in {result.folder}. To store it:\n  {shlex.join(words)}"
    )


def _prepared_text(prepared: Prepared) -> str:
    settings = ", ".join(f"{name} = {value}" for name, value in prepared.settings.items())
    title = f"Point: {settings}; scenario: {prepared.scenario}" if prepared.scenario else f"Point: {settings}"
    lines = [title, f"Command: {shlex.join(prepared.command)}"]
    for file in prepared.files:
        lines += _filled_lines(file, prepared.is_first)
    return "\n".join(lines).encode(errors="replace").decode() + "\n"  # a template may have bytes of any code page


def _filled_lines(file: FilledFile, is_first: bool) -> list[str]:
    """Return the lines of a file with their numbers, and with a mark on those that were filled."""
    unchanged = set(file.template.splitlines())
    lines = file.text.splitlines()
    is_whole = is_first and len(lines) <= WHOLE_FILE_LINES
    shown = [f"{file.name}:" if is_whole else f"{file.name}, in part:"]
    for number, line in enumerate(lines, 1):
        if line not in unchanged:
            shown.append(f"> {number:4}  {line}")
        elif is_whole:
            shown.append(f"  {number:4}  {line}")
    return shown


def _dry_run_text(result: DryRun) -> str:
    lines = []
    for answer in result.scenarios:
        lines.append(f"Results of scenario {answer.scenario}:" if answer.scenario else "Results:")
        lines += [f"  {text}" for text in answer.sources()]
    if result.scenarios[0].scenario:
        lines.append("Over all scenarios:")
        lines += [f"  {name} = {value!r}" for name, value in result.values.items()]
    return "\n".join([*lines, "Nothing was stored."])


def _summary_text(summary: Summary) -> str:
    parts = [f"{counted(summary.evaluations, 'evaluation')}, {sum(summary.failures.values())} failed this time"]
    if summary.stopped_early:
        parts.append("stopped early, as more are unlikely to pay")
    if summary.running_elsewhere:
        parts.append(f"another `run` is still busy with {summary.running_elsewhere} more")
    parts.append("next: eda-samplers status")
    causes = [f"  {count} x {cause}" for cause, count in summary.failures.items()]
    return "\n".join(["; ".join(parts), *causes[:SUMMARIZED_CAUSES]])

"""One evaluation by an outside program. No shell is involved, so a value is always just an argument."""

import contextlib
import itertools
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..common.options import POSITIVE
from .results import Reading, Unclear, last_line, read_residuals, read_results
from .templates import Placeholders, Template, relocated

OUTPUT, ERRORS = "stdout.txt", "stderr.txt"
GRACE = 2  # seconds between asking a program to end and killing it; `srun` needs them to cancel its job


class Answer(NamedTuple):
    numbers: list[float] | None
    problem: str = ""
    source: str = ""  # the output that the numbers came from


class Simulator:
    """A command, with its templates and its way to give results.

    Args:
        names: Of the parameters.
        columns: The results that its output must hold; None for a fit's residuals.
    """

    def __init__(self, flags: Namespace, names: list[str], columns: list[str] | None) -> None:
        self.columns = columns
        self.timeout = None if flags.timeout is None else POSITIVE("--timeout", flags.timeout)
        self.result_file: str | None = flags.result_file
        self.keep = None if flags.keep is None else Path(flags.keep).resolve()
        self.templates = list(map(Template, flags.template or ()))
        self.words = relocated(flags.words, self.templates, self.result_file) if self.templates else flags.words
        self.placeholders = Placeholders(names)
        self._check(names, flags.jobs)
        texts = [*self.words, *(template.text for template in self.templates)]
        used = set().union(*map(self.placeholders.names_in, texts))
        self.unused = [name for name in names if name not in used]
        self.has_named = False  # once it has named its results, a number without a name is none
        self.lock = threading.Lock()
        self.stopped = False
        self.processes: set[subprocess.Popen[bytes]] = set()

    def _check(self, names: list[str], jobs: int) -> None:
        for word in self.words:
            if re.fullmatch(r"([\w-]+=)?\{\w+\}", word) and not self.placeholders.names_in(word):
                raise ValueError(f"{word} names no parameter; expected one of {', '.join(names)}")
        files = [OUTPUT, ERRORS, *(template.path.name for template in self.templates)]
        for name in (name for name in files if files.count(name) > 1):
            raise ValueError(f"--template: an evaluation's folder can hold only one file named {name}")
        is_shared = self.result_file and (not self.templates or os.path.isabs(self.result_file))
        if is_shared and jobs > 1 and "{id}" not in (self.result_file or ""):
            raise ValueError("with --jobs, evaluations would share the result file: put {id} in its name")

    @contextlib.contextmanager
    def _folder(self, id_: int) -> Iterator[Path]:
        if self.keep is None:
            # Beside the user's files, since a cluster's nodes do not share their temporary folders.
            parent = os.getcwd() if self.templates and os.access(os.curdir, os.W_OK) else None
            with tempfile.TemporaryDirectory(prefix=".eda-samplers-", dir=parent, ignore_cleanup_errors=True) as name:
                yield Path(name)
            return
        folder = self.keep / str(id_)
        if folder.exists():  # an earlier try's files must neither be lost nor be read again
            folder.rename(
                next(old for n in itertools.count(1) if not (old := self.keep / f"{id_}.earlier-{n}").exists())
            )
        folder.mkdir(parents=True)
        yield folder

    def __call__(self, point: dict[str, Any]) -> Answer | None:
        """None if it was stopped. Raises OSError if the program cannot be started."""
        with (
            self._folder(point["id"]) as folder,
            open(folder / OUTPUT, "w+b") as output,
            open(folder / ERRORS, "w+b") as errors,
        ):
            for template in self.templates:
                template.write(folder, self.placeholders, point)
            home = folder if self.templates else Path()
            file = self.result_file and home / self.placeholders.fill(self.result_file, point)
            before = _stamp(file) if file else None
            try:
                code = self._run([self.placeholders.fill(word, point) for word in self.words], home, output, errors)
            except subprocess.TimeoutExpired:
                return Answer(None, f"no result within {self.timeout:g} seconds")
            if code is None:
                return None
            if code:
                return Answer(None, f"exit code {code}: {last_line(errors) or last_line(output)}".rstrip(": "))
            if file and _stamp(file) in (None, before):
                return Answer(None, f"it did not write {self.result_file}")
            try:
                with open(file, "rb") if file else contextlib.nullcontext(output) as results:
                    reading = self._read(results)
            except Unclear as problem:
                complaint = last_line(errors)
                return Answer(None, f"{problem}" + f"; its errors end in {complaint!r}" * bool(complaint))
            return Answer(reading.numbers, source=reading.source)

    def _run(self, words: list[str], home: Path, output: IO[bytes], errors: IO[bytes]) -> int | None:
        with self.lock:
            if self.stopped:
                return None
            # In a session of its own, Ctrl-C does not make it look like a failure, and its children can be ended.
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, cwd=home, start_new_session=True
            )
            self.processes.add(process)
        try:
            code = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            _end([process])
            raise
        finally:
            with self.lock:
                was_ended = process not in self.processes
                self.processes.discard(process)
        return None if was_ended else code

    def _read(self, file: IO[bytes]) -> Reading:
        if self.columns is None:
            return read_residuals(file)
        reading = read_results(file, self.columns, self.has_named)
        self.has_named |= reading.by_name
        return reading

    def stop(self) -> None:
        with self.lock:
            self.stopped = True
            running = [process for process in self.processes if process.poll() is None]
            self.processes.difference_update(running)
        _end(running)


def _stamp(file: Path) -> tuple[int, ...] | None:
    """Changes when the file is written."""
    if not file.is_file():
        return None
    status = file.stat()
    return status.st_mtime_ns, status.st_size, status.st_ino


def _end(processes: "list[subprocess.Popen[bytes]]") -> None:
    """With all their children."""
    deadline = time.monotonic() + GRACE
    for is_forced in (False, True):
        for process in processes:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL if is_forced else signal.SIGTERM)
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(None if is_forced else max(deadline - time.monotonic(), 0))

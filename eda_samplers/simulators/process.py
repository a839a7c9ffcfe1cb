"""Starts outside programs, and ends them. No shell is added, so each word of a command is one argument."""

import contextlib
import os
import secrets
import shutil
import subprocess
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

GRACE_SECONDS = 2  # between asking a program to end and killing it; `srun` needs them to cancel its job
POLL_SECONDS = 0.02
MARK_VARIABLE = "EDA_SAMPLERS_SIMULATION"  # in the environment, so that even a detached process can be recognized


class Stopped(Exception):
    """The program was ended, or never started, because the loop is stopping. That is no failure of its point."""


@dataclass(frozen=True)
class _Program:
    process: "subprocess.Popen[bytes]"
    mark: str


class Processes:
    """The programs that are running, each of them watched by a thread of its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_stopped = False
        self._running: set[_Program] = set()

    def run(self, words: list[str], *, home: Path, output: Path, errors: Path, timeout: float | None) -> int:
        """Run a program in the folder `home`, with its two streams in files, and return its exit code.

        Raises:
            OSError: If it cannot be started.
            subprocess.TimeoutExpired: If it was ended for taking too long.
            Stopped: If `stop` was called before it finished.
        """
        with _stream_file(output) as stdout, _stream_file(errors) as stderr:
            program = self._start(words, home, stdout, stderr)
            return self._wait(program, timeout)

    def _start(self, words: list[str], home: Path, stdout: IO[bytes], stderr: IO[bytes]) -> _Program:
        with self._lock:
            if self._is_stopped:
                raise Stopped
            # In a session of its own, Ctrl-C does not make it look like a failure, and its children can be ended.
            mark = secrets.token_hex(8)
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=home,
                env={**os.environ, MARK_VARIABLE: mark},
                start_new_session=True,
            )
            program = _Program(process, mark)
            self._running.add(program)
        return program

    def _wait(self, program: _Program, timeout: float | None) -> int:
        try:
            code = program.process.wait(timeout)
        except subprocess.TimeoutExpired:
            _end([program])
            raise
        finally:
            with self._lock:
                was_stopped = program not in self._running
                self._running.discard(program)
        if was_stopped:
            raise Stopped
        return code

    def stop(self) -> None:
        """End all programs, and start no more."""
        with self._lock:
            self._is_stopped = True
            unfinished = [program for program in self._running if program.process.poll() is None]
            self._running.difference_update(unfinished)
        if unfinished:
            _end(unfinished)


@contextlib.contextmanager
def _stream_file(path: Path) -> Iterator[IO[bytes]]:
    """Open the file of a stream, and put it back afterwards if the program has cleaned its folder of it."""
    with open(path, "w+b") as file:
        try:
            yield file
        finally:
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                file.seek(0)
                with open(path, "wb") as copy:
                    shutil.copyfileobj(file, copy)


def _end(programs: list[_Program]) -> None:
    """Ask all processes of these programs to end, and kill those that are left after the grace period."""
    import psutil  # slow to import, and most programs end by themselves

    members = _members(programs, known=set())
    for member in members:
        with contextlib.suppress(psutil.Error):
            member.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while any(map(_is_alive, members)) and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)

    # One of them may have started another meanwhile. One that cannot be killed must not hold up the loop for ever.
    deadline = time.monotonic() + GRACE_SECONDS
    while (members := _members(programs, known=members)) and time.monotonic() < deadline:
        for member in members:
            with contextlib.suppress(psutil.Error):
                member.kill()
        time.sleep(POLL_SECONDS)
    for program in programs:
        program.process.kill()
        program.process.wait()


def _members(programs: list[_Program], known: set[Any]) -> set[Any]:
    """Return the living processes that descend from these programs, in whatever process group or session."""
    import psutil

    started = psutil.Process().create_time()
    members = set(known)
    children: dict[int, list[Any]] = {}
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if process.create_time() >= started:
                children.setdefault(process.ppid(), []).append(process)
                if _belongs_to(process, programs):
                    members.add(process)
    unvisited = list(filter(_is_alive, members))
    while unvisited:
        descendants = children.pop(unvisited.pop().pid, [])
        members.update(descendants)
        unvisited += descendants
    return set(filter(_is_alive, members))


def _belongs_to(process: Any, programs: list[_Program]) -> bool:
    session = os.getsid(process.pid) if hasattr(os, "getsid") else process.pid
    if any(session == program.process.pid for program in programs):
        return True
    mark = process.environ().get(MARK_VARIABLE)
    return any(mark == program.mark for program in programs)


def _is_alive(process: Any) -> bool:
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False

"""Starts outside programs, and ends them. No shell is involved, so a value is always just an argument."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

GRACE_SECONDS = 2  # between asking a program to end and killing it; `srun` needs them to cancel its job


class Stopped(Exception):
    """The program was ended, or never started, because the loop is stopping. That is no failure of its point."""


class Processes:
    """The programs that are running, each of them watched by a thread of its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_stopped = False
        self._running: set[subprocess.Popen[bytes]] = set()

    def run(self, words: list[str], *, home: Path, output: Path, errors: Path, timeout: float | None) -> int:
        """Run a program in the folder `home`, with its two streams in files, and return its exit code.

        Raises:
            OSError: If it cannot be started.
            subprocess.TimeoutExpired: If it was ended for taking too long.
            Stopped: If `stop` was called before it finished.
        """
        with self._lock, open(output, "wb") as stdout, open(errors, "wb") as stderr:
            if self._is_stopped:
                raise Stopped
            # In a session of its own, Ctrl-C does not make it look like a failure, and its children can be ended.
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, cwd=home, start_new_session=True
            )
            self._running.add(process)
        try:
            code = process.wait(timeout)
        except subprocess.TimeoutExpired:
            _end([process])
            raise
        finally:
            with self._lock:
                was_stopped = process not in self._running
                self._running.discard(process)
        if was_stopped:
            raise Stopped
        return code

    def stop(self) -> None:
        """End all programs, and start no more."""
        with self._lock:
            self._is_stopped = True
            unfinished = [process for process in self._running if process.poll() is None]
            self._running.difference_update(unfinished)
        _end(unfinished)


def _end(processes: "list[subprocess.Popen[bytes]]") -> None:
    """End these programs with all their children."""
    deadline = time.monotonic() + GRACE_SECONDS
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

"""One evaluation by an outside program. No shell is involved, so a value is always just an argument."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from typing import IO, Any, NamedTuple

TAIL_BYTES = 10_000_000  # of its output
_NUMBER = re.compile(r"[+-]?(nan|inf(inity)?|(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?)", re.IGNORECASE | re.ASCII)


class Answer(NamedTuple):
    numbers: list[float] | None
    problem: str = ""


class Simulator:
    """`columns` are the numbers that the last line of its output must end with; None means all on that line."""

    def __init__(self, words: list[str], names: list[str], columns: list[str] | None, timeout: float | None) -> None:
        self.words, self.columns, self.timeout = words, columns, timeout
        self.placeholder = re.compile(r"\{(" + "|".join(map(re.escape, [*names, "id"])) + r")\}")
        used = {name for word in words for name in self.placeholder.findall(word)}
        for word in words:
            if re.fullmatch(r"([\w-]+=)?\{\w+\}", word) and not self.placeholder.search(word):
                raise ValueError(f"{word} names no parameter; expected one of {', '.join(names)}")
        self.unused = [name for name in names if name not in used]
        self.lock, self.stopped = threading.Lock(), False
        self.processes: set[subprocess.Popen[bytes]] = set()

    def __call__(self, point: dict[str, Any]) -> Answer | None:
        """None if it was stopped. Raises OSError if the program cannot be started."""
        words = [self.placeholder.sub(lambda match: str(point[match[1]]), word) for word in self.words]
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            with self.lock:
                if self.stopped:
                    return None
                # In a session of its own, Ctrl-C does not make it look like a failure, and its children can be ended.
                process = subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
                )
                self.processes.add(process)
            try:
                code = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                _kill(process)
                return Answer(None, f"no result within {self.timeout:g} seconds")
            finally:
                with self.lock:
                    self.processes.discard(process)
            if code:
                return (
                    None if self.stopped else Answer(None, f"exit code {code}: {_last_line(errors)[:200]}".rstrip(": "))
                )
            return self._read(_last_line(output))

    def _read(self, line: str) -> Answer:
        if line.startswith("{") and self.columns is not None:
            with contextlib.suppress(ValueError, KeyError, TypeError):
                entries = json.loads(line)
                return Answer([float("nan" if entries[name] is None else entries[name]) for name in self.columns])
            return Answer(None, f"its last line is not a JSON object with numbers for {self.columns}: {line[:200]!r}")
        if self.columns is not None and len(self.columns) == 1 and re.search(r"(^|[\s=:])[+-]?\d+,\d+$", line):
            return Answer(None, f"its last line has a decimal comma, or two numbers: {line[:200]!r}")
        words = [word for word in re.split(r"[\s,;:=\[\]()]+", line) if _NUMBER.fullmatch(word)]
        if len(words) < (needed := len(self.columns or "1")):
            return Answer(None, f"its last line does not have {needed} number{'s' * (needed > 1)}: {line[:200]!r}")
        return Answer([float(word.lower().replace("d", "e")) for word in (words[-needed:] if self.columns else words)])

    def stop(self) -> None:
        with self.lock:
            self.stopped = True
            for process in self.processes:
                _kill(process)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(ProcessLookupError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - TAIL_BYTES, 0))
    return (file.read().decode(errors="replace").strip().splitlines() or [""])[-1].strip()

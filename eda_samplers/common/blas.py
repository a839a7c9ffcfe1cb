"""Keeps NumPy's OpenBLAS to one thread during a search's matrix operations.

Most are too small to gain from threads, and the cores belong to the objective.
"""

import ctypes
import threading
from collections.abc import Callable

import numpy.linalg


def _thread_controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    """OpenBLAS's getter and setter under any of their names, or a pair that does nothing with another BLAS."""
    try:
        library = ctypes.CDLL(numpy.linalg._umath_linalg.__file__)  # type: ignore[attr-defined]  # noqa: SLF001
    except (AttributeError, OSError):
        library = None
    for prefix in ("scipy_openblas", "openblas"):
        for suffix in ("64_", ""):
            getter, setter = (getattr(library, f"{prefix}_{verb}_num_threads{suffix}", None) for verb in ("get", "set"))
            if getter and setter:
                return getter, setter
    return lambda: 1, lambda count: None


class _OneThread:
    """The setting is the whole process's, so the first thread to enter sets it and the last to leave restores it."""

    def __init__(self) -> None:
        self.get, self.set = _thread_controls()
        self.lock, self.inside, self.before = threading.Lock(), 0, 1

    def __enter__(self) -> None:
        with self.lock:
            self.before = self.before if self.inside else self.get()
            self.inside += 1
            if self.before > 1:
                self.set(1)

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.inside -= 1
            if self.before > 1 and not self.inside:
                self.set(self.before)


one_thread = _OneThread()

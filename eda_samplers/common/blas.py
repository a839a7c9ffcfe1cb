"""Keeps every BLAS library to one thread during a search's matrix operations.

Most are too small to gain from threads, and the cores belong to the objective.
"""

import functools
import threading
from typing import Any


@functools.cache
def _libraries() -> list[Any]:
    """Found at first use, when SciPy has loaded its own copy."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThread:
    """The setting is the whole process's, so the first thread to enter sets it and the last to leave restores it."""

    def __init__(self) -> None:
        self.lock, self.inside = threading.Lock(), 0
        self.limited: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self.lock:
            if not self.inside:
                self.limited = [(each, count) for each in _libraries() if (count := each.num_threads or 1) > 1]
                for library, _ in self.limited:
                    library.set_num_threads(1)
            self.inside += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.inside -= 1
            for library, count in () if self.inside else self.limited:
                library.set_num_threads(count)


one_thread = _OneThread()

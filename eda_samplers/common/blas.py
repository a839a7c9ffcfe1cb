"""Keeps every BLAS library to one thread during a search's matrix operations.

Most are too small to gain from threads, and the cores belong to the objective.
"""

import functools
import threading
from typing import Any


@functools.cache
def _libraries() -> list[Any]:
    """Find the BLAS libraries at first use, when SciPy has loaded its own copy."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Any, count: int) -> None:
    """Set a library's number of threads, from whichever thread this is.

    From threadpoolctl 3.8, OpenBLAS obeys only the thread that first set it, until that claim is cleared.
    """
    clear_claim = getattr(library, "clear_controlling_thread", lambda force: None)
    clear_claim(force=True)
    library.set_num_threads(count)
    clear_claim(force=False)


class _OneThread:
    """The setting is the whole process's, so the first thread to enter sets it and the last to leave restores it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.entries = 0
        self.limited: list[tuple[Any, int]] = []  # each library, and the number of threads that it had

    def __enter__(self) -> None:
        with self.lock:
            if self.entries == 0:
                counts = [(library, library.num_threads or 1) for library in _libraries()]
                self.limited = [(library, count) for library, count in counts if count > 1]
                for library, _ in self.limited:
                    _set_threads(library, 1)
            self.entries += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.entries -= 1
            if self.entries == 0:
                for library, count in self.limited:
                    _set_threads(library, count)


one_thread = _OneThread()

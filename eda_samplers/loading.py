"""Opens a saved run as the optimizer that it was."""

import os
from collections.abc import Callable
from typing import Any

from .algorithms import ALGORITHMS
from .optimizer import Optimizer
from .storage.run_file import Refused, explained, read_run


def load(path: str | os.PathLike[str], *, allowed: Callable[[Any], Any] | None = None) -> Optimizer:
    """Open a run written by `save`. Raises ValueError for a truncated, damaged, foreign or newer file.

    No file holds an `allowed` function, so a run that had one needs it again before it can `ask`.
    """
    record, cache = read_run(path, allowed)
    with explained(path):
        if (name := record.settings.algorithm) not in ALGORITHMS:
            raise Refused(f"needs the algorithm {name!r}, from a newer eda-samplers")
        return ALGORITHMS[name].from_record(record, cache)

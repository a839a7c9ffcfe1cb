"""Opens a saved run as the optimizer that it was."""

from collections.abc import Callable
from typing import Any

from .algorithms import ALGORITHMS
from .common.types import Path
from .optimizer import Optimizer
from .storage.run_file import Refused, explained, read_run


def load(path: Path, *, allowed: Callable[[Any], object] | None = None) -> Optimizer:
    """Open a run that `save`, `minimize` or the command line wrote.

    Args:
        path: The run's file.
        allowed: The run's `allowed` function. No file holds one, so a run that had one needs it before it can `ask`.

    Returns:
        An optimizer of the run's algorithm, with its results and its pending points.

    Raises:
        ValueError: If the file is truncated, damaged, foreign or of a newer version.
        OSError: If it cannot be read.
    """
    record, cache = read_run(path, allowed)
    with explained(path):
        name = record.settings.algorithm
        if name not in ALGORITHMS:
            raise Refused(f"needs the algorithm {name!r}, from a newer eda-samplers")
        return ALGORITHMS[name].from_record(record, cache)

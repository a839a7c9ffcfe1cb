"""Opens a saved run as the optimizer that it was."""

import os

from .algorithms import ALGORITHMS
from .optimizer import Optimizer
from .storage.run_file import Refused, explained, read_run


def load(path: str | os.PathLike[str]) -> Optimizer:
    """Open a run written by `save`. Raises ValueError for a truncated, damaged, foreign or newer file."""
    record, cache = read_run(path)
    with explained(path):
        if (name := record.settings.algorithm) not in ALGORITHMS:
            raise Refused(f"needs the algorithm {name!r}, from a newer eda-samplers")
        return ALGORITHMS[name].from_record(record, cache)

"""Opens a run to change it."""

import contextlib
import os
from collections.abc import Iterator

from ..loading import load
from ..optimizer import Optimizer
from ..sheets.table import Layout
from ..storage.files import check_writable, locked
from .history import with_history


@contextlib.contextmanager
def editing(path: str) -> Iterator[Optimizer]:
    """No other command changes it meanwhile. The caller saves."""
    os.stat(path)  # so that a mistyped name leaves no lock file behind
    check_writable(path)
    with locked(path):
        optimizer = load(path)
        Layout.of(with_history(optimizer.internals.record))
        yield optimizer

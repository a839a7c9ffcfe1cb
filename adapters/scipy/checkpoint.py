"""The file that `minimize` resumes from."""

import os
import time
from typing import Any

from eda_samplers.loading import load
from eda_samplers.optimizer import Optimizer
from eda_samplers.record.record import Record
from eda_samplers.storage.run_file import read_run

PATIENCE = 1.0  # seconds for which a result may go unsaved while its batch goes on


class Checkpoint:
    """With no `path`, it does nothing."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path, self.saved_at, self.saved = path, time.monotonic(), (-1, -1)
        self.earlier: Record | None = read_run(path)[0] if path is not None and os.path.exists(path) else None

    @property
    def measures_rules(self) -> bool:
        """The first release measured linear constraints, and a run's vectors must keep their length."""
        return self.earlier is not None and bool(self.earlier.goals.all_limits) and not self.earlier.space.rules

    def resumed(self, fresh: Optimizer) -> Optimizer:
        if self.path is None or self.earlier is None:
            return fresh
        wanted = fresh.internals.record
        for name, ours, theirs in zip(("method", "options"), _identity(wanted), _identity(self.earlier), strict=True):
            if ours != theirs:
                raise ValueError(f"checkpoint {self.path} is of a run with other {name}: {theirs}, not {ours}")
        new, old, saved = wanted.space, self.earlier.space, load(self.path, allowed=wanted.space.allowed)
        saved.internals.record.needs_allowed = new.allowed is not None
        if (new.names, new.parameters, new.rules) != (old.names, old.parameters, old.rules):
            # A smaller box is more likely another problem under the same file name.
            if new.names != old.names or not new.box.contains(old.box):
                advice = "a box may only grow here; to narrow it, load the file, call change_space and save it"
                raise ValueError(f"checkpoint {self.path} is of a run with other bounds, {old.description}; {advice}")
            saved.change_space(new.description, rules=new.rules)
        return saved

    def save(self, optimizer: Optimizer, always: bool = False) -> None:
        record = optimizer.internals.record
        if self.path is not None and (always or self.saved != (record.evaluations, record.next_id)):
            optimizer.save(self.path)
            self.saved_at, self.saved = time.monotonic(), (record.evaluations, record.next_id)

    @property
    def is_stale(self) -> bool:
        return time.monotonic() - self.saved_at > PATIENCE


def _identity(record: Record) -> tuple[Any, Any]:
    return record.settings.algorithm, (record.settings.preset, record.settings.options, record.goals.objectives)

"""The file that `minimize` resumes from."""

import os
import time

from eda_samplers.common.types import Path
from eda_samplers.loading import load
from eda_samplers.optimizer import Optimizer
from eda_samplers.record.record import Record
from eda_samplers.storage.run_file import read_run

PATIENCE = 1.0  # seconds for which a result may go unsaved while its batch goes on


class Checkpoint:
    """Saves a run to `path` and resumes it from there. It does nothing if `path` is None.

    Attributes:
        earlier: The run that the file held at the start, if there was one.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.earlier: Record | None = None
        if path is not None and os.path.exists(path):
            self.earlier = read_run(path)[0]
        self._saved_at = time.monotonic()
        self._saved_progress: tuple[int, int] | None = None

    @property
    def measures_rules(self) -> bool:
        """Whether the saved run measures its linear constraints, as the first release did, and so must go on to."""
        if self.earlier is None:
            return False
        return bool(self.earlier.goals.all_limits) and not self.earlier.space.rules

    @property
    def is_stale(self) -> bool:
        return time.monotonic() - self._saved_at > PATIENCE

    def resumed(self, fresh: Optimizer) -> Optimizer:
        """Return the saved run in the space of `fresh`, or `fresh` itself if none was saved."""
        if self.path is None or self.earlier is None:
            return fresh
        wanted = fresh.internals.record
        self._check_same_search(wanted, self.earlier)
        new = wanted.space
        old = self.earlier.space
        saved = load(self.path, allowed=new.allowed)
        saved.internals.record.needs_allowed = new.allowed is not None
        if wanted.related:  # a call that names none keeps those of the run
            saved.internals.record.related = wanted.related
            saved = type(saved).from_record(saved.internals.record, saved.internals.cache())
        if (new.names, new.parameters, new.rules) != (old.names, old.parameters, old.rules):
            # A smaller box is more likely another problem under the same file name.
            if new.names != old.names or not new.box.contains(old.box):
                advice = "a box may only grow here; to narrow it, load the file, call change_space and save it"
                raise ValueError(f"checkpoint {self.path} is of a run with other bounds, {old.description}; {advice}")
            saved.change_space(new.description, rules=new.rules)
        return saved

    def _check_same_search(self, wanted: Record, earlier: Record) -> None:
        stored = _identity(earlier)
        for name, ours in _identity(wanted).items():
            # A call that states no limits or bounds on outcomes keeps those of the run.
            if ours and ours != stored[name]:
                raise ValueError(f"checkpoint {self.path} is of a run with other {name}: {stored[name]}, not {ours}")

    def save(self, optimizer: Optimizer, *, always: bool = False) -> None:
        """Write the run if `always` is set, or if a point has been asked for or told since the last time."""
        if self.path is None:
            return
        record = optimizer.internals.record
        progress = (record.evaluations, record.next_id)
        if always or progress != self._saved_progress:
            optimizer.save(self.path)
            self._saved_at = time.monotonic()
            self._saved_progress = progress


def _identity(record: Record) -> dict[str, object]:
    """Return what a run must share with the call that resumes it."""
    settings = record.settings
    return {
        "method": settings.algorithm,
        "options": (settings.preset, settings.options, record.goals.objectives),
        "outcome_constraints": sorted(record.goals.limits),
        "outcome_bounds": sorted(record.goals.bounds),
    }

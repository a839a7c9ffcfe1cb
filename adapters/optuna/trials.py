"""A study's trials, as far as the sampler has read them from the storage."""

import bisect
import secrets
import zlib
from datetime import datetime

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from . import private
from .attribute import read_seed
from .private import id_of
from .ranges import RevealedSpace
from .settings import Settings


def _seconds(moment: datetime | None) -> float:
    """Versions of Optuna differ in whether a stored time has a zone, and Python does not compare the two kinds."""
    return float("-inf") if moment is None else moment.timestamp()


def start_time(trial: FrozenTrial) -> float:
    return _seconds(trial.datetime_start)


def end_time(trial: FrozenTrial) -> float:
    return _seconds(trial.datetime_complete)


class Trials:
    """What is known of a study. Each refresh reads only the trials that are new or had not finished.

    Attributes:
        space: The parameters that the trials have shown.
        finished: The finished trials, in the order in which they were seen to finish.
        moved_at: The place in `finished` of the first trial since a range last moved.
    """

    def __init__(self, settings: Settings, study: Study) -> None:
        self.seed = secrets.randbits(64) if settings.seed is None else settings.seed
        self.directions = [direction.name.lower() for direction in study.directions]
        self.space = RevealedSpace(settings.declared)
        self.finished: list[FrozenTrial] = []
        self.unfinished: list[FrozenTrial] = []
        self.constraint_names: list[str] = []
        self.moved_at = 0
        self._count = 0
        self._last_id = -1
        self._read_for: tuple[int, datetime | None] | None = None

    def generator(self, trial: FrozenTrial, purpose: str) -> np.random.Generator:
        """Return the random numbers of one trial for one purpose, which are the same on every worker."""
        seed = read_seed(trial.system_attrs)
        if seed is None:
            seed = self.seed
        return np.random.default_rng([seed, trial.number, zlib.crc32(purpose.encode(errors="replace"))])

    def refresh(self, study: Study, trial: FrozenTrial) -> bool:
        """Read what has changed, once a trial. Return False if trials were deleted, or the study was made anew."""
        if self._read_for == (id_of(trial), trial.datetime_start):
            return True
        stored = private.all_trials(study)
        if not self._is_continued_by(stored):
            return False
        changing = self.changing(stored)
        self.unfinished = [each for each in changing if not each.state.is_finished()]
        self._count = len(stored)
        self._last_id = id_of(stored[-1]) if stored else -1
        self._read_for = (id_of(trial), trial.datetime_start)
        for each in sorted(changing, key=end_time):
            if each.state.is_finished():
                self._add_finished(each)
        if self.space.common is None:  # so that a first batch is spread out too
            for each in changing:
                self.space.glimpse(each.distributions)
        return True

    def _is_continued_by(self, stored: list[FrozenTrial]) -> bool:
        if self._count_known(stored) != self._count:
            return False
        if not self.finished:
            return True
        last = self.finished[-1]
        current = _find(stored, last)
        return current is not None and current.datetime_complete == last.datetime_complete

    def _count_known(self, stored: list[FrozenTrial]) -> int:
        return bisect.bisect_right(stored, self._last_id, key=id_of)

    def changing(self, stored: list[FrozenTrial]) -> list[FrozenTrial]:
        """Return those of the stored trials that had not finished, or not begun, at the last refresh."""
        current = [_find(stored, each) for each in self.unfinished]
        return [each for each in current if each is not None] + stored[self._count_known(stored) :]

    def _add_finished(self, trial: FrozenTrial) -> None:
        self.finished.append(trial)
        if trial.state != TrialState.FAIL and trial.distributions:
            has_moved = self.space.add(trial.distributions)
            if has_moved:
                self.moved_at = len(self.finished)
        self.constraint_names = sorted({*self.constraint_names, *private.constraints_of(trial)})


def _find(stored: list[FrozenTrial], earlier: FrozenTrial) -> FrozenTrial | None:
    """Return the present state of a trial, or None if it was deleted."""
    place = bisect.bisect_left(stored, id_of(earlier), key=id_of)
    if place < len(stored) and id_of(stored[place]) == id_of(earlier):
        return stored[place]
    return None

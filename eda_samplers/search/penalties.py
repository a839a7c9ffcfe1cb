"""The losses that a search takes for failures: constants that a simulation returns when it has no result."""

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful
from ..models.study_data import PENALTY_GAP
from ..models.study_model import StudyModel
from ..record.results import Results

EARLY = 200  # results, any of which may make or unmake a penalty
LATEST = 64  # results, whose lower quartile a later penalty must exceed
LEAST_RATIO = 10  # by this factor


class Penalties(Stateful):
    """The penalties that a search was built with. The model finds them, at a cost that most results need not pay.

    Attributes:
        thresholds: For each objective, the loss from which on a result counts as a failure.
        largest: For each objective, the largest size of the other losses.
    """

    def __init__(self, thresholds: Array) -> None:
        self.thresholds = thresholds
        self.largest = np.zeros(len(thresholds))

    def note(self, told: Results) -> None:
        sizes = np.where(told.losses >= self.thresholds, 0, np.abs(told.losses))
        self.largest = np.maximum(self.largest, sizes.max(0))

    def are_outdated(self, model: StudyModel, new: Results) -> bool:
        """Return whether these latest results make or unmake a penalty."""
        if model.count > EARLY and not self._has_outsized_loss(model, new):
            return False
        return bool((model.penalties != self.thresholds).any())

    def _has_outsized_loss(self, model: StudyModel, new: Results) -> bool:
        """Return whether a new loss is among the worst and dwarfs the latest, but is no penalty yet."""
        sizes = np.abs(new.losses)
        is_large = (sizes >= self.largest / PENALTY_GAP) & (new.losses < self.thresholds)
        if not is_large.any():
            return False
        latest = np.sort(np.nan_to_num(np.abs(model.record.told[-LATEST:].values)), axis=0)
        lower_quartile = latest[len(latest) // 4]
        return bool((is_large & (sizes / LEAST_RATIO >= lower_quartile)).any())

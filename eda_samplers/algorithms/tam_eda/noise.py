"""The one place where the search reads the study model's verdict on noise, and decides whether that noise matters."""

from ...common.arrays import Array
from ...common.state import Stateful
from ...models.study_model import StudyModel

DOMINANT_SHARE = 0.05  # of the spread of the best results


class SearchNoise(Stateful):
    """The noise in the values that a search minimizes, which may be a weighted sum of the objectives.

    Attributes:
        is_known: Whether replicates or standard errors have shown anything yet.
        level: About how much two results at one point differ. It is zero unless the values are noisy.
        dominates: Whether the noise hides the differences between good points. Once it does, that stays so.
    """

    def __init__(self) -> None:
        self.is_known = False
        self.level = 0.0
        self.dominates = False

    @property
    def is_noisy(self) -> bool:
        return self.level > 0

    @property
    def is_exact(self) -> bool:
        return self.is_known and not self.is_noisy

    def read(self, model: StudyModel, weights: Array) -> None:
        """Take the model's verdict on each objective, and combine them with these weights."""
        noises = [model.noise(outcome) for outcome in model.record.goals.objectives.outcomes]
        if not all(noise.is_unknown for noise in noises):
            self.is_known = True
            self.level = float((weights * [noise.level for noise in noises]).sum())

    def weigh(self, spread_of_best: float, has_stalled: bool) -> None:
        """Let noise dominate once it is a fair part of what sets the best results apart, or has stalled a run."""
        if self.is_noisy and (has_stalled or self.level > DOMINANT_SHARE * spread_of_best):
            self.dominates = True

    def casts_doubt_on_best(self, model: StudyModel) -> bool:
        """Return whether luck may have made the best result of one objective the best, or feasible."""
        if self.dominates or any(model.presumed_noise(limit.name).is_noisy for limit in model.broken_limits()):
            return True
        objective = model.record.goals.objectives.outcomes[0]
        return not self.is_known and model.presumed_noise(objective).is_noisy

"""Shares the evaluations between the survey and the runs."""

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...record.origin import Kind
from ...space import Space
from .settings import TURNS, scaled


class Turns(Stateful):
    """The survey opens. After that its share rises with each best result that it finds, and falls with each miss."""

    def __init__(self, space: Space) -> None:
        d, categories = space.dimension, float((space.levels[space.categorical] - 1).sum())
        self.opening = min(scaled(TURNS.opening, d) + TURNS.per_category * categories, TURNS.longest_opening)
        self.least_share = TURNS.discrete_share * float(space.discrete.mean()) ** TURNS.discrete_power
        self.share, self.credit = TURNS.first_share, 0.0

    def learn(self, kinds: Array, improved: Array) -> None:
        for success in improved[kinds == Kind.SURVEY].tolist():
            self.share = TURNS.first_share if success else self.share * TURNS.fading

    def of_survey(self, count: int, is_constrained: bool = False) -> int:
        """Runs model each constraint closely, so with constraints the survey has no least share."""
        self.credit += count * max(self.share * (self.share > TURNS.faded), self.least_share * (not is_constrained))
        turns = min(int(np.floor(self.credit)), count)
        self.credit -= turns
        return turns

"""What an algorithm implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful
from ..models.study_model import StudyModel
from ..record.record import Record
from ..record.settings import Settings
from ..space import Space
from .novelty import Novelty
from .observations import Observations


@dataclass
class Context:
    """What a search refers to but does not own.

    Attributes:
        record: The run.
        space: The space to search, which is the record's or a restricted view of that.
        settings: What the user chose, such as a guess to start from.
        options: The value of each of the algorithm's options.
        rng: The run's random numbers.
        novelty: Tells which points of `space` are new.
        model: The study's model. It covers the record's whole space.
    """

    record: Record
    space: Space
    settings: Settings
    options: dict[str, Any]
    rng: np.random.Generator
    novelty: Novelty
    model: StudyModel

    def shared(self) -> list[Any]:
        """Return the objects that a saved search refers to by their place in this list."""
        return [self, *vars(self).values()]


class Search(Stateful, ABC):
    """An algorithm's mathematics, in the unit cube. Its input is valid, and all its state can be rebuilt from results.

    It keeps no view of another array between calls: a view would come back from a file with another memory layout,
    and BLAS would round differently.
    """

    LEAST_MOVE: ClassVar[float] = 5e-15  # of a point that would repeat another; a collapsed model stays collapsed
    USES_MODEL: ClassVar[bool] = False  # it then takes a penalty for a failure, as the study's model does

    def __init__(self, context: Context) -> None:
        self.context = context
        self.space = context.space
        self.settings = context.settings
        self.options = context.options
        self.rng = context.rng
        self.dimension = context.space.dimension
        self.objectives = len(context.record.goals.objectives)
        self.begin()

    @abstractmethod
    def begin(self) -> None:
        """Set up the state before any result."""

    @abstractmethod
    def propose(self, count: int) -> tuple[Array, Array]:
        """Return points to evaluate, and the origin of each."""

    def skip(self, kind: int) -> None:
        """Advance as if a point of this kind had been proposed: another worker has done so."""

    @abstractmethod
    def observe(self, new: Observations) -> None:
        """Take in results, in any order and number."""

    def catch_up(self, told: Observations, residuals: dict[int, Array]) -> None:
        """Take in a record's results at once, with the residuals that were kept, by their place among the results."""
        self.observe(told)

    @abstractmethod
    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        """Draw points from the current model, for plots. This changes nothing."""

    def recommend(self) -> Array | None:
        """Return a point that is a better bet than the best observed one, if there is one. This changes nothing."""
        return None

    def remaining_in_generation(self) -> int:
        """Return how many more results complete the current generation."""
        return 1

"""What an algorithm implements."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful
from ..record.settings import Settings
from ..space import Space
from .novelty import Novelty
from .results import Results


class Search(Stateful, ABC):
    """An algorithm's mathematics, in the unit cube. Its input is valid, and all its state can be rebuilt from results.

    It keeps no view of another array between calls: a view would come back from a file with another memory layout,
    and BLAS would round differently.
    """

    def __init__(
        self, space: Space, settings: Settings, options: dict[str, Any], rng: np.random.Generator, novelty: Novelty
    ) -> None:
        self.space, self.settings, self.options, self.rng, self.novelty = space, settings, options, rng, novelty
        self.dimension, self.objectives = space.dimension, len(settings.objectives)
        self.start = None if settings.start is None else space.to_unit(settings.start)[0].clip(0, 1)
        self.begin()

    @abstractmethod
    def begin(self) -> None:
        """Set up the state before any result."""

    @abstractmethod
    def propose(self, count: int) -> tuple[Array, Array]:
        """Points to evaluate, and the origin of each."""

    @abstractmethod
    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        """Take in results, in any order and number."""

    def catch_up(self, results: Results, residuals: dict[int, Array], constraints: Array | None) -> None:
        """Take in a record's results at once, with the residuals that were kept, by their place among the results."""
        self.learn(results, None, constraints)

    @abstractmethod
    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the current model, for plots. Changes nothing."""

    def recommend(self) -> Array | None:
        """A point that is a better bet than the best observed one, if there is one. Changes nothing."""
        return None

    def remaining_in_generation(self) -> int:
        return 1

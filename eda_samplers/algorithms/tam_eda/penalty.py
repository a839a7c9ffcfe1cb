"""Recognizes the huge constant that many simulations return in place of a failure."""

import numpy as np

from ...common.arrays import Array
from ...common.state import Stateful
from ...search.results import Results
from .settings import PENALTY


class Penalties(Stateful):
    """A penalty comes back exactly from different points, and dwarfs the values below it."""

    def __init__(self) -> None:
        self.values, self.recent = np.empty(0), np.empty(0)

    def learn(self, values: Array) -> bool:
        """Whether these values reveal a new penalty."""
        new = values[np.isfinite(values)][-PENALTY.memory :]
        is_news = (
            len(new) > 1
            or len(self.recent) < PENALTY.memory
            or (self.recent == new[:, None]).any()
            or (new < self.recent.min()).any()
        )
        self.recent = np.concatenate([self.recent, new])[-PENALTY.memory :]
        if not is_news:
            return False
        ordered, known = np.sort(self.recent), len(self.values)
        for value in np.unique(ordered[1:][ordered[1:] == ordered[:-1]])[-PENALTY.most :].tolist():
            below = ordered[: ordered.searchsorted(value)]
            typical = abs(float(below[len(below) // 2])) if len(below) else 0
            if value > PENALTY.ratio * typical > 0 and value not in self.values and len(self.values) < PENALTY.most:
                self.values = np.append(self.values, value)
        return len(self.values) > known

    def as_failures(self, results: Results) -> Results:
        if not len(self.values):
            return results
        failed = (results.values[:, None] == self.values).any(1)
        values, violations = (np.where(failed, np.inf, each) for each in (results.values, results.violations))
        return Results(results.points, values, violations, results.origins)

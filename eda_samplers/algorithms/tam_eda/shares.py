"""Adaptive operator selection: a strategy's share of the points follows what it has lately achieved."""

import math

from ...common.arrays import Array
from ...common.state import Stateful


class SuccessShare(Stateful):
    """A share that is `largest` after a success, and falls by the factor e with every `patience` misses."""

    def __init__(self, largest: float, patience: float) -> None:
        self.largest = largest
        self.patience = patience
        self.misses = 0.0

    def observe(self, successes: Array, weight: float = 1.0) -> None:
        """Take in whether each of some results was a success. A miss counts as `weight` misses."""
        for success in successes.tolist():
            self.misses = 0.0 if success else self.misses + weight

    @property
    def value(self) -> float:
        return self.largest * math.exp(-self.misses / self.patience)

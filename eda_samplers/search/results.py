"""Results as an algorithm sees them."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, stacked
from ..common.pareto import pareto_order
from ..common.state import Stateful
from ..record.origin import make_origins

OUTSIDE = 1e-300  # the violation of a point that is outside the space, if it has no other


@dataclass
class Results(Stateful):
    """Evaluations in unit coordinates, to be minimized. A failure has an infinite value and violation.

    With several objectives, `values` has a column for each.
    """

    points: Array
    values: Array
    violations: Array
    origins: Array

    @classmethod
    def empty(cls, dimension: int) -> "Results":
        return cls(np.empty((0, dimension)), np.empty(0), np.empty(0), make_origins(0))

    @classmethod
    def join(cls, parts: list["Results"]) -> "Results":
        if len(parts) == 1:
            return parts[0]
        parts = [part for part in parts if len(part)] or parts[:1]  # an empty one has no columns of values
        return cls(*(stacked([vars(part)[field] for part in parts]) for field in vars(parts[0])))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Array | slice) -> "Results":
        return Results(self.points[index], self.values[index], self.violations[index], self.origins[index])

    def feasible_value(self, index: int) -> float:
        return float(self.values[index]) if self.violations[index] == 0 else np.inf

    def order(self) -> Array:
        """Indices from best to worst: feasible points by value, then the others by violation, then failures."""
        if self.values.ndim == 1:
            return np.lexsort((self.values, self.violations))
        feasible, order = np.flatnonzero(self.violations == 0), np.lexsort((self.values[:, 0], self.violations))
        return np.concatenate([feasible[pareto_order(self.values[feasible])], order[len(feasible) :]])

    def best(self, count: int) -> "Results":
        """The best `count` in order, or fewer, because failures are left out."""
        order = self.order()[:count]
        return self[order[self.violations[order] < np.inf]]

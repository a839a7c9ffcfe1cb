"""Results as an algorithm sees them."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, stacked
from ..common.pareto import pareto_order
from ..common.state import Stateful
from ..record.origin import make_origins

BARELY_INFEASIBLE = 1e-300  # ranks a point outside the space just behind the feasible ones


@dataclass
class Observations(Stateful):
    """Evaluations in unit coordinates, to be minimized. A failure has an infinite value and violation.

    Residuals, which can be very long, and standard errors are there only in what has just been told.
    """

    points: Array  # (n, D)
    values: Array  # (n,), or (n, objectives) with several
    violations: Array  # (n,)
    origins: Array  # (n,)
    constraints: Array | None = None  # (n, constraints), with NaN where none was told
    residuals: Array | None = None  # (n, residuals)
    errors: Array | None = None  # (n, objectives): standard errors, with NaN where none was told
    outside: Array | None = None  # (n,): which points lie outside the space, if any does

    @classmethod
    def empty(cls, dimension: int) -> "Observations":
        return cls(np.empty((0, dimension)), np.empty(0), np.empty(0), make_origins(0))

    @classmethod
    def join(cls, parts: list["Observations"]) -> "Observations":
        """Without residuals and errors."""
        parts = [part for part in parts if len(part)] or parts[:1]  # an empty one has no columns of values
        if len(parts) == 1 and parts[0].residuals is None and parts[0].errors is None:
            return parts[0]
        fields = ("points", "values", "violations", "origins")
        joined = cls(*(stacked([getattr(part, field) for part in parts]) for field in fields))
        if width := max(0 if part.constraints is None else part.constraints.shape[1] for part in parts):
            blocks = [np.full((len(p), width), np.nan) if p.constraints is None else p.constraints for p in parts]
            joined.constraints = np.vstack(blocks)
        if any(part.outside is not None for part in parts):
            joined.outside = np.concatenate([part.is_outside for part in parts])
        return joined

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Array | slice | list[int]) -> "Observations":
        return Observations(
            self.points[index],
            self.values[index],
            self.violations[index],
            self.origins[index],
            None if self.constraints is None else self.constraints[index],
            None if self.residuals is None else self.residuals[index],
            None if self.errors is None else self.errors[index],
            None if self.outside is None else self.outside[index],
        )

    @property
    def is_outside(self) -> Array:
        return np.zeros(len(self), bool) if self.outside is None else self.outside

    @property
    def kinds(self) -> Array:
        return self.origins["kind"]

    def key(self, index: int) -> tuple[float, float]:
        """The violation and the value, by which results of one objective are compared."""
        return float(self.violations[index]), float(self.values[index])

    def beat(self, key: tuple[float, float]) -> Array:
        return (self.violations < key[0]) | ((self.violations == key[0]) & (self.values < key[1]))

    def feasible_value(self, index: int) -> float:
        return float(self.values[index]) if self.violations[index] == 0 else np.inf

    def order(self) -> Array:
        """Indices from best to worst: feasible points by value, then the others by violation, then failures."""
        if self.values.ndim == 1:
            return np.lexsort((self.values, self.violations))
        feasible, order = np.flatnonzero(self.violations == 0), np.lexsort((self.values[:, 0], self.violations))
        return np.concatenate([feasible[pareto_order(self.values[feasible])], order[len(feasible) :]])

    def best(self, count: int) -> "Observations":
        """The best `count` in order, or fewer, because failures are left out."""
        order = self.order()[:count]
        return self[order[self.violations[order] < np.inf]]

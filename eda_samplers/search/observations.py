"""Results as an algorithm sees them."""

import math
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, stacked
from ..common.pareto import pareto_order
from ..common.state import Stateful
from ..record.origin import make_origins

BARELY_INFEASIBLE = 1e-300  # ranks a point outside the space just behind the feasible ones


@dataclass(frozen=True, order=True)
class Score(Stateful):
    """What results of one objective are compared by: first the violation, and then the value. Lower is better."""

    violation: float
    value: float

    @property
    def is_feasible(self) -> bool:
        return self.violation == 0


WORST = Score(violation=math.inf, value=math.inf)


@dataclass
class Observations(Stateful):
    """Evaluations in unit coordinates, to be minimized.

    A failure has an infinite value and violation. A result that lacks a declared limit keeps its value, for the models
    to learn from, but ranks as a failure too.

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
        """Put the parts one below the other, and leave out their residuals and errors."""
        if not any(len(part) for part in parts):
            return cls(parts[0].points, parts[0].values, parts[0].violations, parts[0].origins, parts[0].constraints)
        parts = [part for part in parts if len(part)]  # an empty one has no columns of values
        if len(parts) == 1 and parts[0].residuals is None and parts[0].errors is None:
            return parts[0]
        joined = cls(
            points=stacked([part.points for part in parts]),
            values=stacked([part.values for part in parts]),
            violations=stacked([part.violations for part in parts]),
            origins=stacked([part.origins for part in parts]),
        )
        joined.constraints = stacked_where_told([part.constraints for part in parts], [len(part) for part in parts])
        if any(part.outside is not None for part in parts):
            joined.outside = np.concatenate([part.is_outside for part in parts])
        return joined

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Array | slice | list[int]) -> "Observations":
        return Observations(
            points=self.points[index],
            values=self.values[index],
            violations=self.violations[index],
            origins=self.origins[index],
            constraints=None if self.constraints is None else self.constraints[index],
            residuals=None if self.residuals is None else self.residuals[index],
            errors=None if self.errors is None else self.errors[index],
            outside=None if self.outside is None else self.outside[index],
        )

    @property
    def is_outside(self) -> Array:
        return np.zeros(len(self), bool) if self.outside is None else self.outside

    @property
    def ranks_last(self) -> Array:
        """Which results have failed, or lack a declared limit. Neither can lead a search."""
        return np.isinf(self.violations)

    @property
    def failed_excesses(self) -> Array:
        """The amount by which each failure has broken its measured constraints. It is 0 for a success."""
        if self.constraints is None:
            return np.zeros(len(self))
        return np.where(self.ranks_last, np.nansum(self.constraints.clip(0), axis=1), 0.0)

    @property
    def is_unexplained_failure(self) -> Array:
        """Which results have failed without breaking a constraint. The other failures show the way to feasibility."""
        return self.ranks_last & (self.failed_excesses == 0)

    @property
    def kinds(self) -> Array:
        return self.origins["kind"]

    def score(self, index: int) -> Score:
        return Score(float(self.violations[index]), float(self.values[index]))

    def beat(self, score: Score) -> Array:
        """Return which results are better than a score. A failure never is."""
        is_tied = (self.violations == score.violation) & ~self.ranks_last
        return (self.violations < score.violation) | (is_tied & (self.values < score.value))

    def feasible_value(self, index: int) -> float:
        return float(self.values[index]) if self.violations[index] == 0 else np.inf

    def order(self) -> Array:
        """Return the indices from best to worst.

        Feasible results come first, by value, and then the other successes, by violation. Failures come last: those
        that broke a constraint by how much they did, and then the rest.
        """
        keys = [self.values if self.values.ndim == 1 else self.values[:, 0]]
        if self.constraints is not None and self.ranks_last.any():
            keys += [self.failed_excesses, self.is_unexplained_failure]
        order = np.lexsort([*keys, self.violations])
        if self.values.ndim == 1:
            return order
        feasible = np.flatnonzero(self.violations == 0)
        return np.concatenate([feasible[pareto_order(self.values[feasible])], order[len(feasible) :]])

    def best(self, count: int) -> "Observations":
        """Return the best `count` in order, or fewer, because failures are left out."""
        order = self.order()[:count]
        return self[order[~self.ranks_last[order]]]

    def most_promising(self, count: int) -> "Observations":
        """Return the `best` and, if they are too few, the failures that came nearest to meeting the constraints."""
        order = self.order()[:count]
        return self[order[~self.is_unexplained_failure[order]]]


def stacked_where_told(blocks: list[Array | None], lengths: list[int]) -> Array | None:
    """Stack blocks of rows, with NaN for a block that is None. Return None if there is no column at all."""
    width = max(0 if block is None else block.shape[1] for block in blocks)
    if not width:
        return None
    pairs = zip(blocks, lengths, strict=True)
    return np.vstack([np.full((length, width), np.nan) if block is None else block for block, length in pairs])

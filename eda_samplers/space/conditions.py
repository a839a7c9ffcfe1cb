"""Conditional parameters: when each one is active."""

import graphlib
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array


@dataclass(frozen=True)
class Condition:
    """The parameter in `column` is active only where its `parent` is active and passes.

    The parent passes if it has one of the `values`, or, without any, if it lies strictly between `above` and `below`.
    """

    column: int
    parent: int
    values: tuple[float, ...] | None = None
    above: float = -np.inf
    below: float = np.inf

    def passes(self, parents: Array) -> Array:
        if self.values is None:
            return (self.above < parents) & (parents < self.below)
        return (parents[:, None] == self.values).any(1)


def parents_first(conditions: list[Condition], names: list[str]) -> list[Condition]:
    """Return the conditions in an order in which they can be applied. Raises ValueError if they form a circle."""
    sorter = graphlib.TopologicalSorter[int]()
    for condition in conditions:
        sorter.add(condition.column, condition.parent)
    try:
        places = {column: place for place, column in enumerate(sorter.static_order())}
    except graphlib.CycleError as error:
        circle = " -> ".join(names[column] for column in error.args[1])
        raise ValueError(f"when: the conditions form a circle, {circle}") from None
    return sorted(conditions, key=lambda condition: places[condition.column])

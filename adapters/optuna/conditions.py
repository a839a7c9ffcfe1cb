"""Learns from a study's trials when each parameter of a conditional space is in use."""

from dataclasses import dataclass

import numpy as np

from eda_samplers.common.arrays import Array
from eda_samplers.space.box import Box


@dataclass(frozen=True)
class Condition:
    """The `columns` are unused where the `parent` is, or has one of the `values`, or is `below` or `above` these."""

    columns: tuple[int, ...]
    parent: int
    values: tuple[float, ...] = ()
    below: float = -np.inf
    above: float = np.inf

    def excludes(self, parents: Array) -> Array:
        return np.isin(parents, self.values) | (parents <= self.below) | (parents >= self.above)


def learn_conditions(rows: Array, box: Box) -> list[Condition]:
    """`rows` have NaN for an unused parameter. Parents come before their children.

    A value that no trial has had counts as using everything, so that it is tried in earnest.
    """
    used, groups = ~np.isnan(rows), dict[bytes, list[int]]()
    for column in np.argsort(-used.sum(0), kind="stable").tolist():
        if not used[:, column].all():
            groups.setdefault(used[:, column].tobytes(), []).append(column)
    found = (_explain(tuple(columns), rows, used, box) for columns in groups.values())
    return [condition for condition in found if condition is not None]


def _explain(columns: tuple[int, ...], rows: Array, used: Array, box: Box) -> Condition | None:
    """Any parameter can separate a few trials by chance, so the one with the fewest values is believed."""
    active = used[:, columns[0]]
    parents = np.flatnonzero(used[active].all(0) & used[~active].any(0) & active.any())
    counts = np.where(box.step > 0, (box.high - box.low) / np.maximum(box.step, 1e-300), np.inf)
    for parent in sorted(parents.tolist(), key=lambda column: (not box.is_category[column], counts[column])):
        with_them, without = rows[active, parent], rows[~active & used[:, parent], parent]
        if box.is_category[parent]:
            condition = Condition(columns, parent, tuple(np.unique(without).tolist()))
        else:
            below, above = without[without < with_them.min()], without[without > with_them.max()]
            condition = Condition(columns, parent, (), below.max(initial=-np.inf), above.min(initial=np.inf))
        if condition.excludes(without).all() and not condition.excludes(with_them).any():
            return condition
    return None


class Tidier:
    """Puts each unused parameter at one value, so that a model sees equal trials as equal."""

    def __init__(self, box: Box) -> None:
        self.resting = box.from_unit(np.full((1, box.dimension), 0.5))[0]
        self.conditions: list[Condition] = []

    def __call__(self, rows: Array) -> Array:
        unused = np.isnan(rows)
        for condition in self.conditions:
            off = unused[:, condition.parent] | condition.excludes(rows[:, condition.parent])
            unused[:, condition.columns] |= off[:, None]
        return np.where(unused, self.resting, rows)

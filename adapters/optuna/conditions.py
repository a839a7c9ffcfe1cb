"""Learns from a study's trials when each parameter of a conditional space is in use."""

import numpy as np

from eda_samplers.common.arrays import Array
from eda_samplers.space.box import Box
from eda_samplers.space.conditions import Condition


def learn_conditions(rows: Array, box: Box, in_rules: Array) -> list[Condition]:
    """`rows` have NaN for an unused parameter. Parents come before their children.

    A value that no trial has had counts as using everything, so that it is tried in earnest. A wrong condition would
    free a trial from a rule, so a parameter that is `in_rules` gets one only when no other of its kind
    explains the trials.
    """
    used, conditions = ~np.isnan(rows), []
    for column in np.argsort(-used.sum(0), kind="stable").tolist():
        if not used[:, column].all():
            found = _explanations(column, rows, used, box)
            rivals = [each for each in found[1:] if (each.values is None) == (found[0].values is None)]
            conditions += [] if rivals and in_rules[column] else found[:1]
    return conditions


def _explanations(column: int, rows: Array, used: Array, box: Box) -> list[Condition]:
    """Any parameter can separate a few trials by chance, so those with the fewest values come first."""
    active, found = used[:, column], []
    parents = np.flatnonzero(used[active].all(0) & used[~active].any(0) & active.any())
    counts = np.where(box.step > 0, (box.high - box.low) / np.maximum(box.step, 1e-300), np.inf)
    for parent in sorted(parents.tolist(), key=lambda each: (not box.is_category[each], counts[each])):
        with_it, without = rows[active, parent], rows[~active & used[:, parent], parent]
        if box.is_category[parent]:
            condition = Condition(column, parent, tuple(np.setdiff1d(box.grid(parent), without).tolist()))
        else:
            lower, higher = without[without < with_it.min()], without[without > with_it.max()]
            condition = Condition(column, parent, None, lower.max(initial=-np.inf), higher.min(initial=np.inf))
        if condition.passes(with_it).all() and not condition.passes(without).any():
            found.append(condition)
    return found

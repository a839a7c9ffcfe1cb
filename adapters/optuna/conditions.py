"""Learns from a study's trials when each parameter of a conditional space is in use."""

import math

import numpy as np

from eda_samplers.common.arrays import Array
from eda_samplers.space.box import Box
from eda_samplers.space.conditions import Condition


def learn_conditions(rows: Array, box: Box, in_rules: Array) -> list[Condition]:
    """Return a condition for each parameter whose use another explains, with parents before their children.

    A value that no trial has had counts as using everything, so that it is tried in earnest.

    Args:
        rows: The trials, with NaN for an unused parameter. (n, width)
        box: The parameters.
        in_rules: Whether each parameter is in a rule. A wrong condition would free a trial from that rule, so such a
            parameter gets one only when no other of the same kind explains the trials.
    """
    is_used = ~np.isnan(rows)
    conditions = []
    most_used_first = np.argsort(-is_used.sum(axis=0), kind="stable").tolist()
    for column in most_used_first:
        explanations = _explanations(column, rows, is_used, box)
        if not explanations:
            continue
        best, *others = explanations
        has_rival = any(box.is_category[other.parent] == box.is_category[best.parent] for other in others)
        if not (has_rival and in_rules[column]):
            conditions.append(best)
    return conditions


def _explanations(column: int, rows: Array, is_used: Array, box: Box) -> list[Condition]:
    """Return every condition that separates the trials with this parameter from those without it.

    Any parameter can separate a few trials by chance, so categories come first, and then those with the fewest values.
    """
    has_child = is_used[:, column]
    if has_child.all() or not has_child.any():
        return []
    can_be_parent = is_used[has_child].all(axis=0) & is_used[~has_child].any(axis=0)
    parents = np.flatnonzero(can_be_parent).tolist()
    parents.sort(key=lambda parent: (not box.is_category[parent], _step_count(box, parent)))
    explanations = []
    for parent in parents:
        with_child = rows[has_child, parent]
        without_child = rows[~has_child & is_used[:, parent], parent]
        if box.is_category[parent]:
            values = np.setdiff1d(box.grid(parent), without_child)
            condition = Condition(column, parent, values=tuple(values.tolist()))
        else:
            above = without_child[without_child < with_child.min()].max(initial=-np.inf)
            below = without_child[without_child > with_child.max()].min(initial=np.inf)
            condition = Condition(column, parent, above=above, below=below)
        if condition.passes(with_child).all() and not condition.passes(without_child).any():
            explanations.append(condition)
    return explanations


def _step_count(box: Box, column: int) -> float:
    if box.step[column] == 0:
        return math.inf
    return (box.high[column] - box.low[column]) / box.step[column]

"""Bounds the cost of a study's model, by choosing which results it holds and when it is fitted anew."""

import functools
import math

import numpy as np

from ..common.arrays import Array, squared_norms
from ..common.pareto import pareto_order
from ..record.results import Results
from .inputs import Inputs

POOL = 2000  # the most results of several objectives that are sorted into fronts
SPREAD = 1000  # results from all over the history that a subset is chosen from, beside the best and the latest
REFIT_GROWTH = 1.1
LONGEST_REFIT_GAP = 100


@functools.lru_cache(maxsize=8)
def last_refit(count: int) -> int:
    """Return the largest number of results, up to `count`, at which the hyperparameters are fitted."""
    refit = 0
    gap = 1
    while gap < LONGEST_REFIT_GAP:
        if refit + gap > count:
            return refit
        refit += gap
        gap = max(math.floor((REFIT_GROWTH - 1) * refit), 1)
    return count - (count - refit) % LONGEST_REFIT_GAP


def subset(results: Results, count: int, inputs: Inputs) -> Results:
    """Return at most `count` results that stand for all, in the order told."""
    total = len(results)
    if total <= count:
        return results
    order = _best_first(results)
    ranks = np.full(total, total)
    ranks[order] = np.arange(len(order))
    spread = np.linspace(0, total - 1, SPREAD).astype(int)
    latest = np.arange(total - count, total)
    pool = np.unique(np.concatenate([order[:count], spread, latest]))
    chosen = representative(inputs.positions(results.rows[pool]), ranks[pool], count)
    return results[pool[chosen]]


def _best_first(results: Results) -> Array:
    """Return places, by violation and then by loss. With several objectives, only those of the best `POOL`."""
    losses = results.losses
    # All failures have the same violation, but some have missed the limits by less than others.
    excesses = np.nansum(results.modelled_constraints.clip(0), axis=1)
    if losses.shape[1] == 1:
        return np.lexsort((excesses, losses[:, 0], results.violations))
    worst_ranks = losses.argsort(0).argsort(0).max(1)
    order = np.lexsort((worst_ranks, excesses, results.violations))[:POOL]
    order = order[pareto_order(losses[order])]
    return order[results.violations[order].argsort(kind="stable")]


def representative(x: Array, ranks: Array, count: int) -> Array:
    """Return the places of `count` points: the best eighth, the latest third, and then always the farthest one."""
    if len(x) <= count:
        return np.arange(len(x))
    is_chosen = ranks < count // 8
    is_chosen[-math.ceil(count / 3) :] = True
    distances = (squared_norms(x[is_chosen]) - 2 * x @ x[is_chosen].T).min(1) + squared_norms(x)
    distances[is_chosen] = -1
    for _ in range(count - np.count_nonzero(is_chosen)):
        farthest = distances.argmax()
        distances = np.minimum(distances, squared_norms(x - x[farthest]))
        distances[farthest] = -1
        is_chosen[farthest] = True
    return np.flatnonzero(is_chosen)

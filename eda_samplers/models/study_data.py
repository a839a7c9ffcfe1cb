"""A study's results as its model reads them: which count as failures, which to model, and what replicates show."""

import numpy as np

from ..common.arrays import Array, squared_norms, within

# A penalty is a constant that a simulation returns in place of a failure.
PENALTY_RATIO = 100  # over the median size of the values below it
PENALTY_GAP = 3  # over the largest size of those
REPLICATE_DISTANCE = 1e-12  # in unit coordinates: a repeated point is moved so far, to keep it a point of its own
RELATIVE_PRECISION = 1e-5  # replicates that differ by less show a solver's tolerance, not noise


def penalty_threshold(losses: Array) -> float:
    """The least loss that came back exactly and dwarfs all below it; infinite if there is none."""
    ordered = np.sort(losses[np.isfinite(losses)])
    if len(ordered) < 3:
        return np.inf
    is_repeated = ordered[1:-1] == ordered[2:]
    is_far = ordered[1:-1] / PENALTY_GAP > np.maximum(np.abs(ordered[:-2]), abs(ordered[0]))
    for place in np.flatnonzero(is_repeated & is_far) + 1:
        if ordered[place] / PENALTY_RATIO > abs(ordered[place // 2]) > 0 and place >= within(len(ordered) / 20, 2, 10):
            return float(ordered[place])
    return np.inf


def representative(x: Array, ranks: Array, count: int) -> Array:
    """The places of `count` results: the best few, the latest, and then whichever lies farthest from those chosen."""
    if len(x) <= count:
        return np.arange(len(x))
    is_chosen = ranks < count // 8
    is_chosen[-count // 3 :] = True
    distances = (squared_norms(x[is_chosen]) - 2 * x @ x[is_chosen].T).min(1) + squared_norms(x)
    distances[is_chosen] = -1
    for _ in range(count - np.count_nonzero(is_chosen)):
        farthest = distances.argmax()
        distances = np.minimum(distances, squared_norms(x - x[farthest]))
        distances[farthest] = -1
        is_chosen[farthest] = True
    return np.flatnonzero(is_chosen)


def replicate_differences(x: Array, values: Array) -> Array:
    """For each column of `values`, a difference between results at one point that is more than rounding: the latest,
    or one at the least value if that is larger.

    It is 0 where all replicates agree, and NaN where there is none.
    """
    direction = np.sqrt(np.arange(2, 2 + x.shape[1]))
    order = (x @ direction).argsort(kind="stable")  # equal points become neighbours
    pairs = np.column_stack([order[:-1], order[1:]])
    pairs = pairs[np.abs(np.diff(x[order], axis=0)).max(1, initial=0) <= 3 * REPLICATE_DISTANCE]
    pairs = pairs[pairs.max(1).argsort()]
    differences = np.full(values.shape[1], np.nan)
    for column, told in enumerate(values.T if len(pairs) else ()):
        is_usable = np.isfinite(told)
        first, second = told[pairs[is_usable[pairs].all(1)]].T
        if len(first):
            with np.errstate(over="ignore"):
                gaps = np.abs(first - second)
            gaps *= gaps > RELATIVE_PRECISION * np.abs(first) + 1e-9 * np.ptp(np.sort(told[is_usable][:20])[:10])
            counts = np.minimum(first, second) == told[is_usable].min()
            counts[np.flatnonzero(gaps)[-1:]] = True
            differences[column] = gaps[counts].max(initial=0)
    return differences

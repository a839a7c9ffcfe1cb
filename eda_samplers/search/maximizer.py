"""Maximizes a cheap function over a space, with rounds of ever narrower t draws around the best points so far.

It needs no gradient, so categories, steps, conditions and rules are no special case. A draw changes only some of
the coordinates, as in DYCORS (Regis and Shoemaker 2013), which is what works with many parameters.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ..common.arrays import Array, keys_of
from ..space import Space

WIDTHS = (0.3, 0.3, 0.1, 0.03)  # of each round, over the sides of the region
DRAWS = (200, 100, 100, 100)
KEPT = 8  # points that the next round draws around
MOST_MOVED = 10  # coordinates that a typical draw changes, if half of them are more
LEAST_CELLS = 0.5  # a discrete parameter's steps are at least so wide
DEGREES_OF_FREEDOM = 4
GATED = 100  # the most draws of a round that `allowed` is asked about


def perturbed(space: Space, parents: Array, widths: Array, count: int, rng: np.random.Generator) -> Array:
    """t steps of many lengths from the parents (k, D), up to `widths` (D,). A category is drawn anew now and then."""
    d = space.dimension
    points = space.to_quantiles(parents[rng.integers(len(parents), size=count)])
    rates = np.full((count, 1), max(0.5, 2 / d))
    if d > 2 * MOST_MOVED:
        rates = MOST_MOVED / d * 10 ** rng.uniform(-0.7, 0.3, (count, 1))
    is_moved = rng.random(points.shape) < np.where(space.categorical, 1 / d, rates)
    widths = np.maximum(widths * 10 ** rng.uniform(-1, 0, (count, 1)), LEAST_CELLS / space.levels)
    steps = np.broadcast_to(widths, points.shape)[is_moved] * rng.standard_t(DEGREES_OF_FREEDOM, is_moved.sum())
    is_category = np.broadcast_to(space.categorical, points.shape)[is_moved]
    points[is_moved] = np.where(is_category, rng.random(len(steps)), points[is_moved] + steps)
    return space.from_quantiles(points)


def maximize(
    function: Callable[[Array], Array],
    space: Space,
    parents: Array,
    others: Array,
    sides: Array,
    rng: np.random.Generator,
) -> Array:
    """Unit points in the order of the function's values, largest first.

    Args:
        function: Gives a value for each of some rows.
        parents: Unit points to draw around. (k, D)
        others: Further unit points to try. (m, D)
        sides: Of the region to search. (D,)
    """
    rows = np.empty((0, space.width))
    values = np.empty(0)
    for width, count in zip(WIDTHS, DRAWS, strict=True):
        draws = perturbed(space, parents, width * sides, count, rng)
        fresh = space.from_unit(draws if len(rows) else np.vstack([draws, others]), gated=False)
        if space.discreteness:
            known = set(keys_of(rows))
            fresh = fresh[
                [place for key, place in dict(zip(keys_of(fresh), itertools.count())).items() if key not in known]
            ]
        if len(fresh):
            rows = np.vstack([rows, fresh])
            values = np.concatenate([values, function(fresh)])
        order = _allowed_first(space, rows, (-values).argsort(kind="stable"))[:KEPT]
        rows = rows[order]
        values = values[order]
        parents = space.to_unit(rows)
    return parents


def _allowed_first(space: Space, rows: Array, order: Array) -> Array:
    """Asks the user's function about no more rows than it takes."""
    if (gate := space.gate) is None:
        return order
    passing = (index for index in order[:GATED] if gate.passes(rows[[index]])[0])
    return np.array(list(itertools.islice(passing, KEPT)) or order)

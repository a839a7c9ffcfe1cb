"""Maximizes a cheap function over a space, with rounds of ever narrower t draws around the best points so far.

It needs no gradient, so categories, steps, conditions and rules are no special case. A draw changes only some of
the coordinates, as in DYCORS (Regis and Shoemaker 2013), which is what works with many parameters.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, keys_of
from ..space import Space


class _Round(NamedTuple):
    width: float  # as a share of the sides of the region
    draws: int


ROUNDS = (
    _Round(width=0.3, draws=200),
    _Round(width=0.3, draws=100),
    _Round(width=0.1, draws=100),
    _Round(width=0.03, draws=100),
)
KEPT = 8  # points that the next round draws around
LEAST_MOVED = 2  # coordinates that a typical draw changes, if half of them are fewer
MOST_MOVED = 10  # likewise, if half of them are more
MOVED_DECADES = (-0.7, 0.3)  # over which that number then varies
LEAST_CELLS = 0.5  # a discrete parameter's steps are at least so wide
DEGREES_OF_FREEDOM = 4
GATED = 100  # the most draws of a round that `allowed` is asked about


def perturbed(space: Space, parents: Array, widths: Array, count: int, rng: np.random.Generator) -> Array:
    """Take t steps of many lengths from the parents (k, D), up to `widths` (D,). Categories are drawn anew at times."""
    points = space.to_quantiles(parents[rng.integers(len(parents), size=count)])
    is_moved = _moved_coordinates(space, count, rng)
    widths = np.maximum(widths * 10 ** rng.uniform(-1, 0, (count, 1)), LEAST_CELLS / space.levels)
    steps = np.broadcast_to(widths, points.shape)[is_moved] * rng.standard_t(DEGREES_OF_FREEDOM, is_moved.sum())
    is_category = np.broadcast_to(space.categorical, points.shape)[is_moved]
    points[is_moved] = np.where(is_category, rng.random(len(steps)), points[is_moved] + steps)
    return space.from_quantiles(points)


def _moved_coordinates(space: Space, count: int, rng: np.random.Generator) -> Array:
    """Choose the coordinates that each draw changes. (count, D)"""
    dimension = space.dimension
    if dimension > 2 * MOST_MOVED:
        rates = MOST_MOVED / dimension * 10 ** rng.uniform(*MOVED_DECADES, size=(count, 1))
    else:
        rates = np.full((count, 1), max(0.5, LEAST_MOVED / dimension))
    return rng.random((count, dimension)) < np.where(space.categorical, 1 / dimension, rates)


def maximize(
    function: Callable[[Array], Array],
    space: Space,
    parents: Array,
    others: Array,
    sides: Array,
    rng: np.random.Generator,
) -> Array:
    """Return the best few unit points that were found, in the order of the function's values, largest first.

    Args:
        function: Gives a value for each of some rows.
        parents: Unit points to draw around. (k, D)
        others: Further unit points to try. (m, D)
        sides: The sides of the region to search. (D,)
    """
    rows = np.empty((0, space.width))
    values = np.empty(0)
    for width, count in ROUNDS:
        draws = perturbed(space, parents, width * sides, count, rng)
        if not len(rows):
            draws = np.vstack([draws, others])
        fresh = space.from_unit(draws, gated=False)
        if space.discreteness:
            fresh = _without_repeats(fresh, known=rows)
        if len(fresh):
            rows = np.vstack([rows, fresh])
            values = np.concatenate([values, function(fresh)])
        order = _allowed_first(space, rows, (-values).argsort(kind="stable"))[:KEPT]
        rows = rows[order]
        values = values[order]
        parents = space.to_unit(rows)
    return parents


def _without_repeats(rows: Array, known: Array) -> Array:
    known_keys = set(keys_of(known))
    places = {key: place for place, key in enumerate(keys_of(rows)) if key not in known_keys}
    return rows[list(places.values())]


def _allowed_first(space: Space, rows: Array, order: Array) -> Array:
    """Return the first places in this order that `allowed` passes, or the whole order if there is none."""
    gate = space.gate
    if gate is None:
        return order
    # A generator asks the user's function about no more rows than it takes.
    passing = (place for place in order[:GATED] if gate.passes(rows[[place]])[0])
    first = list(itertools.islice(passing, KEPT))
    return np.array(first) if first else order

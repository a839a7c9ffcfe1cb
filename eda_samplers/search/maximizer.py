"""Maximizes a cheap function over a space, with rounds of ever narrower t draws around the best points so far.

It needs no gradient, so categories, steps, conditions and rules are no special case. A draw changes only some of
the coordinates, as in DYCORS (Regis and Shoemaker 2013), which is what works with many parameters.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, keys_of, squared_norms
from ..models.embedding import embeddings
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
SCANNED = 2000  # choices with descriptors, or candidates, that the first round tries
SIMILAR = 50  # choices, nearest to the best one by their descriptors, that each later round tries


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
    rounds: tuple[_Round, ...] = ROUNDS
    if _described(space):
        rounds += ROUNDS[1:]  # the first rounds go into finding a choice, which then needs its own settings
    for width, count in rounds:
        draws = perturbed(space, parents, width * sides, count, rng)
        if not len(rows):
            draws = np.vstack([draws, others, *_scans(space, parents, len(others), rng)])
        else:
            draws = np.vstack([draws, *_similar_choices(space, parents[0])])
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


def _described(space: Space) -> dict[int, Array]:
    """Return the embedded choices of each unit coordinate that has descriptors. Candidates leave no choice free."""
    if space.table is not None:
        return {}
    by_column = embeddings(space)
    return {
        coordinate: by_column[column][: int(space.levels[coordinate])]
        for coordinate, column in enumerate(space.free.tolist())
        if column in by_column
    }


def _with_choices(space: Space, point: Array, coordinate: int, choices: Array) -> Array:
    points = np.tile(point, (len(choices), 1))
    points[:, coordinate] = space.coordinates(space.free[coordinate], choices)
    return points


def _scans(space: Space, parents: Array, tried: int, rng: np.random.Generator) -> list[Array]:
    """Return unit points from all over a long list of choices or candidates, which small steps cannot search."""
    if space.table is not None and tried < len(space.table.rows):
        return [space.sample(min(SCANNED, len(space.table.rows)), rng)]
    scans = []
    for coordinate, embedding in _described(space).items():
        choices = rng.choice(len(embedding), min(SCANNED, len(embedding)), replace=False)
        scans.append(_with_choices(space, parents[0], coordinate, choices))
    return scans


def _similar_choices(space: Space, point: Array) -> list[Array]:
    """Return copies of a unit point in which one choice is replaced by one with similar descriptors."""
    copies = []
    for coordinate, embedding in _described(space).items():
        present = embedding[int(point[coordinate] * len(embedding))]
        distances = squared_norms(embedding) - 2 * embedding @ present  # squared, and less a constant
        count = min(SIMILAR, len(embedding))
        nearest = np.sort(distances.argpartition(count - 1)[:count])
        copies.append(_with_choices(space, point, coordinate, nearest))
    return copies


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

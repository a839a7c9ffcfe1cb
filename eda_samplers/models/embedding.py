"""Turns a table of descriptors into a few coordinates for each choice, whatever its scales and redundancies.

Columns are kept apart as long as they are few, so that a length scale for each can find those that matter. Many
columns are replaced by their principal components.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from ..common.arrays import Array
from ..space import Space
from .spacing import Spacing

CONSTANT = 1e-12  # a column that varies by less than this share of its size differs only by rounding
MOST_COMPARED = 500  # columns that are compared in pairs
DUPLICATE = 0.98  # the correlation from which on a column adds nothing to an earlier one
MOST_KEPT = 48  # columns
COMPONENTS = 24
OVERSAMPLING = 10
POWER_ITERATIONS = 2

_EMBEDDINGS: WeakKeyDictionary[Space, dict[int, Array]] = WeakKeyDictionary()


def embeddings(space: Space) -> dict[int, Array]:
    """Return the embedding of each parameter whose descriptors vary, by its column. It is computed once for a space."""
    whole = space.whole or space
    if whole not in _EMBEDDINGS:
        tables = {column: whole.descriptors(column) for column in np.flatnonzero(whole.is_category).tolist()}
        embedded = {column: embed(table) for column, table in tables.items() if table is not None}
        _EMBEDDINGS[whole] = {column: points for column, points in embedded.items() if points.size}
    return _EMBEDDINGS[whole]


def embed(descriptors: Array) -> Array:
    """Return centred coordinates (choices, k), in which the mean squared distance of two choices is 1.

    If all columns are constant, k is 0.
    """
    points = _varying_columns(descriptors)
    if not points.size:
        return points
    if points.shape[1] <= MOST_COMPARED:
        spread_out = np.column_stack([Spacing.of(column)(column) for column in points.T])
        points = _without_redundancy(_standardized(spread_out))
    else:
        points = np.arcsinh(_standardized(points))  # which keeps a few outliers from taking up the components
    if points.shape[1] > MOST_KEPT:
        points = _principal_components(points - points.mean(0))
    return points / math.sqrt(2 * points.var(0).sum())


def _varying_columns(table: Array) -> Array:
    """Return the columns that are not constant, each scaled to [0, 1]."""
    sizes = np.abs(table).max(0)
    table = table / np.where(sizes > 0, sizes, 1)  # so that no difference overflows
    ranges = np.ptp(table, axis=0)
    varies = ranges > CONSTANT
    return (table - table.min(0))[:, varies] / ranges[varies]


def _standardized(table: Array) -> Array:
    return (table - table.mean(0)) / table.std(0)


def _without_redundancy(standardized: Array) -> Array:
    """Drop duplicate columns, and weight the others so that a group of correlated ones counts about as one."""
    correlations = np.abs(standardized.T @ standardized) / len(standardized)
    is_kept = np.ones(len(correlations), bool)
    for column in range(len(correlations)):
        is_kept[column] = not (correlations[column, :column][is_kept[:column]] > DUPLICATE).any()
    group_sizes = (correlations[np.ix_(is_kept, is_kept)] ** 2).sum(1)
    return standardized[:, is_kept] / np.sqrt(group_sizes)


def _principal_components(centred: Array) -> Array:
    """Return the leading scores, by a randomized SVD in linear time (Halko, Martinsson and Tropp 2011)."""
    directions = np.random.default_rng(0).standard_normal((centred.shape[1], COMPONENTS + OVERSAMPLING))
    basis, _ = np.linalg.qr(centred @ directions)
    for _ in range(POWER_ITERATIONS):
        basis, _ = np.linalg.qr(centred @ (centred.T @ basis))
    left, singular_values, _ = np.linalg.svd(basis.T @ centred, full_matrices=False)
    count = min(COMPONENTS, len(centred) - 1)
    return basis @ left[:, :count] * singular_values[:count]

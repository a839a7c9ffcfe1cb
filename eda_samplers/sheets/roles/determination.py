"""Finds the columns that another one determines, as a ligand does its cone angle."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from .columns import GAP, Column, distinct_rows, spread_rows

SAMPLE_ROWS = 5000
SCREENING_ROWS = 32


class Experiments:
    """The distinct combinations of some columns' values. A replicate is no new evidence, so it is left out.

    Attributes:
        codes: (experiments, columns)
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = list(columns)
        rows = spread_rows(len(columns[0].cells), SAMPLE_ROWS)
        codes = np.column_stack([column.codes[rows] for column in columns])
        self.codes = codes[distinct_rows(codes)]

    def determined_by(self, source: Column) -> dict[Column, float]:
        """Return the columns that have one value for each of the source's, and the chance of that being luck."""
        own = self.codes[:, self.columns.index(source)]
        _, firsts, groups = np.unique(own, return_index=True, return_inverse=True)
        leaders = firsts[groups]
        repeats = np.flatnonzero((leaders != np.arange(len(own))) & (own != GAP))
        few = repeats[spread_rows(len(repeats), SCREENING_ROWS)]
        agrees = (self.codes[few] == self.codes[leaders[few]]).all(0)
        chances = {}
        for index in np.flatnonzero(agrees):
            column = self.columns[index]
            if column is not source and determines(source, column):
                chances[column] = _chance_of_agreement(self.codes[:, index], repeats)
        return chances


def determines(source: Column, target: Column) -> bool:
    """Return whether rows with the same value of the source always have the same value of the target."""
    if target.distinct > source.distinct + 1:
        return False
    value_of = np.empty(source.codes.max() + 2, np.int32)
    value_of[source.codes - GAP] = target.codes
    return bool((value_of[source.codes - GAP] == target.codes).all())


def _chance_of_agreement(codes: Array, repeats: Array) -> float:
    """Return the chance that, in each of the repeats, an independent column has the value that it had before."""
    shares = np.bincount(codes - GAP) / len(codes)
    return float(np.prod(shares[codes[repeats] - GAP]))

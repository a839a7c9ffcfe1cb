"""Spreads out values that crowd into a small part of their range, as levels that span decades do.

A stationary kernel takes such values for one point. Their ranks tell them apart, whether they crowd at one end or
in the middle, and whether or not zero is among them.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

LARGEST_GAP = 0.2  # between a value's place in [0, 1] and its rank; normally distributed values just stay within it
KNOTS = 33


@dataclass(frozen=True)
class Spacing:
    """An increasing map that moves values toward their ranks, until none is more than `LARGEST_GAP` from its rank.

    Attributes:
        knots: Some of the values, in increasing order.
        ranks: Their ranks, between 0 and 1.
        weight: The share of the way that each value moves. It is 0 if the values are not crowded.
    """

    knots: Array
    ranks: Array
    weight: float

    @classmethod
    def of(cls, values: Array) -> "Spacing":
        """Return the map for some values, whose range is scaled to [0, 1]. Repeated values count once."""
        distinct = np.unique(values)
        places = np.linspace(0, len(distinct) - 1, min(KNOTS, len(distinct))).round().astype(int)
        knots = distinct[places]
        ranks = (places + 0.5) / len(distinct)
        gap = max(np.abs(knots - ranks).max(), LARGEST_GAP)
        return cls(knots, ranks, weight=1 - LARGEST_GAP / gap)

    def __call__(self, values: Array) -> Array:
        return (1 - self.weight) * values + self.weight * np.interp(values, self.knots, self.ranks)

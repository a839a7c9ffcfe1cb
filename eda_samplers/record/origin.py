"""How a point came to be proposed. It stays with the point while that is pending, and comes back with its result."""

from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array


class Kind:
    """These numbers are stored, so a new kind takes a new one. NumPy compares with an enumeration five times slower."""

    UNKNOWN = 0  # never asked for, or its algorithm does not care
    DRAW = 1  # from a run's t distribution
    STEP = 2  # a trust-region step
    NEIGHBOUR = 3  # a run's best point with one discrete parameter changed
    MUTATION = 4  # the decomposition mutation of the incumbent
    REPLICATE = 5  # the incumbent again, to measure the noise
    BAYESIAN = 6  # from the initial design, or the maximum of an acquisition function
    QUASI_NEWTON = 7  # a finite difference, or a step that follows from such differences
    GAP = 8  # into a gap of the front of several objectives
    COORDINATE = 9  # from the coordinate search


class Origin(NamedTuple):
    kind: int = Kind.UNKNOWN
    run: int = -1  # the number of the TAM-EDA run, from zero
    population: bool = False  # whether that run is a population search
    number: float = -1.0  # ESTDA's gamma variable, or the number of a screening probe or of a scalarization
    restricted: bool = False  # whether a search for held values proposed it, and so counts its own runs


# Many origins are an array with these fields.
ORIGIN = np.dtype([("kind", "i1"), ("run", "i4"), ("population", "?"), ("number", "f8"), ("restricted", "?")])
_UNKNOWN = np.array([Origin()], ORIGIN)


def make_origins(count: int, **fields: Any) -> Array:
    """Return an array of origins. Each field is one value for all, or one for each."""
    origins = _UNKNOWN.repeat(count)
    for name, values in fields.items():
        origins[name] = values
    return origins

"""How a point came to be proposed. It stays with the point while that is pending, and comes back with its result."""

from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array


class Kind:
    """These numbers are stored, so a new kind takes a new one. NumPy compares with an enumeration five times slower."""

    UNKNOWN = 0  # never asked for, or its algorithm does not care
    DRAW = 1  # from a run's t model
    STEP = 2  # to the minimum of a run's surrogate
    NEIGHBOUR = 3  # a run's best point with one discrete parameter changed
    MUTATION = 4  # the best point of all with one or two coordinates changed
    REPEAT = 5  # the best point again, to measure the noise
    SURVEY = 6  # chosen by the model of the whole space
    WALK = 7  # a probe or a step of a valley walk
    FILL = 8  # into a gap of the front of several objectives


class Origin(NamedTuple):
    kind: int = Kind.UNKNOWN
    run: int = -1  # the number of the TAM-EDA run, from zero
    wide: bool = False  # whether that is a wide run
    number: float = -1.0  # ESTDA's gamma variable, or the number of a screening probe or of a descent to a front


# Many origins are an array with these fields.
ORIGIN = np.dtype([("kind", "i1"), ("run", "i4"), ("wide", "?"), ("number", "f8")])
_UNKNOWN = np.array([Origin()], ORIGIN)


def make_origins(count: int, **fields: Any) -> Array:
    """Each field is one value for all, or one for each."""
    origins = _UNKNOWN.repeat(count)
    for name, values in fields.items():
        origins[name] = values
    return origins

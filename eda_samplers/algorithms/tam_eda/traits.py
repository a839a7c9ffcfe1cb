"""What a strategy may know about the results of the others: not who proposed them, but how they relate to its work."""

import functools
from enum import Flag, auto

import numpy as np

from ...common.arrays import Array
from ...record.origin import Kind


class Trait(Flag):
    """A property that all points of one kind have."""

    NONE = 0
    EXTERNAL = auto()  # this search did not propose it
    GLOBAL = auto()  # it was chosen over the whole space, and follows from the results alone
    IN_RUN = auto()  # it carries on the run that its origin names
    NEAR_INCUMBENT = auto()  # it is a small change of the incumbent, so it may well lie in the same basin
    DISCRETE_MOVE = auto()  # it differs from a run's best point only in a discrete parameter
    REPEATED = auto()  # it is a known point again, so only noise can make it better


TRAITS = {
    Kind.UNKNOWN: Trait.EXTERNAL,
    Kind.DRAW: Trait.IN_RUN,
    Kind.STEP: Trait.IN_RUN,
    Kind.QUASI_NEWTON: Trait.IN_RUN,
    Kind.NEIGHBOUR: Trait.IN_RUN | Trait.DISCRETE_MOVE,
    Kind.MUTATION: Trait.NEAR_INCUMBENT,
    Kind.REPLICATE: Trait.REPEATED,
    Kind.BAYESIAN: Trait.GLOBAL,
    Kind.GAP: Trait.NONE,
    Kind.COORDINATE: Trait.NONE,
}
POSSIBLE_KINDS = 256  # a kind is stored in one byte


def have(kinds: Array | int, traits: Trait) -> Array:
    """Return which of these kinds have at least one of the traits."""
    return _table(traits)[kinds]


@functools.cache
def _table(traits: Trait) -> Array:
    return np.array([bool(TRAITS.get(kind, Trait.NONE) & traits) for kind in range(POSSIBLE_KINDS)])

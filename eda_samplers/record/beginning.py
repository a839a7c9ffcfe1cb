"""Makes the space and the record that a run begins with, from a caller's arguments."""

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.options import one_of, whole
from ..common.types import Seed
from ..space import Space
from ..space.candidates import read_candidates
from .goals import Goals
from .record import Record
from .settings import Settings


def new_space(bounds: Any, x0: Any, rules: Any, allowed: Any, candidates: Any) -> tuple[Space, Array | None]:
    """Return the space, and `x0` as a row if it was given."""
    space = Space(bounds)
    start = None
    if x0 is not None:
        start, single = space.to_rows(x0, "x0")
        if not single:
            raise ValueError(f"x0 must be one point, got {len(start)}")
    if rules or allowed is not None or candidates is not None:
        table = None if candidates is None else read_candidates(space, candidates)
        space = Space(bounds, rules, allowed, start=start, candidates=table)
    if space.gate is not None and space.gate.leaves_one_point:
        raise ValueError(
            "allowed passes only copies of x0, since no draw meets an exact condition by chance. For a few "
            "ingredients of many use the rule AtMost(k, names), and for an equality use Linear"
        )
    return space, start


def new_record(settings: Settings, space: Space, goals: Goals, seed: Seed | None) -> Record:
    record = Record(settings, space, goals, _generator(seed), needs_allowed=space.allowed is not None)
    if settings.start is not None:
        record.due = settings.start.copy()
    return record


def _generator(seed: Seed | None) -> np.random.Generator:
    """Return a generator of our own. A caller's generator only gives its seed, and is not kept."""
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    elif isinstance(seed, np.random.RandomState):
        seed = int(seed.randint(2**31))
    return np.random.default_rng((whole(0) | one_of(None))("seed", seed))

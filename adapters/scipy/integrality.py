"""SciPy's `integrality`, which marks the parameters that are integers."""

import math
from typing import Any

import numpy as np

from eda_samplers.space import Space
from eda_samplers.space.parameters import Float, Int


def with_integers(bounds: Any, integrality: Any) -> Any:
    """Return the bounds with an `Int` in place of each marked range."""
    if integrality is None:
        return bounds
    space = Space(bounds)
    if np.shape(integrality) not in ((), (1,), (space.width,)):
        raise ValueError(f"integrality must have shape ({space.width},), got {np.shape(integrality)}")
    marks = np.broadcast_to(integrality, space.width)
    entries = dict(zip(space.names, space.parameters, strict=True))
    for name, entry, is_marked in zip(space.names, space.parameters, marks, strict=True):
        if is_marked and isinstance(entry, Float):
            if math.ceil(entry.low) > entry.high:
                raise ValueError(f"integrality: the bounds of {name} hold no integer")
            entries[name] = Int(math.ceil(entry.low), math.floor(entry.high), log=entry.log, when=entry.when)
    return entries if space.named else list(entries.values())


def rounded_start(space: Space, x0: Any) -> Any:
    """Return the start with its integers rounded, since SciPy does not need them to be whole."""
    rows, is_single = space.to_rows(x0, "x0", strict=False)
    if not is_single:
        return x0  # the optimizer refuses it
    nearest = space.nearest(rows)
    is_rounded = (space.step > 0) & (np.abs(rows - nearest) < 1)
    return np.where(is_rounded, nearest, rows)[0]

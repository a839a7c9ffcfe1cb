"""What the user chose when the run began."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.options import POSITIVE, one_of
from ..space import Space
from .goals import Limit, Objectives  # noqa: F401 (pickles of the second release look for them here)

# The names that are stored, and that the command line lists without importing the algorithms.
ALGORITHM_NAMES = (
    "TAMEDA",
    "UMDA",
    "EMNA",
    "PBIL",
    "GaussianEDA",
    "GMMEDA",
    "ESTDA",
    "EMSTDA",
    "ScreeningEDA",
    "CopulaEDA",
)


@dataclass(frozen=True)
class Settings:
    algorithm: str
    preset: str
    options: dict[str, Any]  # only those that were given
    budget: int | None
    history: bool
    start: Array | None = None  # x0, as a row
    spread: Array | None = None  # x0_spread, as a row with NaN where none was given


def read_spread(spread: Any, space: Space, has_start: bool) -> Array | None:
    """Return `x0_spread` as a row, with NaN for a parameter that has none."""
    if spread is None:
        return None
    if not has_start:
        raise ValueError("x0_spread says how far off x0 may be, so it needs x0")
    if hasattr(spread, "items"):
        given = dict(spread.items())
    elif np.shape(spread) in ((), (space.width,)):
        given = dict(zip(space.names, np.broadcast_to(spread, space.width).tolist(), strict=True))
    else:
        raise ValueError(
            f"x0_spread must be one number, or one for each of {space.width} parameters, got {spread!r:.80}"
        )
    row = np.full((1, space.width), np.nan)
    for name, value in given.items():
        if name not in space.names:
            raise ValueError(f"x0_spread has the unknown parameter {name!r}; expected {space.names}")
        row[0, space.names.index(name)] = (POSITIVE | one_of(None))(f"x0_spread of {name}", value)
    return row

"""What the user chose when the run began."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.options import FLAG, POSITIVE, between, one_of, whole
from ..space import Space

# The names that are stored, and that the command line lists without importing the algorithms.
ALGORITHM_NAMES = (
    *("TAMEDA", "UMDA", "EMNA", "PBIL", "GaussianEDA"),
    *("GMMEDA", "ESTDA", "EMSTDA", "ScreeningEDA", "CopulaEDA"),
)
MAX_OBJECTIVES = 6
_DIRECTIONS = {"min": False, "minimize": False, "max": True, "maximize": True}


@dataclass(frozen=True)
class Objectives:
    maximize: tuple[bool, ...]
    names: tuple[str, ...] = ()  # if the user gave any
    thresholds: tuple[float | None, ...] = ()  # for each, the worst value that is of use; or none at all

    def __len__(self) -> int:
        return len(self.maximize)

    @cached_property
    def signs(self) -> Array:
        """A value times its sign is a loss, which is minimized."""
        return np.where(self.maximize, -1.0, 1.0)

    @cached_property
    def worst_losses(self) -> Array:
        """The thresholds as losses, with NaN where there is none."""
        return self.signs * np.array(self.thresholds or [None] * len(self), dtype=float)

    def labels(self, stem: str) -> list[str]:
        return list(self.names) or ([stem] if len(self) == 1 else [f"{stem}_{index}" for index in range(len(self))])


class Limit(NamedTuple):
    """A measured quantity, and the range that it must be in."""

    name: str
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Settings:
    algorithm: str
    preset: str
    options: dict[str, Any]  # only those that were given
    budget: int | None
    objectives: Objectives
    history: bool
    start: Array | None = None  # x0, as a row
    spread: Array | None = None  # x0_spread, as a row with NaN where none was given


def read_spread(spread: Any, space: Space, has_start: bool) -> Array | None:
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


def read_objectives(objectives: Any, maximize: Any, thresholds: Any, preset: str) -> Objectives:
    """`objectives` is their number, a list of directions, or a dict of directions by name."""
    maximize, names = FLAG("maximize", maximize), tuple(objectives) if isinstance(objectives, Mapping) else ()
    if isinstance(objectives, Mapping | list | tuple):
        words = list(objectives.values() if isinstance(objectives, Mapping) else objectives)
        directions = [_DIRECTIONS[one_of(*_DIRECTIONS)("each of the objectives", word)] for word in words]
        if maximize:
            raise ValueError("give each objective's direction in objectives, or maximize=True, not both")
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"the names of objectives must be strings, got {list(names)}")
    else:
        directions = [maximize] * whole(1, MAX_OBJECTIVES)("objectives", 1 if objectives is None else objectives)
    count = whole(1, MAX_OBJECTIVES)("the number of objectives", len(directions))
    if count > 1 and preset == "paper":
        raise ValueError("the published algorithms have one objective, so several need preset='default'")
    if thresholds is None:
        return Objectives(tuple(directions), names)
    if isinstance(thresholds, Mapping) and set(thresholds) <= set(names):
        thresholds = [thresholds.get(name) for name in names]
    if count == 1 or np.shape(thresholds) != (count,):
        expected = f"a dict with some of {list(names)}" if names else f"{count} numbers or None"
        raise ValueError(f"thresholds are for several objectives, and must be {expected}, got {thresholds!r}")
    check = between(-np.inf, np.inf, "()") | one_of(None)
    return Objectives(tuple(directions), names, tuple(check("each of the thresholds", each) for each in thresholds))

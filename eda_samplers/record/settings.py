"""What the user chose when the run began."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array

# The names that are stored, and that the command line lists without importing the algorithms.
ALGORITHM_NAMES = (
    *("TAMEDA", "UMDA", "EMNA", "PBIL", "GaussianEDA"),
    *("GMMEDA", "ESTDA", "EMSTDA", "ScreeningEDA", "CopulaEDA"),
)


@dataclass(frozen=True)
class Objectives:
    maximize: tuple[bool, ...]
    names: tuple[str, ...] = ()  # if the user gave any

    def __len__(self) -> int:
        return len(self.maximize)

    @cached_property
    def signs(self) -> Array:
        """A value times its sign is a loss, which is minimized."""
        return np.where(self.maximize, -1.0, 1.0)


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

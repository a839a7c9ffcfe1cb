"""Reads the sheet of the only points that exist."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...record.goals import Goals, Objectives
from ...record.record import Record
from ...record.settings import Settings
from ...sheets.files import Sheet
from ...sheets.rows import settings_of
from ...space import Space


@dataclass(frozen=True)
class CandidateList:
    """The candidates' points, their further columns by heading, and notices about reading them."""

    points: Any = None
    notes: dict[str, list[str]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def read_candidates(space: Space, sheet: Sheet) -> CandidateList:
    """Read a sheet as points of this space. Raises ValueError if a row is bad."""
    settings = Settings(algorithm="", preset="default", options={}, budget=None, history=True)
    record = Record(settings, space, Goals(Objectives(maximize=(False,))), np.random.default_rng(0))
    rows, notes, notices = settings_of(record, sheet)
    return CandidateList(space.to_points(rows), notes, notices)

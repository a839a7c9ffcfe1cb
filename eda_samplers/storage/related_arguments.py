"""Reads the argument `related=`, whose studies may be optimizers, run files, or points with their values."""

import os
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, Protocol, TypeAlias

from ..common.types import Path, PointLike, Values
from ..record.reading_related import study_of_points, study_of_record
from ..record.record import Record
from ..record.related import RelatedStudy
from .run_file import read_run


class _Optimizer(Protocol):
    @property
    def internals(self) -> Any: ...


_Study: TypeAlias = _Optimizer | Path | tuple[PointLike, Values] | RelatedStudy
Related: TypeAlias = _Study | Sequence[_Study] | Mapping[str, _Study]


def read_studies(related: Any, record: Record) -> tuple[RelatedStudy, ...]:
    """Read one study, a list of them, or a dict of them by name, for the run of this record."""
    if isinstance(related, Mapping):
        return tuple(_study(str(name), each, record) for name, each in related.items())
    listed = [related] if _is_study(related) else related
    if not isinstance(listed, list | tuple):
        raise TypeError(f"related must be a list of optimizers, run files or (points, values), got {related!r:.80}")
    return tuple(_study(_name(number, each), each, record) for number, each in enumerate(listed, 1))


def _is_study(item: Any) -> bool:
    if isinstance(item, str | os.PathLike | RelatedStudy) or hasattr(item, "internals"):
        return True
    return isinstance(item, tuple) and len(item) == 2 and not _is_study(item[0])


def _name(number: int, item: Any) -> str:
    return PurePath(item).name if isinstance(item, str | os.PathLike) else f"related study {number}"


def _study(name: str, item: Any, record: Record) -> RelatedStudy:
    if isinstance(item, RelatedStudy):
        return item
    if isinstance(item, str | os.PathLike):
        return study_of_record(name, read_run(item)[0])
    if hasattr(item, "internals"):
        return study_of_record(name, item.internals.record)
    if isinstance(item, tuple | list) and len(item) == 2:
        return study_of_points(name, item[0], item[1], record.space, record.goals)
    raise TypeError(f"{name} must be an optimizer, a run file or a pair (points, values), got {item!r:.80}")

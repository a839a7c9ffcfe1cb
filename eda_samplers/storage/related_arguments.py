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


OneStudy: TypeAlias = _Optimizer | Path | tuple[PointLike, Values] | RelatedStudy
Related: TypeAlias = OneStudy | Sequence[OneStudy] | Mapping[str, OneStudy]


def read_studies(related: Any, record: Record) -> tuple[RelatedStudy, ...]:
    """Read one study, a list of them, or a dict of them by name, for the run of this record."""
    studies = []
    for name, item in named_studies(related):
        study = read_standalone(name, item)
        if study is None:
            points, values = item
            study = study_of_points(name, points, values, record.space, record.goals)
        studies.append(study)
    return tuple(studies)


def named_studies(related: Any) -> list[tuple[str, Any]]:
    """Return each study of the argument as it was given, with the name that messages call it by."""
    if isinstance(related, Mapping):
        return [(str(name), each) for name, each in related.items()]
    listed = [related] if _is_study(related) else related
    if not isinstance(listed, list | tuple):
        raise TypeError(f"related must be a list of optimizers, run files or (points, values), got {related!r:.80}")
    return [(_name(number, each), each) for number, each in enumerate(listed, 1)]


def _is_study(item: Any) -> bool:
    if isinstance(item, str | os.PathLike | RelatedStudy) or hasattr(item, "internals"):
        return True
    return isinstance(item, tuple) and len(item) == 2 and not _is_study(item[0])


def _name(number: int, item: Any) -> str:
    return PurePath(item).name if isinstance(item, str | os.PathLike) else f"related study {number}"


def read_standalone(name: str, item: Any) -> RelatedStudy | None:
    """Read a study that has its own space and goals. Return None for points and values, which need a run's.

    Raises:
        TypeError: If the item is neither.
    """
    if isinstance(item, RelatedStudy):
        return item
    if isinstance(item, str | os.PathLike):
        return study_of_record(name, read_run(item)[0])
    if hasattr(item, "internals"):
        return study_of_record(name, item.internals.record)
    if isinstance(item, tuple | list) and len(item) == 2:
        return None
    raise TypeError(f"{name} must be an optimizer, a run file or a pair (points, values), got {item!r:.80}")

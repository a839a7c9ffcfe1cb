"""Keeps the measured columns that no goal uses as named outcomes."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..record.outcomes import Outcomes
from ..record.record import Record


def store_side_outcomes(record: Record, names: Sequence[str]) -> None:
    """Move the numbers under these headings from the notes of results to their outcomes.

    They come as notes, because a row may have them before it has its result, or long after.
    """
    names = [name for name in names if name not in record.goals.outcomes]
    told = record.told
    old = told.outcomes.select(names)
    values = old.values.copy()
    is_told = old.is_told
    has_news = False
    for index, id_ in enumerate(told.ids.tolist() if names else []):
        notes = record.notes.get(id_, {})
        for column, name in enumerate(names):
            with contextlib.suppress(KeyError, ValueError):  # a text stays a note
                values[index, column] = float(notes[name])
                del notes[name]
                is_told[index, column] = True
                has_news = True
    if has_news:
        outcomes = Outcomes.of(names, values, old.errors, is_told)
        used = [name for name, is_used in zip(names, np.any(is_told, axis=0), strict=True) if is_used]
        record.restore(replace(told, outcomes=told.outcomes.updated(outcomes.select(used))))

"""Finds labels that are written once for each group of rows, which is how merged cells are exported."""

from collections.abc import Sequence

import numpy as np

from .columns import Column
from .verdicts import Role, flag_text

AS_ABOVE = 'if an empty cell means "as above", fill it in'
LEAST_LONG_GROUPS = 2 / 3  # the share of a label's groups that have several rows


def starts_groups(column: Column) -> bool:
    """Return whether a column is filled in its first row, and after that only where its value changes."""
    if column.is_complete or column.filled < 2 or not column.is_filled[0]:
        return False
    if not (column.is_filled | column.is_one_of([""])).all():
        return False
    starts = np.flatnonzero(column.is_filled)
    is_long = np.diff(starts, append=len(column.cells)) > 1
    # Among numbers, an empty cell often means zero, so they must show the pattern throughout.
    least_share = 1 if column.is_numeric else LEAST_LONG_GROUPS
    return bool(np.diff(column.codes[starts]).all() and is_long.mean() >= least_share)


def refuse_labels_of_groups(columns: Sequence[Column], settings: Sequence[Column]) -> None:
    """Raise ValueError for a column that starts groups, and stands left of all the settings that vary within them.

    A conditional setting can have the same gaps, but it usually stands right of the choice that it belongs to.
    """
    for column in filter(starts_groups, columns):
        continues_group = ~column.is_filled[1:]
        inner = [each for each in settings if each.is_complete and np.diff(each.codes)[continues_group].any()]
        if inner and all(each.place > column.place for each in inner):
            raise ValueError(_refusal(column))


def _refusal(column: Column) -> str:
    heading = column.heading
    flags = {
        "if it has no value there": ("--role", heading, Role.SETTING.value),
        "if it is only a note": ("--ignore", heading),
    }
    if column.is_numeric:
        flags["if no value means zero"] = ("--blank-is-zero", heading)
    advice = "".join(f"; {case}, add {flag_text([flag])}" for case, flag in flags.items())
    return f"column {heading!r} is filled only in the first row of each group, as merged cells are: {AS_ABOVE}{advice}"

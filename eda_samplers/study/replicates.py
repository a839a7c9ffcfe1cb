"""Finds the results that were measured at the same settings."""

import numpy as np

from ..common.arrays import Array
from ..record.record import Record
from ..record.results import Results

SAME_SETTING = 1e-11  # the largest difference between replicates, as a share of a parameter's range


def results_at(record: Record, row: Array) -> Results:
    """Return the results that have the settings of this row (1, width)."""
    box = record.space.box
    rows = box.canonical(record.told.rows)
    row = box.canonical(row)
    is_near = np.all(np.abs(box.to_unit(rows) - box.to_unit(row)) < SAME_SETTING, axis=1)
    # A parameter that is fixed now has no unit coordinate, but earlier results may have other values of it.
    is_fixed = box.low == box.high
    has_same_fixed = np.all(rows[:, is_fixed] == row[:, is_fixed], axis=1)
    return record.told[is_near & has_same_fixed]

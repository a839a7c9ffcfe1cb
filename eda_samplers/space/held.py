"""Values that some parameters are held at."""

import numpy as np

from ..common.arrays import Array
from .box import Box
from .grids import label_of
from .rounding import is_rounded_from


class HeldValues:
    """Tells which rows of a box have some values.

    Args:
        row: The values, with NaN for the other parameters. (1, width)
    """

    def __init__(self, box: Box, row: Array) -> None:
        self.box = box
        self.row = row
        self.is_held = ~np.isnan(row[0])
        self._values = row[0, self.is_held]
        self._tolerances = box.tolerance(np.nan_to_num(row))[0, self.is_held]

    def check_conditions(self) -> None:
        """Raise a ValueError if a held value rules out a held parameter with a `when`, directly or through others."""
        box = self.box
        needed_by = {column: column for column in np.flatnonzero(self.is_held & box.declares_condition).tolist()}
        for condition in reversed(box.conditions):
            if condition.column not in needed_by or condition.values is None:
                continue
            held = needed_by[condition.column]
            parent = condition.parent
            needed_by.setdefault(parent, held)
            if self.is_held[parent] and not condition.passes(self.row[:, parent])[0]:
                wanted = " or ".join(repr(label_of(box.labellers[parent], value)) for value in condition.values)
                given = label_of(box.labellers[parent], self.row[0, parent].item())
                requirement = f"{box.names[held]} exists only when {box.names[parent]} is {wanted}"
                raise ValueError(f"fixed: {requirement}, but that is fixed at {given!r}")

    def are_in(self, rows: Array) -> Array:
        """Return which rows have these values, up to rounding.

        A parameter with a `when` must be active. One that is inactive only by an inferred condition may be absent.
        """
        matches = is_rounded_from(rows[:, self.is_held], self._values, self._tolerances)
        if self.box.conditions:
            is_active = self.box.active(rows)[:, self.is_held]
            matches = np.where(is_active, matches, ~self.box.declares_condition[self.is_held])
        return np.all(matches, axis=1)

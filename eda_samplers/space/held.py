"""Values that some parameters are held at."""

import numpy as np

from ..common.arrays import Array
from .box import Box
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

    def are_in(self, rows: Array) -> Array:
        """Return which rows have these values, up to rounding.

        A parameter with a `when` must be active. One that is inactive only by an inferred condition may be absent.
        """
        matches = is_rounded_from(rows[:, self.is_held], self._values, self._tolerances)
        if self.box.conditions:
            is_active = self.box.active(rows)[:, self.is_held]
            matches = np.where(is_active, matches, ~self.box.declares_condition[self.is_held])
        return np.all(matches, axis=1)

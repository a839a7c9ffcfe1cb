"""The user's view of every evaluation."""

import math
import os
from typing import TYPE_CHECKING, Any

from ..common.arrays import Array
from ..common.extras import needs_extra
from ..record.columns import columns_of, write_csv
from ..record.record import Record
from ..storage.pickles import from_state, to_state

if TYPE_CHECKING:
    import pandas


class History:
    """Every evaluation in the order told. Each attribute is a copy."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def __len__(self) -> int:
        return len(self._record.told)

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._record, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record = from_state(state, "TAMEDA")[0]

    @property
    def ids(self) -> Array:
        """A number from 1 up, given to a point when it is asked for or, if it never was, when it is told."""
        return self._record.told.ids.copy()

    @property
    def x(self) -> Any:
        """The points: an array of shape (n, D), or a list of dicts."""
        return self._record.space.to_points(self._record.told.rows)

    @property
    def values(self) -> Array:
        """The values, with NaN for a failure; with several objectives, a column for each."""
        values = self._record.told.values
        return (values[:, 0] if values.shape[1] == 1 else values).copy()

    @property
    def stderr(self) -> Array:
        """The standard errors in the shape of `values`, with NaN where none was told."""
        errors = self._record.told.errors
        return (errors[:, 0] if errors.shape[1] == 1 else errors).copy()

    @property
    def constraints(self) -> Array:
        """Shape (n, number of constraints), with NaN where none were told."""
        return self._record.told.constraints.copy()

    @property
    def excluded(self) -> dict[int, str]:
        """By id, why a result lies outside the space, and so cannot become the best."""
        return self._record.exclusions(self._record.told)

    def to_frame(self) -> "pandas.DataFrame":
        """A data frame with the columns id, one per parameter, value, and one per constraint."""
        with needs_extra("pandas"):
            import pandas
        return pandas.DataFrame(columns_of(self._record, absent=math.nan))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of `to_frame` as a CSV file that is safe to open in a spreadsheet."""
        with open(path, "w", newline="", encoding="utf-8") as file:
            write_csv(file, columns_of(self._record))

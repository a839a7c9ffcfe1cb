"""The user's view of every evaluation."""

import math
import os
from typing import TYPE_CHECKING, Any, Generic

from ..common.arrays import Array
from ..common.extras import needs_extra
from ..common.types import PointsT
from ..record.columns import columns_of, write_csv
from ..record.record import Record
from ..storage.pickles import from_state, to_state
from .outputs import find_output, outcomes_of

if TYPE_CHECKING:
    import pandas


class History(Generic[PointsT]):
    """Every evaluation of a run, in the order told. Get it from `optimizer.history`.

    It is a live view, so it also shows results that are told later. `len(history)` is their number, n. Each
    attribute is a copy, and changing it changes nothing in the run.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    def __len__(self) -> int:
        return len(self._record.told)

    def __getitem__(self, name: str) -> Array:
        """Return one of the `outcomes` by its name. Raises KeyError if the run has none of that name."""
        if not isinstance(name, str):
            raise TypeError(f"a history is indexed by the name of an outcome, got {name!r}")
        try:
            return self._measured(find_output(self._record, name).outcome)
        except ValueError:
            raise KeyError(f"unknown outcome {name!r}; expected one of {list(self.outcomes)}") from None

    def __contains__(self, name: object) -> bool:
        return name in self.outcomes

    def _measured(self, outcome: str) -> Array:
        return self._record.told.outcomes.select([outcome]).values[:, 0].copy()

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._record, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record = from_state(state, "TAMEDA")[0]

    @property
    def ids(self) -> Array:
        """The id of each result (n,). Points are numbered from 1 as they are asked for, or else as they are told."""
        return self._record.told.ids.copy()

    @property
    def x(self) -> PointsT:
        """The points, as an array (n, D) for a list of bounds, or as a list of dicts for a dict of bounds."""
        return self._record.space.to_points(self._record.told.rows)

    @property
    def values(self) -> Array:
        """The values (n,), with NaN for a failure. Several objectives have a column each (n, objectives)."""
        return _per_objective(self._record.told.values)

    @property
    def outcomes(self) -> dict[str, Array]:
        """Each outcome (n,) by its name, whether a goal uses it or not. NaN means failed or not measured.

        `history[name]` gives one of them. An unnamed objective is called "value".
        """
        return {output.name: self._measured(output.outcome) for output in outcomes_of(self._record)}

    @property
    def stderr(self) -> Array:
        """The standard errors in the shape of `values`, with NaN where none was told."""
        return _per_objective(self._record.told.errors)

    @property
    def constraints(self) -> Array:
        """The constraints (n, constraints), each of which is met at zero or below, with NaN where none were told."""
        return self._record.told.constraints.copy()

    @property
    def excluded(self) -> dict[int, str]:
        """The results that lie outside the space and so cannot become the best, as a reason for each id."""
        return self._record.exclusions(self._record.told)

    def to_frame(self) -> "pandas.DataFrame":
        """Return the results as a table.

        Returns:
            A data frame with a row for each result. It has a column for the id, and one for each parameter, objective
            and constraint. Standard errors and further outcomes have columns too, if any were told.

        Raises:
            ImportError: If pandas is not installed.
        """
        with needs_extra("pandas"):
            import pandas
        return pandas.DataFrame(columns_of(self._record, absent=math.nan))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of `to_frame` as a CSV file that is safe to open in a spreadsheet.

        Args:
            path: The file to write. If it exists, it is replaced.

        Raises:
            OSError: If the file cannot be written.
        """
        with open(path, "w", newline="", encoding="utf-8") as file:
            write_csv(file, columns_of(self._record))


def _per_objective(columns: Array) -> Array:
    """Return a copy of an array (n, objectives), without its second axis if there is one objective."""
    if columns.shape[1] == 1:
        return columns[:, 0].copy()
    return columns.copy()

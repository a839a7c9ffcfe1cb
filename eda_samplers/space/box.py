"""The parameters' box, and the three forms of a point in it.

- A *point* is what users see: an array, or a dict if the parameters have names.
- A *row* holds one float per parameter, with a category as its index. The history and the pending points are rows.
- *Unit* coordinates are what algorithms see: the parameters that are not fixed, each scaled to [0, 1]. Every value of
  a discrete parameter owns a cell of that interval.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_frame
from .parameters import Categorical, Float, Int, Ordinal, Parameter

MAX_PARAMETERS = 2000
RELATIVE_ROUNDING = 5.1e-6  # six significant digits
ABSOLUTE_ROUNDING = 5.1e-7  # six decimals


class Box:
    """`retired` has, by name, the choices that a categorical parameter has lost. Their indices follow the others'."""

    def __init__(self, description: Any, retired: Mapping[str, Sequence[Any]] | None = None) -> None:
        self.named = isinstance(description, Mapping)
        entries = _entries(description)
        self.names = list(entries)
        self.parameters = [_parameter(name, entry, self.named) for name, entry in entries.items()]
        self.width = len(self.names)
        low, high, step, levels = np.array([_grid(parameter) for parameter in self.parameters]).T.copy()
        self.low, self.high, self.step = low, high, step
        self.size = math.prod(map(int, levels)) if np.isfinite(levels).all() else math.inf
        self.log = np.array([getattr(parameter, "log", False) for parameter in self.parameters])
        self._stepped, self._logs = np.flatnonzero(step > 0), np.flatnonzero(self.log)
        self._decimal_scale = np.array([_decimal_scale(low[i], high[i], step[i]) for i in self._stepped])

        self.retired = {name: tuple(labels) for name, labels in (retired or {}).items() if labels}
        self.labellers = [
            Categorical([*each.choices, *self.retired[name]])
            if isinstance(each, Categorical) and name in self.retired
            else each
            for name, each in zip(self.names, self.parameters, strict=True)
        ]
        self.is_category = np.array(
            [isinstance(each, Categorical) and not isinstance(each, Ordinal) for each in self.parameters]
        )
        self._all_levels = levels
        self.set_free(np.flatnonzero(low < high))

    def set_free(self, columns: Array) -> None:
        """Choose the parameters that have unit coordinates."""
        low, high, step = self.low, self.high, self.step
        start = np.where(self.log, np.maximum(low - step / 2, low / 2), low - step / 2)
        self.free = columns
        self.dimension = len(self.free)
        self._origin = self._warp(start)[self.free]
        self._span = np.maximum(self._warp(high + step / 2)[self.free] - self._origin, 5e-324)
        # These three describe unit coordinates.
        self.levels = self._all_levels[self.free]
        self.discrete = np.isfinite(self.levels)
        self.categorical = self.is_category[self.free]

    def contains(self, other: "Box") -> bool:
        """Whether it has all the ranges and choices of a box with the same names."""

        def holds(ours: Any, theirs: Any) -> bool:
            if isinstance(ours, Categorical) and isinstance(theirs, Categorical):
                return all(choice in ours for choice in theirs.choices)
            return (
                hasattr(ours, "low") and hasattr(theirs, "low") and ours.low <= theirs.low and theirs.high <= ours.high
            )

        return all(map(holds, self.parameters, other.parameters))

    def _warp(self, rows: Array) -> Array:
        if len(self._logs):
            rows = rows.copy()
            rows[..., self._logs] = np.log(np.maximum(rows[..., self._logs], 5e-324))
        return rows

    def to_unit(self, rows: Array) -> Array:
        warped = self._warp(rows)
        return ((warped if self.dimension == self.width else warped[:, self.free]) - self._origin) / self._span

    def from_unit(self, unit: Array) -> Array:
        """The nearest rows in the box and on its grid."""
        rows = self._origin + unit * self._span
        if self.dimension < self.width:
            free_columns, rows = rows, np.tile(self._warp(self.low), (len(unit), 1))
            rows[:, self.free] = free_columns
        if len(self._logs):
            logs, low, high = rows[:, self._logs], self.low[self._logs], self.high[self._logs]
            inner = np.exp(np.minimum(logs, np.log(high)))
            rows[:, self._logs] = np.where(logs <= np.log(low), low, np.where(logs >= np.log(high), high, inner))
        return self.nearest(rows)

    def unrounded(self, column: int, unit: Array) -> Array:
        """One free parameter's values at these unit coordinates, neither rounded nor moved into the bounds."""
        coordinate = self.free.searchsorted(column)
        warped = self._origin[coordinate] + unit * self._span[coordinate]
        return np.exp(warped) if self.log[column] else warped

    def snap(self, unit: Array) -> Array:
        """Unit points moved into the cube and onto the grid of each discrete parameter."""
        return self.to_unit(self.from_unit(unit)) if len(self._stepped) else unit.clip(0, 1)

    def nearest(self, rows: Array) -> Array:
        """Rows moved into the bounds and onto the grid of each discrete parameter."""
        rows = np.minimum(np.maximum(rows, self.low), self.high)
        if len(self._stepped):
            low, high, step = self.low[self._stepped], self.high[self._stepped], self.step[self._stepped]
            grid, scale = low + step * np.rint((rows[:, self._stepped] - low) / step), self._decimal_scale
            # Three steps of 0.1 are 0.3, not 0.30000000000000004.
            grid = np.where(scale > 0, np.rint(grid * scale) / np.maximum(scale, 1), grid)
            rows[:, self._stepped] = grid.clip(low, high) + 0.0
        return rows

    def to_points(self, rows: Array) -> Any:
        if not self.named:
            return rows.copy()
        return [dict(zip(self.names, self.labels(row), strict=True)) for row in rows]

    def labels(self, row: Array) -> list[Any]:
        """A row as Python floats, integers and category labels."""
        return [_label(parameter, value) for parameter, value in zip(self.labellers, row.tolist(), strict=True)]

    def beyond_rounding(self, rows: Array) -> Array:
        """Which entries are further from a valid value than rounding to six digits explains."""
        valid = self.nearest(rows)
        slack = ABSOLUTE_ROUNDING * np.minimum(np.where(self.step > 0, self.step, self.high - self.low), 1)
        with np.errstate(over="ignore", invalid="ignore"):
            close = np.abs(rows - valid) <= RELATIVE_ROUNDING * np.abs(valid) + slack
            return ~(close | (rows == valid.round(6)))

    def expected(self, column: int) -> str:
        parameter = self.parameters[column]
        if isinstance(parameter, Categorical):
            return f"one of {list(parameter.choices)!r:.500}"
        kind = "a whole number" if isinstance(parameter, Int) else "a number"
        in_steps = parameter.step is not None and not (isinstance(parameter, Int) and parameter.step == 1)
        steps = f" in steps of {parameter.step}" if in_steps else ""
        return f"{kind} within the bounds [{parameter.low}, {parameter.high}]{steps}"


def _entries(description: Any) -> dict[str, Any]:
    if hasattr(description, "lb") and hasattr(description, "ub"):
        description = np.column_stack(np.broadcast_arrays(description.lb, description.ub))
    if isinstance(description, np.ndarray) or is_frame(description):
        description = np.asarray(description).tolist()
    if not isinstance(description, Mapping | Sequence) or isinstance(description, str):
        raise TypeError(f"bounds must be a list of (low, high) pairs or a dict of parameters, got {description!r:.80}")
    if not 0 < len(description) <= MAX_PARAMETERS:
        raise ValueError(f"bounds must have 1 to {MAX_PARAMETERS} parameters (dimensions), got {len(description)}")
    if not isinstance(description, Mapping):
        return {f"x[{index}]": entry for index, entry in enumerate(description)}
    for name in description:
        if not isinstance(name, str):
            raise TypeError(f"bounds: a parameter's name must be a string, got {name!r}")
    return dict(description)


def _parameter(name: str, entry: Any, named: bool) -> Parameter:
    if isinstance(entry, Categorical) and not named:
        raise TypeError(f"bounds of {name}: a Categorical needs named parameters, so pass a dict")
    if isinstance(entry, Parameter):
        return entry
    if not isinstance(entry, tuple | list | np.ndarray) or len(entry) != 2:
        raise ValueError(f"bounds of {name}: expected a (low, high) pair, Float, Int or Categorical, got {entry!r}")
    if all(isinstance(end, bool | np.bool_) for end in entry):
        if not named:
            raise TypeError(f"bounds of {name}: {entry!r} is not a range; use Int(0, 1), or a dict with a Categorical")
        return Categorical(dict.fromkeys(entry))
    try:
        return Float(*entry)
    except (TypeError, ValueError) as error:
        raise ValueError(f"bounds of {name}: {str(error).removeprefix('Float: ')}") from None


def _grid(parameter: Parameter) -> tuple[float, float, float, float]:
    """The lowest and highest value, the step (0 if there is none) and the number of values."""
    if isinstance(parameter, Categorical):
        return 0.0, len(parameter.choices) - 1, 1, len(parameter.choices)
    low, high, step = parameter.low, parameter.high, parameter.step
    if step is None:
        return low, high, 0, math.inf if low < high else 1
    steps = math.floor((high - low) / step + 1e-9)
    return float(low), min(high, float(Decimal(str(low)) + steps * Decimal(str(step)))), step, steps + 1


def _decimal_scale(low: float, high: float, step: float) -> float:
    """The power of ten that makes every grid value whole, or 0 if a float cannot hold them so."""
    decimals = max(0, *(-int(Decimal(str(number)).normalize().as_tuple().exponent) for number in (low, step)))
    return 10.0**decimals if decimals <= 22 and max(abs(low), abs(high)) * 10.0**decimals < 1e15 else 0.0


def _label(parameter: Parameter, value: float) -> Any:
    if isinstance(parameter, Categorical):
        return parameter.choices[int(value)]
    return int(value) if isinstance(parameter, Int) and value.is_integer() else value

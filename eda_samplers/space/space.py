"""The search space, and the three forms of a point in it.

- A *point* is what users see: an array, or a dict if the parameters have names.
- A *row* holds one float per parameter, with a category as its index. The history and the pending points are rows.
- *Unit* coordinates are what algorithms see: the parameters that are not fixed, each scaled to [0, 1]. Every value of
  a discrete parameter owns a cell of that interval.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..common.arrays import Array
from .parameters import Categorical, Float, Int, Parameter

MAX_PARAMETERS = 2000
RELATIVE_ROUNDING = 5.1e-6  # six significant digits
ABSOLUTE_ROUNDING = 5.1e-7  # six decimals


class Space:
    def __init__(self, description: Any) -> None:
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

        start = np.where(self.log, np.maximum(low - step / 2, low / 2), low - step / 2)
        self.free = np.flatnonzero(low < high)
        self.dimension = len(self.free)
        self._origin = self._warp(start)[self.free]
        self._span = np.maximum(self._warp(high + step / 2)[self.free] - self._origin, 5e-324)
        # These three describe unit coordinates.
        self.levels = levels[self.free]
        self.discrete = np.isfinite(self.levels)
        self.categorical = np.array([isinstance(self.parameters[i], Categorical) for i in self.free], dtype=bool)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Everything else follows from the parameters, in whichever version they were pickled."""
        parameters = state["parameters"]
        Space.__init__(self, dict(zip(state["names"], parameters, strict=True)) if state["named"] else parameters)

    def _warp(self, rows: Array) -> Array:
        if len(self._logs):
            rows = rows.copy()
            rows[..., self._logs] = np.log(rows[..., self._logs])
        return rows

    def to_unit(self, rows: Array) -> Array:
        warped = self._warp(rows)
        return ((warped if self.dimension == self.width else warped[:, self.free]) - self._origin) / self._span

    def from_unit(self, unit: Array) -> Array:
        """The nearest valid rows."""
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
        return [_label(parameter, value) for parameter, value in zip(self.parameters, row.tolist(), strict=True)]

    def to_rows(self, points: Any, argument: str = "x") -> tuple[Array, bool]:
        """Check one point or several, and return their rows and whether it was a single point."""
        rows, single = self._read_dicts(points, argument) if self.named else self._read_array(points, argument)
        valid = self.nearest(rows)
        if (valid != rows).any():
            for index, column in np.argwhere(self.beyond_rounding(rows))[:1]:
                where = argument if single else f"point {index} of {argument}"
                got = rows[index, column].item()
                raise ValueError(f"{where}: {self.names[column]} must be {self.expected(column)}, got {got!r}")
        return valid, single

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
            return f"one of {list(parameter.choices)!r}"
        kind = "a whole number" if isinstance(parameter, Int) else "a number"
        in_steps = parameter.step is not None and not (isinstance(parameter, Int) and parameter.step == 1)
        steps = f" in steps of {parameter.step}" if in_steps else ""
        return f"{kind} within the bounds [{parameter.low}, {parameter.high}]{steps}"

    def _read_array(self, points: Any, argument: str) -> tuple[Array, bool]:
        try:
            array = np.asarray(points)
        except ValueError:
            array = np.array("ragged")
        if array.shape == (0,):
            return np.empty((0, self.width)), False
        if array.dtype.kind in "fiub" and array.ndim <= 2 and (array.shape or (1,))[-1] == self.width:
            return array.astype(float).reshape(-1, self.width), array.ndim < 2
        got = f"shape {array.shape}" if array.dtype.kind in "fiub" else f"{points!r:.80}"
        raise ValueError(f"{argument} must be numbers of shape ({self.width},) or (n, {self.width}), got {got}")

    def _read_dicts(self, points: Any, argument: str) -> tuple[Array, bool]:
        single = isinstance(points, Mapping)
        dicts = [points] if single else points
        if not isinstance(dicts, Sequence) or not all(isinstance(point, Mapping) for point in dicts):
            raise TypeError(f"{argument} must be a dict with keys {self.names}, or a list of them, got {points!r:.80}")
        rows, names = np.empty((len(dicts), self.width)), set(self.names)
        for index, point in enumerate(dicts):
            where = argument if single else f"point {index} of {argument}"
            for name in sorted(names ^ set(point), key=str)[:1]:
                problem = "lacks the parameter" if name in names else "has the unknown parameter"
                raise ValueError(f"{where} {problem} {name!r}; expected {self.names}")
            rows[index] = [self._number(column, point[name], where) for column, name in enumerate(self.names)]
        return rows, single

    def _number(self, column: int, value: Any, where: str) -> float:
        parameter = self.parameters[column]
        try:
            if isinstance(parameter, Categorical):
                return parameter.index(value)
            if isinstance(value, Real):
                return float(value)
        except (ValueError, OverflowError):
            pass
        raise ValueError(f"{where}: {self.names[column]} must be {self.expected(column)}, got {value!r}")


def _entries(description: Any) -> dict[str, Any]:
    if hasattr(description, "lb") and hasattr(description, "ub"):
        description = np.column_stack(np.broadcast_arrays(description.lb, description.ub))
    if isinstance(description, np.ndarray):
        description = description.tolist()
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
    return int(value) if isinstance(parameter, Int) else value

"""The parameters' box, and the three forms of a point in it.

- A *point* is what users see: an array, or a dict if the parameters have names.
- A *row* holds one float per parameter, with a category as its index. The history and the pending points are rows.
  An inactive parameter is absent from a point, and has its `resting` value in a row.
- *Unit* coordinates are what algorithms see: the parameters that are not fixed, each scaled to [0, 1]. Every value of
  a discrete parameter owns a cell of that interval.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_frame, is_missing, to_floats
from .conditions import Condition, parents_first
from .parameters import Categorical, Float, Int, OrderedChoices, Ordinal, Parameter
from .rounding import tolerance

MAX_PARAMETERS = 2000


class Box:
    """The parameters, with their grids and their conditions.

    Args:
        retired: By name, the choices that a categorical parameter has lost. Their indices follow the others'.
        inferred: Conditions that were learned from a study's trials, beside those that the parameters declare.
    """

    def __init__(
        self,
        description: Any,
        retired: Mapping[str, Sequence[Any]] | None = None,
        inferred: Sequence[Condition] = (),
    ) -> None:
        self.named = isinstance(description, Mapping)
        entries = _entries(description)
        self.names = list(entries)
        self.parameters = [_parameter(name, entry, self.named) for name, entry in entries.items()]
        self.width = len(self.names)
        low, high, step, levels = np.array([_grid(parameter) for parameter in self.parameters]).T.copy()
        self.low, self.high, self.step = low, high, step
        self.size = math.prod(map(int, levels)) if np.isfinite(levels).all() else math.inf
        self.log = np.array([getattr(parameter, "log", False) for parameter in self.parameters])
        self._ordinals = {
            column: np.array(each.levels, float)
            for column, each in enumerate(self.parameters)
            if isinstance(each, Ordinal)
        }
        self._stepped = np.setdiff1d(np.flatnonzero(step > 0), list(self._ordinals)).astype(int)
        self._logs = np.flatnonzero(self.log)
        self._decimal_scale = np.array([_decimal_scale(low[i], high[i], step[i]) for i in self._stepped])

        self.retired = {name: tuple(labels) for name, labels in (retired or {}).items() if labels}
        self.labellers = [
            Categorical([*each.choices, *self.retired[name]])
            if isinstance(each, Categorical) and name in self.retired
            else each
            for name, each in zip(self.names, self.parameters, strict=True)
        ]
        self.is_category = np.array(
            [isinstance(each, Categorical) and not isinstance(each, OrderedChoices) for each in self.parameters]
        )
        self._all_levels = levels
        self.set_free(np.flatnonzero(low < high))
        self.resting = Box.from_unit(self, np.full((1, self.dimension), 0.5))[0]
        self.conditions = parents_first([*self._declared_conditions(), *inferred], self.names)
        self.is_conditional = np.isin(np.arange(self.width), [each.column for each in self.conditions])

    def _declared_conditions(self) -> Iterator[Condition]:
        for column, parameter in enumerate(self.parameters):
            where = f"when of {self.names[column]}"
            if parameter.when and not self.named:
                raise TypeError(f"{where}: a condition needs named parameters, so pass a dict")
            for name, given in (parameter.when or {}).items():
                parent = self.column_of(name, where)
                if self.is_continuous[parent]:
                    raise ValueError(f"{where}: {name} is continuous, so it needs a step to be in a condition")
                yield Condition(column, parent, tuple(self.read_values(parent, given, where).tolist()))

    @property
    def is_continuous(self) -> Array:
        return (self.step == 0) & (self.low < self.high)

    def active(self, rows: Array) -> Array:
        """Which parameters each row has. (n, width)"""
        active = np.ones(rows.shape, bool)
        for each in self.conditions:
            active[:, each.column] &= active[:, each.parent] & each.passes(rows[:, each.parent])
        return active

    @cached_property
    def branches(self) -> Array:
        """The sets of free parameters that points have, as far as a sample shows them. (branches, width)"""
        rows = Box.from_unit(self, np.random.default_rng(0).random((200 if self.conditions else 1, self.dimension)))
        return np.unique(self.active(rows) & (self.low < self.high), axis=0)

    def canonical(self, rows: Array) -> Array:
        """Rows with each inactive parameter at rest, so that equal points have equal rows."""
        return np.where(self.active(rows), rows, self.resting) if self.conditions else rows

    def column_of(self, key: Any, argument: str) -> int:
        if isinstance(key, int | np.integer) and 0 <= key < self.width:
            return int(key)
        if key not in self.names:
            raise ValueError(f"{argument}: unknown parameter {key!r}; expected one of {self.names!r:.500}")
        return self.names.index(key)

    def read_setting(self, column: int, value: Any, where: str) -> float:
        """One entry of a row. A number may be outside the bounds."""
        parameter = self.labellers[column]
        try:
            if not isinstance(parameter, Categorical):
                return value if type(value) is float else to_floats(value).item()
            # In a data frame, None becomes NaN or NA.
            is_none = is_missing(value) or (isinstance(value, float) and value != value)
            return parameter.index(None if is_none and None in parameter else value)
        except (ValueError, TypeError):
            raise ValueError(f"{where}: {self.names[column]} must be {self.expected(column)}, got {value!r}") from None

    def read_values(self, column: int, given: Any, where: str) -> Array:
        """One value or a list of them, each as the step that it names. A retired choice is still known."""
        labeller = self.labellers[column]
        is_choice = isinstance(labeller, Categorical) and given in labeller
        values = list(given) if isinstance(given, list | tuple) and not is_choice else [given]
        rows = np.tile(self.low, (len(values), 1))
        rows[:, column] = [self.read_setting(column, value, where) for value in values]
        return self.unrounded_rows(rows)[:, column]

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
        self._uneven = {
            int(self.free.searchsorted(column)): self.coordinates(column, levels)
            for column, levels in self._ordinals.items()
            if column in self.free
        }

    def coordinates(self, column: int, values: Array) -> Array:
        """The unit coordinates of these values of one free parameter."""
        coordinate = self.free.searchsorted(column)
        return ((np.log(values) if self.log[column] else values) - self._origin[coordinate]) / self._span[coordinate]

    def grid(self, column: int, most: float = math.inf) -> Array:
        """The values of a discrete or fixed parameter, or the first `most` of them."""
        count = int(min(self._all_levels[column], most))
        if column in self._ordinals:
            return self._ordinals[column][:count]
        return self.low[column] + self.step[column] * np.arange(count)

    def from_quantiles(self, quantiles: Array) -> Array:
        """Unit points, from coordinates in which every level of an `Ordinal` has an equally wide cell."""
        unit = quantiles.copy() if self._uneven else quantiles
        for coordinate, places in self._uneven.items():
            unit[:, coordinate] = places[(quantiles[:, coordinate] * len(places)).astype(int).clip(0, len(places) - 1)]
        return unit

    def to_quantiles(self, unit: Array) -> Array:
        """The inverse of `from_quantiles`."""
        quantiles = unit.copy() if self._uneven else unit
        for coordinate, places in self._uneven.items():
            quantiles[:, coordinate] = (_nearest_place(places, unit[:, coordinate]) + 0.5) / len(places)
        return quantiles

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
        return self.to_unit(self.from_unit(unit)) if self.discrete.any() else unit.clip(0, 1)

    def nearest(self, rows: Array) -> Array:
        """Rows moved into the bounds and onto the grid of each discrete parameter."""
        rows = np.minimum(np.maximum(rows, self.low), self.high)
        if len(self._stepped):
            low, high, step = self.low[self._stepped], self.high[self._stepped], self.step[self._stepped]
            grid, scale = low + step * np.rint((rows[:, self._stepped] - low) / step), self._decimal_scale
            # Three steps of 0.1 are 0.3, not 0.30000000000000004.
            grid = np.where(scale > 0, np.rint(grid * scale) / np.maximum(scale, 1), grid)
            rows[:, self._stepped] = grid.clip(low, high) + 0.0
        for column, levels in self._ordinals.items():
            warp: Any = np.log if self.log[column] else np.positive
            rows[:, column] = levels[_nearest_place(warp(levels), warp(rows[:, column]))]
        return rows

    def to_points(self, rows: Array) -> Any:
        return self.to_dicts(rows) if self.named else rows.copy()

    def to_dicts(self, rows: Array) -> list[dict[str, Any]]:
        """Each row's active parameters, by name."""
        points = [dict(zip(self.names, self.labels(row), strict=True)) for row in rows]
        for index, column in np.argwhere(~self.active(rows)).tolist() if self.conditions else ():
            del points[index][self.names[column]]
        return points

    def labels(self, row: Array) -> list[Any]:
        """A row as Python floats, integers and category labels."""
        return [_label(parameter, value) for parameter, value in zip(self.labellers, row.tolist(), strict=True)]

    def tolerance(self, rows: Array, by_hand: bool = False) -> Array:
        """How far each entry may be from the setting that it stands for; see `rounding`."""
        ranges = np.where(self.low < self.high, self.high - self.low, np.abs(self.low))
        scales = np.where(self.step > 0, np.minimum(ranges, 10 * self.step), ranges)
        return tolerance(rows, np.where(self.log, np.minimum(scales, np.abs(rows)), scales), by_hand)

    def beyond_rounding(self, rows: Array) -> Array:
        """Which entries are further from a valid value than rounding explains."""
        valid = self.nearest(rows)
        beyond = valid != rows
        some = beyond.any(1)
        with np.errstate(over="ignore", invalid="ignore"):
            beyond[some] = ~(np.abs(rows - valid)[some] <= self.tolerance(rows[some], by_hand=True))
        return beyond | ~np.isfinite(rows)

    def unrounded_rows(self, rows: Array) -> Array:
        """Rows with what rounding did to a bound or a step undone. Other entries stay as they are."""
        return np.where(self.beyond_rounding(rows), rows, self.nearest(rows))

    def expected(self, column: int) -> str:
        parameter = self.parameters[column]
        if isinstance(parameter, Categorical):
            return f"one of {list(parameter.choices)!r:.500}"
        if isinstance(parameter, Ordinal):
            return f"one of {list(parameter.levels)!r:.500}"
        kind = "a whole number" if isinstance(parameter, Int) else "a number"
        in_steps = parameter.step is not None and not (isinstance(parameter, Int) and parameter.step == 1)
        steps = f" in steps of {parameter.step}" if in_steps else ""
        return f"{kind} within the bounds [{parameter.low}, {parameter.high}]{steps}"


def _nearest_place(ascending: Array, numbers: Array) -> Array:
    return (ascending[:-1] / 2 + ascending[1:] / 2).searchsorted(numbers)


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
        raise ValueError(f"bounds of {name}: expected a (low, high) pair or a parameter such as Float, got {entry!r}")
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
    if isinstance(parameter, Ordinal):
        return low, high, parameter.step, len(parameter.levels)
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
    if isinstance(parameter, Ordinal):
        return next((level for level in parameter.levels if level == value), value)
    return int(value) if isinstance(parameter, Int) and value.is_integer() else value

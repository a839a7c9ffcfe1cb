"""The parameters' box, and the three forms of a point in it.

- A *point* is what users see: an array, or a dict if the parameters have names.
- A *row* holds one float per parameter, with a category as its index. The history and the pending points are rows.
  An inactive parameter is absent from a point, and has its `resting` value in a row.
- *Unit* coordinates are what algorithms see: the parameters that are not fixed, each scaled to [0, 1]. Every value of
  a discrete parameter owns a cell of that interval.
"""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_missing, to_floats
from .conditions import Condition, parents_first
from .description import read_parameters
from .grids import decimal_scale, expected_values, grid_of, label_of, nearest_places
from .parameters import Categorical, OrderedChoices, Ordinal, Parameter, with_retired
from .rounding import tolerance

SMALLEST_POSITIVE = math.ulp(0)
BRANCH_DRAWS = 200
TOLERANCE_STEPS = 10  # rounding is judged against a range of at most so many steps


class Box:
    """The parameters, with their grids and their conditions.

    Args:
        description: A list of parameters, or a dict of them by name.
        retired: By name, the choices that a categorical parameter has lost. Their indices follow the others'.
        inferred: Conditions that were learned from a study's trials, beside those that the parameters declare.
        retired_descriptors: By name, the descriptors that the retired choices had.

    Attributes:
        width: The number of parameters. `low`, `high`, `step`, `log` and the `is_` masks have an entry for each.
        size: The number of points, which is infinite if a parameter is continuous.
        labellers: The parameters, with their retired choices too.
        free: The columns that have a unit coordinate.
        dimension: Their number. `levels`, `discrete` and `categorical` have an entry for each.
    """

    def __init__(
        self,
        description: Any,
        retired: Mapping[str, Sequence[Any]] | None = None,
        inferred: Sequence[Condition] = (),
        retired_descriptors: Mapping[str, Array] | None = None,
    ) -> None:
        parameters = read_parameters(description)
        self.named = isinstance(description, Mapping)
        self.names = list(parameters)
        self.parameters = list(parameters.values())
        self.width = len(parameters)
        self.retired = {name: tuple(labels) for name, labels in (retired or {}).items() if labels}
        self.labellers = self._with_retired(retired_descriptors or {})
        self.is_category = np.array([_is_category(parameter) for parameter in self.parameters])
        self._set_grids()
        self.set_free(np.flatnonzero(self.low < self.high))
        self.size = self.grid_size()
        self.resting = Box.from_unit(self, np.full((1, self.dimension), 0.5))[0]
        self.conditions = parents_first([*self._declared_conditions(), *inferred], self.names)
        self.is_conditional = np.isin(np.arange(self.width), [each.column for each in self.conditions])

    def _with_retired(self, descriptors: Mapping[str, Array]) -> list[Parameter]:
        labellers = list(self.parameters)
        for column, (name, parameter) in enumerate(zip(self.names, self.parameters, strict=True)):
            if isinstance(parameter, Categorical) and name in self.retired:
                labellers[column] = with_retired(parameter, self.retired[name], descriptors.get(name))
        return labellers

    def descriptors(self, column: int) -> Array | None:
        """Return a parameter's descriptors, if it has any. The rows of its retired choices come last."""
        labeller = self.labellers[column]
        return labeller.descriptors if isinstance(labeller, Categorical) else None

    def _set_grids(self) -> None:
        grids = [grid_of(parameter) for parameter in self.parameters]
        self.low = np.array([grid.low for grid in grids], float)
        self.high = np.array([grid.high for grid in grids], float)
        self.step = np.array([grid.step for grid in grids], float)
        self._all_levels = np.array([grid.levels for grid in grids], float)
        self.log = np.array([getattr(parameter, "log", False) for parameter in self.parameters])
        self._logs = np.flatnonzero(self.log)
        self._ordinals = {
            column: np.array(parameter.levels, float)
            for column, parameter in enumerate(self.parameters)
            if isinstance(parameter, Ordinal)
        }
        self._stepped = np.setdiff1d(np.flatnonzero(self.step > 0), list(self._ordinals)).astype(int)
        self._decimal_scale = np.array(
            [decimal_scale(self.low[column], self.high[column], self.step[column]) for column in self._stepped]
        )

    def set_free(self, columns: Array) -> None:
        """Choose the parameters that have unit coordinates."""
        # The cells of a discrete parameter reach half a step beyond its bounds.
        start = self.low - self.step / 2
        start = np.where(self.log, np.maximum(start, self.low / 2), start)
        end = self.high + self.step / 2
        self.free = columns
        self.dimension = len(columns)
        self._origin = self._warp(start)[columns]
        self._span = np.maximum(self._warp(end)[columns] - self._origin, SMALLEST_POSITIVE)
        self.levels = self._all_levels[columns]
        self.discrete = np.isfinite(self.levels)
        self.categorical = self.is_category[columns]
        self._uneven = {
            int(columns.searchsorted(column)): self.coordinates(column, levels)
            for column, levels in self._ordinals.items()
            if column in columns
        }

    def pinned(self, held: Array) -> Self:
        """Return a copy in which each parameter has only its value in this row (1, width), unless that is NaN.

        The copy reads rows as this box does: it has the same choices, conditions and resting values.
        """
        box = copy.copy(self)
        Box._pin(box, held[0])
        return box

    def _pin(self, values: Array) -> None:
        is_held = ~np.isnan(values)
        self.low = np.where(is_held, values, self.low)
        self.high = np.where(is_held, values, self.high)
        self._all_levels = np.where(is_held, 1, self._all_levels)
        self._ordinals = {
            column: values[[column]] if is_held[column] else levels for column, levels in self._ordinals.items()
        }
        self.set_free(np.flatnonzero(self.low < self.high))
        self.size = self.grid_size()
        vars(self).pop("branches", None)  # which is cached

    def grid_size(self) -> float:
        """Return the number of combinations of the free parameters' values."""
        return math.prod(map(int, self.levels)) if self.discrete.all() else math.inf

    @property
    def is_continuous(self) -> Array:
        return (self.step == 0) & (self.low < self.high)

    def contains(self, other: "Box") -> bool:
        """Return whether this box has all the ranges and choices of another with the same names."""
        return all(map(_contains, self.parameters, other.parameters))

    # Conditions

    def _declared_conditions(self) -> Iterator[Condition]:
        for column, parameter in enumerate(self.parameters):
            if not parameter.when:
                continue
            where = f"when of {self.names[column]}"
            if not self.named:
                raise TypeError(f"{where}: a condition needs named parameters, so pass a dict")
            for name, given in parameter.when.items():
                parent = self.column_of(name, where)
                if self.is_continuous[parent]:
                    raise ValueError(f"{where}: {name} is continuous, so it needs a step to be in a condition")
                values = self.read_values(parent, given, where)
                yield Condition(column, parent, tuple(values.tolist()))

    @property
    def declares_condition(self) -> Array:
        """Which parameters have a `when`. For any other, a condition is only inferred."""
        return np.array([bool(parameter.when) for parameter in self.parameters])

    def active(self, rows: Array) -> Array:
        """Return which parameters each row has. (n, width)"""
        active = np.ones(rows.shape, bool)
        for condition in self.conditions:
            active[:, condition.column] &= active[:, condition.parent] & condition.passes(rows[:, condition.parent])
        return active

    @cached_property
    def branches(self) -> Array:
        """The sets of free parameters that points have, as far as a sample shows them. (branches, width)"""
        count = BRANCH_DRAWS if self.conditions else 1
        rows = Box.from_unit(self, np.random.default_rng(0).random((count, self.dimension)))
        return np.unique(self.active(rows) & (self.low < self.high), axis=0)

    def canonical(self, rows: Array) -> Array:
        """Return the rows with each inactive parameter at rest, so that equal points have equal rows."""
        if not self.conditions:
            return rows
        return np.where(self.active(rows), rows, self.resting)

    # Points and rows

    def column_of(self, key: Any, argument: str) -> int:
        """Return the column of a parameter, given its name or its place."""
        if isinstance(key, int | np.integer) and 0 <= key < self.width:
            return int(key)
        if key not in self.names:
            raise ValueError(f"{argument}: unknown parameter {key!r}; expected one of {self.names!r:.500}")
        return self.names.index(key)

    def read_setting(self, column: int, value: Any, where: str) -> float:
        """Return a user's value as an entry of a row. A number may be outside the bounds."""
        parameter = self.labellers[column]
        try:
            if isinstance(parameter, Categorical):
                return _index_of(parameter, value)
            return value if type(value) is float else to_floats(value).item()
        except (ValueError, TypeError):
            raise ValueError(f"{where}: {self.names[column]} must be {self.expected(column)}, got {value!r}") from None

    def read_values(self, column: int, given: Any, where: str) -> Array:
        """Read one value or a list of them, each as the step that it names. A retired choice is still known."""
        labeller = self.labellers[column]
        is_choice = isinstance(labeller, Categorical) and given in labeller
        values = list(given) if isinstance(given, list | tuple) and not is_choice else [given]
        rows = np.tile(self.low, (len(values), 1))
        rows[:, column] = [self.read_setting(column, value, where) for value in values]
        return self.unrounded_rows(rows)[:, column]

    def expected(self, column: int) -> str:
        return expected_values(self.parameters[column])

    def to_points(self, rows: Array) -> Any:
        return self.to_dicts(rows) if self.named else rows.copy()

    def to_dicts(self, rows: Array) -> list[dict[str, Any]]:
        """Return each row's active parameters, by name."""
        points = [dict(zip(self.names, self.labels(row), strict=True)) for row in rows]
        if self.conditions:
            for index, column in np.argwhere(~self.active(rows)).tolist():
                del points[index][self.names[column]]
        return points

    def labels(self, row: Array) -> list[Any]:
        """Return a row as Python floats, integers and category labels."""
        return [label_of(parameter, value) for parameter, value in zip(self.labellers, row.tolist(), strict=True)]

    # Rows and unit coordinates

    def _warp(self, rows: Array) -> Array:
        """Take the logarithm of the parameters that are on a log scale."""
        if len(self._logs):
            rows = rows.copy()
            rows[..., self._logs] = np.log(np.maximum(rows[..., self._logs], SMALLEST_POSITIVE))
        return rows

    def to_unit(self, rows: Array) -> Array:
        warped = self._warp(rows)
        if self.dimension < self.width:
            warped = warped[:, self.free]
        return (warped - self._origin) / self._span

    def from_unit(self, unit: Array) -> Array:
        """Return the nearest rows in the box and on its grid."""
        warped = self._origin + unit * self._span
        if self.dimension == self.width:
            rows = warped
        else:
            rows = np.tile(self._warp(self.low), (len(unit), 1))
            rows[:, self.free] = warped
        if len(self._logs):
            rows[:, self._logs] = _exp_within(rows[:, self._logs], self.low[self._logs], self.high[self._logs])
        return self.nearest(rows)

    def coordinates(self, column: int, values: Array) -> Array:
        """Return the unit coordinates of these values of one free parameter."""
        coordinate = self.free.searchsorted(column)
        warped = np.log(values) if self.log[column] else values
        return (warped - self._origin[coordinate]) / self._span[coordinate]

    def unrounded(self, column: int, unit: Array) -> Array:
        """Return one free parameter's values at these unit coordinates, neither rounded nor moved into the bounds."""
        coordinate = self.free.searchsorted(column)
        warped = self._origin[coordinate] + unit * self._span[coordinate]
        return np.exp(warped) if self.log[column] else warped

    def from_quantiles(self, quantiles: Array) -> Array:
        """Return unit points, given coordinates in which every level of an `Ordinal` has an equally wide cell."""
        if not self._uneven:
            return quantiles
        unit = quantiles.copy()
        for coordinate, places in self._uneven.items():
            cells = (quantiles[:, coordinate] * len(places)).astype(int)
            unit[:, coordinate] = places[cells.clip(0, len(places) - 1)]
        return unit

    def to_quantiles(self, unit: Array) -> Array:
        """Invert `from_quantiles`."""
        if not self._uneven:
            return unit
        quantiles = unit.copy()
        for coordinate, places in self._uneven.items():
            quantiles[:, coordinate] = (nearest_places(places, unit[:, coordinate]) + 0.5) / len(places)
        return quantiles

    def snap(self, unit: Array) -> Array:
        """Move unit points into the cube, and onto the grid of each discrete parameter."""
        if self.discrete.any():
            return self.to_unit(self.from_unit(unit))
        return unit.clip(0, 1)

    # Grids and rounding

    def grid(self, column: int, most: float = math.inf) -> Array:
        """Return the values of a discrete or fixed parameter, or the first `most` of them."""
        count = int(min(self._all_levels[column], most))
        if column in self._ordinals:
            return self._ordinals[column][:count]
        return self.low[column] + self.step[column] * np.arange(count)

    def nearest(self, rows: Array) -> Array:
        """Move rows into the bounds, and onto the grid of each discrete parameter."""
        rows = np.minimum(np.maximum(rows, self.low), self.high)
        if len(self._stepped):
            rows[:, self._stepped] = self._nearest_steps(rows[:, self._stepped])
        for column, levels in self._ordinals.items():
            if self.log[column]:
                places = nearest_places(np.log(levels), np.log(rows[:, column]))
            else:
                places = nearest_places(levels, rows[:, column])
            rows[:, column] = levels[places]
        return rows

    def _nearest_steps(self, values: Array) -> Array:
        low = self.low[self._stepped]
        step = self.step[self._stepped]
        values = low + step * np.rint((values - low) / step)
        # Three steps of 0.1 are 0.3, not 0.30000000000000004.
        scale = self._decimal_scale
        values = np.where(scale > 0, np.rint(values * scale) / np.maximum(scale, 1), values)
        return values.clip(low, self.high[self._stepped]) + 0.0  # which turns -0.0 into 0.0

    def tolerance(self, rows: Array, by_hand: bool = False) -> Array:
        """Return how far each entry may be from the setting that it stands for. The module `rounding` explains it."""
        scales = np.where(self.low < self.high, self.high - self.low, np.abs(self.low))
        scales = np.where(self.step > 0, np.minimum(scales, TOLERANCE_STEPS * self.step), scales)
        scales = np.where(self.log, np.minimum(scales, np.abs(rows)), scales)
        return tolerance(rows, scales, by_hand)

    def beyond_rounding(self, rows: Array) -> Array:
        """Return which entries are further from a valid value than rounding explains."""
        valid = self.nearest(rows)
        is_beyond = valid != rows
        differs = is_beyond.any(1)
        with np.errstate(over="ignore", invalid="ignore"):
            is_rounded = np.abs(rows - valid)[differs] <= self.tolerance(rows[differs], by_hand=True)
        is_beyond[differs] = ~is_rounded
        return is_beyond | ~np.isfinite(rows)

    def unrounded_rows(self, rows: Array) -> Array:
        """Undo what rounding did to a bound or a step. Other entries stay as they are."""
        return np.where(self.beyond_rounding(rows), rows, self.nearest(rows))


def _is_category(parameter: Parameter) -> bool:
    return isinstance(parameter, Categorical) and not isinstance(parameter, OrderedChoices)


def _index_of(parameter: Categorical, label: Any) -> int:
    # In a data frame, None becomes NaN or NA.
    may_be_none = is_missing(label) or (isinstance(label, float) and math.isnan(label))
    if may_be_none and None in parameter:
        return parameter.index(None)
    return parameter.index(label)


def _contains(outer: Parameter, inner: Parameter) -> bool:
    if isinstance(outer, Categorical) and isinstance(inner, Categorical):
        return all(choice in outer for choice in inner.choices)
    if isinstance(outer, Categorical) or isinstance(inner, Categorical):
        return False
    return outer.low <= inner.low and inner.high <= outer.high


def _exp_within(logs: Array, low: Array, high: Array) -> Array:
    """Return the exponentials, or exactly a bound where one is reached."""
    values = np.exp(np.minimum(logs, np.log(high)))
    values = np.where(logs >= np.log(high), high, values)
    return np.where(logs <= np.log(low), low, values)

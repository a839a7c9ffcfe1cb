"""Rounds a point to what its placeholders' formats can show, within the bounds and the rules.

Each parameter is rounded once, to its coarsest format. So all its placeholders get the same number, and the run records
what was simulated.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ..common.arrays import Array
from ..space import Space
from ..space.parameters import Categorical, Int
from .formats import Format

STEPS_SEARCHED = 1000  # on each side of a stepped value, for one that its formats can show
MOST_COMBINATIONS = 64  # of such values
MOST_NODES = 2000  # of the integer program that mends a broken rule
NEGLIGIBLE_DIGIT = 1e-4  # of the coarsest one: a parameter with a finer last digit is continuous in that program
MARGINS = (0.0, 1e-4, 2.0)  # last digits by which an inequality is met, if floating-point error breaks it otherwise


@dataclass(frozen=True)
class _Lattice:
    """The numbers whose last digit has the power of ten `place`, from `least` to `most` times that power."""

    place: int
    least: int
    most: int

    def value(self, count: int) -> float:
        return float(f"{count}e{self.place}")

    def nearest_count(self, value: float) -> int:
        return min(max(round(_in_units(value, self.place)), self.least), self.most)


def _in_units(value: float, place: int) -> Decimal:
    return Decimal(repr(float(value))).scaleb(-place)


class Rounding:
    """The rounding that some formats impose on the points of a space.

    Args:
        space: The space.
        formats: The formats of each parameter that has any, by name.

    Raises:
        ValueError: If a format cannot show a choice, a candidate, or any value of its parameter.
    """

    def __init__(self, space: Space, formats: dict[str, list[Format]]) -> None:
        self._space = space
        self._formats = {space.names.index(name): each for name, each in formats.items()}
        self._dense: list[int] = []  # columns in which every number that a format shows is valid
        self._stepped: list[int] = []
        for column, each in self._formats.items():
            parameter = space.parameters[column]
            is_numeric = any(format_.kind != "s" for format_ in each)
            if isinstance(parameter, Categorical):
                self._require_shown(column, list(parameter.choices))
            elif space.candidates is not None and space.listed is not None:
                self._require_shown(column, [self._label(column, row[column]) for row in space.listed])
            elif not is_numeric:
                self._require_shown(column, [self._label(column, space.resting[column])])
            elif space.step[column] == 0 or (isinstance(parameter, Int) and space.step[column] == 1):
                self._dense.append(column)
            else:
                self._stepped.append(column)
        for column in [*self._dense, *self._stepped]:
            if not self._options(column, space.resting[column]):
                raise ValueError(f"{self._describe(column)} can show no value that {space.names[column]} may have")
            self._require_shown(column, [self._label(column, self._options(column, space.resting[column])[0])])

    def notes(self) -> list[str]:
        """Return a note on each format that skips steps, or whose field is too narrow for the bounds."""
        space = self._space
        notes = []
        for column in self._stepped:
            if not all(self._shows(column, value) for value in space.grid(column, STEPS_SEARCHED)):
                notes.append(f"{self._describe(column)} cannot show every value, so the others are never tried")
        for column in [*self._dense, *self._stepped]:
            for format_, end in itertools.product(self._formats[column], (space.low[column], space.high[column])):
                text = format_.apply(self._label(column, end))
                if 0 < format_.width < len(text):
                    notes.append(f"{{{space.names[column]}:{format_.specification}}} is too narrow for {text}")
        return notes

    def rounded(self, row: Array, is_new: Callable[[Array], bool] | None = None) -> Array:
        """Return the valid row nearest to this one that the formats can show.

        Args:
            row: A valid row.
            is_new: Whether a row has not been tried. If rounding leads to one that has, a neighbour is preferred.

        Raises:
            ValueError: If the rules leave no such row.
        """
        if self._is_shown(row):
            return row
        nearest = next((each for each in self._attempts(row) if self._is_valid(each)), None)
        if nearest is None:
            formats = ", ".join(self._describe(column) for column in [*self._dense, *self._stepped])
            raise ValueError(f"no point that {formats} can show meets the rules; give these formats more digits")
        if is_new is None or is_new(nearest):
            return nearest
        neighbours = sorted(self._neighbours(nearest), key=lambda each: self._distance(each, row))
        return next((each for each in neighbours if is_new(each) and self._is_valid(each)), nearest)

    def _label(self, column: int, value: float) -> object:
        row = self._space.resting.copy()
        row[column] = value
        return self._space.labels(row)[column]

    def _shows(self, column: int, value: float) -> bool:
        return all(format_.kind == "s" or format_.shows(value) for format_ in self._formats[column])

    def _describe(self, column: int) -> str:
        name = self._space.names[column]
        return " with ".join(f"{{{name}:{format_.specification}}}" for format_ in self._formats[column])

    def _require_shown(self, column: int, values: list[object]) -> None:
        for format_, value in itertools.product(self._formats[column], values):
            if not format_.shows(value):
                raise ValueError(f"{{{self._space.names[column]}:{format_.specification}}} cannot show {value!r}")

    def _active(self, row: Array, columns: list[int]) -> list[int]:
        is_active = self._space.active(row[None])[0]
        return [column for column in columns if is_active[column]]

    def _is_shown(self, row: Array) -> bool:
        return all(self._shows(column, row[column]) for column in self._active(row, self._dense + self._stepped))

    def _is_valid(self, row: Array) -> bool:
        return self._is_shown(row) and bool(self._space.inside(row[None])[0] and self._space.obeys(row[None])[0])

    def _sizes(self, row: Array) -> Array:
        """Return what a move of each parameter is compared with."""
        space = self._space
        sizes = np.where(space.log, np.abs(row), space.high - space.low)
        return np.where(sizes > 0, sizes, 1.0)

    def _distance(self, first: Array, second: Array) -> float:
        return float(np.abs((first - second) / self._sizes(second)).sum())

    def _lattice(self, column: int, value: float) -> _Lattice:
        space = self._space
        magnitude = float(abs(value) or space.high[column] - space.low[column] or 1.0)
        places = [format_.last_place(magnitude) for format_ in self._formats[column]]
        place = max(each for each in places if each is not None)
        if space.step[column]:
            place = max(place, 0)
        least = math.ceil(_in_units(space.low[column], place))
        return _Lattice(place, least, most=math.floor(_in_units(space.high[column], place)))

    def _options(self, column: int, value: float) -> list[float]:
        """Return the valid values of one parameter around this one that its formats can show, the nearest first."""
        if column in self._dense:
            lattice = self._lattice(column, value)
            count = lattice.nearest_count(value)
            counts = [each for each in (count, count - 1, count + 1) if lattice.least <= each <= lattice.most]
            values = [lattice.value(each) for each in counts]
        else:
            values = self._steps_around(column, value)
        shown = [each for each in values if self._shows(column, each)]
        return sorted(shown, key=lambda each: abs(each - value))[:3]

    def _steps_around(self, column: int, value: float) -> list[float]:
        space = self._space
        levels = space.grid(column, 2 * STEPS_SEARCHED)
        if len(levels) < 2 * STEPS_SEARCHED:
            return levels.tolist()
        rows = np.tile(space.resting, (2 * STEPS_SEARCHED, 1))
        rows[:, column] = value + space.step[column] * np.arange(-STEPS_SEARCHED, STEPS_SEARCHED)
        return np.unique(space.nearest(rows)[:, column]).tolist()

    def _attempts(self, row: Array) -> Iterator[Array]:
        """Yield rounded rows that may be valid, the nearest first."""
        columns = [column for column in self._active(row, self._stepped) if not self._shows(column, row[column])]
        combinations = itertools.product(*(self._options(column, row[column]) for column in columns))
        for values in itertools.islice(combinations, MOST_COMBINATIONS):
            start = row.copy()
            start[columns] = values
            yield self._with_dense_rounded(start)
            for margin in MARGINS:
                yield from self._mended(start, margin)

    def _with_dense_rounded(self, row: Array) -> Array:
        rounded = row.copy()
        for column in self._active(row, self._dense):
            rounded[column] = next(iter(self._options(column, row[column])), row[column])
        return self._space.canonical(rounded[None])[0]

    def _neighbours(self, row: Array) -> Iterator[Array]:
        for column in self._active(row, self._dense + self._stepped):
            for value in self._options(column, row[column]):
                neighbour = row.copy()
                neighbour[column] = value
                yield self._space.canonical(neighbour[None])[0]

    def _mended(self, row: Array, margin: float) -> Iterator[Array]:
        """Yield rounded rows near this one that meet the linear rules, by integer programs in units of last digits.

        One program cannot hold digits of very different sizes. So each settles the coarsest that are left.
        """
        space = self._space
        if space.region is None:
            return
        table = space.region.table
        is_active = space.active(row[None])
        binding = table.applies(is_active)[0]
        rules = LinearConstraint(table.matrix[binding] * is_active, table.lower[binding], table.upper[binding])
        sizes = self._sizes(row)
        digits = np.zeros(space.width)
        for column in self._active(row, self._dense):
            digits[column] = self._lattice(column, row[column]).value(1)
        may_move = rules.A.any(0) & (space.is_continuous | (digits > 0)) & ~(table.is_counted & (row == 0))
        while may_move.any():
            coarsest = (digits / sizes)[may_move].max() or NEGLIGIBLE_DIGIT
            is_whole = may_move & (digits / sizes > NEGLIGIBLE_DIGIT * coarsest)
            units = np.where(is_whole, digits, coarsest * sizes) * may_move
            moved = self._moved_onto(rules, row, units, is_whole, margin)
            if moved is None:
                return
            row = moved
            yield self._with_dense_rounded(row)
            if not is_whole.any():
                return
            may_move &= ~is_whole

    def _moved_onto(
        self, rules: LinearConstraint, row: Array, units: Array, is_whole: Array, margin: float
    ) -> Array | None:
        """Return the nearest row that meets the rules and differs from the rounded one by multiples of `units`."""
        space = self._space
        start = self._with_dense_rounded(row)
        moving = units > 0
        units = units[moving]
        effects = rules.A[:, moving] * units
        is_affected = effects.any(1)
        norms = np.abs(effects[is_affected]).max(1)
        sums = rules.A @ start
        margins = np.where(rules.lb < rules.ub, margin, 0.0)[is_affected]
        weights = units / self._sizes(row)[moving]
        moves = _least_moves(
            wanted=(row - start)[moving] / units,
            weights=weights / weights.max(),
            is_whole=is_whole[moving],
            bounds=Bounds((space.low - start)[moving] / units, (space.high - start)[moving] / units),
            rules=LinearConstraint(
                effects[is_affected] / norms[:, None],
                (rules.lb - sums)[is_affected] / norms + margins,
                (rules.ub - sums)[is_affected] / norms - margins,
            ),
        )
        if moves is None:
            return None
        start[moving] += moves * units
        return start.clip(space.low, space.high)


def _least_moves(
    wanted: Array, weights: Array, is_whole: Array, bounds: Bounds, rules: LinearConstraint
) -> Array | None:
    """Minimize the weighted sum of |moves - wanted|. Further variables, one for each move, bound those terms."""
    count = len(wanted)
    identity = np.eye(count)
    result = milp(
        c=np.concatenate([np.zeros(count), weights]),
        integrality=np.concatenate([is_whole, np.zeros(count)]),
        bounds=Bounds(
            np.concatenate([bounds.lb, np.zeros(count)]), np.concatenate([bounds.ub, np.full(count, np.inf)])
        ),
        constraints=[
            LinearConstraint(np.hstack([rules.A, np.zeros_like(rules.A)]), rules.lb, rules.ub),
            LinearConstraint(np.hstack([identity, identity]), lb=wanted),
            LinearConstraint(np.hstack([-identity, identity]), lb=-wanted),
        ],
        options={"node_limit": MOST_NODES},
    )
    if result.x is None:
        return None
    moves = result.x[:count]
    return np.where(is_whole, moves.round(), moves)

"""A two-dimensional section through a space with rules, on which a surface is drawn."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..space import Space
from ..space.region import Region

LEAST_AREA = 0.05  # the share of the plot that a plain section must fill


@dataclass(frozen=True)
class Section:
    """A grid over two parameters.

    Attributes:
        rows: The row at each point of the grid, with x varying fastest. (y * x, width)
        is_valid: Whether each obeys the bounds and the rules. (y, x)
        is_adjusted: Whether the other parameters were moved from the anchor to meet the rules.
    """

    rows: Array
    is_valid: Array
    is_adjusted: bool = False

    @property
    def area(self) -> float:
        """The share of the grid's cells whose four corners are valid. A line of valid points has none."""
        is_edge_valid = self.is_valid[1:] & self.is_valid[:-1]
        return float(np.mean(is_edge_valid[:, 1:] & is_edge_valid[:, :-1]))


def section_through(space: Space, anchor: Array, columns: list[int], x: Array, y: Array) -> Section:
    """Vary two parameters of a row, and keep the others as they are as far as the rules allow.

    The part of a mixture that the others determine follows. If that leaves next to nothing valid, as when this part is
    itself an axis or the anchor has used up an `AtMost`, all other parameters make way.

    Args:
        space: The space, with its rules.
        anchor: The row that the section goes through. (1, width)
        columns: The parameters on the x axis and on the y axis.
        x: The settings of the first.
        y: The settings of the second.
    """
    shape = (len(y), len(x))
    grid = anchor.repeat(len(x) * len(y), axis=0)
    grid[:, columns[0]] = np.tile(x, len(y))
    grid[:, columns[1]] = np.repeat(y, len(x))
    region = space.region
    if region is None:
        return Section(grid, np.ones(shape, bool))

    rows = region.polytope.derive(grid) if set(columns) <= set(space.free) else grid
    plain = Section(rows, _is_valid(region, rows).reshape(shape))
    if plain.area >= LEAST_AREA:
        return plain
    rows = _adjusted(region, grid, columns)
    adjusted = Section(rows, _is_valid(region, rows).reshape(shape), is_adjusted=True)
    return adjusted if adjusted.is_valid.sum() > plain.is_valid.sum() else plain


def _is_valid(region: Region, rows: Array) -> Array:
    box = region.box
    is_within = np.all((box.low <= rows) & (rows <= box.high), axis=1)
    return is_within & region.holds(box.canonical(rows), rounded=True)


def _adjusted(region: Region, rows: Array, columns: list[int]) -> Array:
    """Project rows onto the rules without moving these columns. Of too many ingredients, the largest stay."""
    box = region.box
    table = region.table
    is_axis = np.isin(np.arange(box.width), columns)
    is_nonzero = rows != 0
    excludes_zero = (box.low > 0) | (box.high < 0)

    ranges = np.where(box.low < box.high, box.high - box.low, 1.0)
    priorities = np.abs(rows) / ranges
    priorities[(is_axis & is_nonzero) | excludes_zero] = np.inf
    priorities[is_axis & ~is_nonzero] = -np.inf
    is_dropped = ~table.support(priorities) & ~is_axis

    is_movable = box.active(rows) & ~is_axis & ~is_dropped
    return table.project(np.where(is_dropped, 0.0, rows), is_movable)

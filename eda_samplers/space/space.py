"""The search space: a box, less whatever its rules exclude."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from .box import Box
from .candidates import Candidates
from .conditions import Condition
from .gate import Gate
from .points import read_points, settled
from .region import Region
from .rules import read_rules

MAX_LISTED = 20_000  # a finite space with rules is listed, and so has an exact size, up to this many points


class Space(Box):
    """A parameter that an equality determines has no unit coordinate, so a mixture is searched in one dimension fewer.

    Args:
        start: Rows that `allowed` may pass.
        candidates: The rows of the only points that exist. Those outside the bounds or the rules are not used.
        is_checked: The rules are known to leave a point, as in a saved run, so none is looked for yet.
    """

    def __init__(
        self,
        description: Any,
        rules: Any = (),
        allowed: Callable[[Any], Any] | None = None,
        retired: Mapping[str, Sequence[Any]] | None = None,
        start: Array | None = None,
        inferred: Sequence[Condition] = (),
        candidates: Array | None = None,
        is_checked: bool = False,
    ) -> None:
        super().__init__(description, retired, inferred)
        self.rules, self.allowed, self.candidates = read_rules(rules), allowed, candidates
        self.region: Region | None = None
        self.gate: Gate | None = None
        self.held: Array | None = None
        self.listed: Array | None = None  # every point, if they are few
        self.table: Candidates | None = None
        self.box = Box(description, retired, inferred)
        self.box.conditions = self.conditions
        if self.rules or allowed is not None:
            self.region = Region(self.box, self.rules)
        self._whole_region = self.region
        if candidates is not None:
            self._list_candidates(candidates)
        elif self.region is not None or self.conditions:
            self._restrict(start, is_checked)
        self.conditional = self.is_conditional[self.free]

    def _list_candidates(self, rows: Array) -> None:
        rows = self.canonical(rows)
        rows = rows[~self.beyond_rounding(rows).any(1)]
        if self.region is not None:
            rows = rows[self.region.table.meets_inequalities(rows)]
        rows = rows[self.obeys(rows, rounded=True)]
        if not len(rows):
            raise ValueError("candidates: none of them is within the bounds and the rules")
        self.listed = rows_of(list(dict.fromkeys(keys_of(rows))), self.width)
        self.table, self.size = Candidates(self.box, self.listed), len(self.listed)

    def _restrict(self, start: Array | None, is_checked: bool) -> None:
        if (region := self.region) is not None:
            if not is_checked:
                _ = region.anchors
            self.gate = None if self.allowed is None else Gate(self.allowed, region, start)
            self.set_free(np.setdiff1d(self.free, region.polytope.derived))
            self.size = math.prod(map(int, self.levels)) if self.discrete.all() else math.inf
        self.listed = self.every_point()
        self.size = self.size if self.listed is None else len(self.listed)

    def every_point(self) -> Array | None:
        """The valid rows, with the values that are held; None if they are too many to list."""
        if self.table is not None or (self.listed is not None and self.held is None):
            return self.listed if self.table is None else self.table.rows
        columns = self.box.free
        if self.region is not None:
            columns = np.setdiff1d(
                columns[self.region.low[columns] < self.region.high[columns]], self.region.polytope.derived
            )
        counts = self.box.levels[self.box.free.searchsorted(columns)]
        if np.log(counts).sum() > math.log(MAX_LISTED):
            return None
        places = np.indices(counts.astype(int)).reshape(len(counts), round(counts.prod()))
        rows = np.tile(self.low, (places.shape[1], 1))
        for column, indices in zip(columns, places, strict=True):
            rows[:, column] = self.grid(column)[indices]
        if self.region is None:
            rows = self.nearest(rows)
        else:
            rows = self.region.on_grid(rows)
            rows = self.region.inequalities.enforced(rows[self.region.holds(rows)])
        return np.unique(self.canonical(rows[self.obeys(rows)]), axis=0)

    @property
    def discreteness(self) -> float:
        """The share of the coordinates in which no small step is possible."""
        return 1.0 if self.table is not None else float(self.discrete.mean())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first release pickled its spaces. Everything else follows from the parameters."""
        if "table" in state:
            return vars(self).update(state)
        parameters = state["parameters"]
        Space.__init__(self, dict(zip(state["names"], parameters, strict=True)) if state["named"] else parameters)

    @property
    def description(self) -> Any:
        return dict(zip(self.names, self.parameters, strict=True)) if self.named else list(self.parameters)

    def from_unit(self, unit: Array, gated: bool = True) -> Array:
        """The nearest valid rows. Without `gated` it is quicker, but `allowed` and the last digits are not checked."""
        rows = super().from_unit(unit)
        if self.table is not None:
            return self.table.nearest(self.canonical(rows))
        if self._whole_region is not None:
            rows = self._whole_region.polytope.derive(rows)
        if self.region is not None:
            rows = self.region.repair(rows)
            if gated:
                rows = self.region.inequalities.enforced(rows)
        return self.canonical(self.gate.repair(rows) if gated and self.gate is not None else rows)

    def complete(self, unit: Array) -> Array:
        """The rows of unit points that are valid already."""
        rows = super().from_unit(unit)
        return rows if self._whole_region is None or self.table is not None else self._whole_region.on_grid(rows)

    def snap(self, unit: Array, gated: bool = False) -> Array:
        if self.region is None and self.table is None and not self.conditions:
            return Box.snap(self, unit)
        return self.to_unit(self.from_unit(unit, gated))

    def sample(self, count: int, rng: np.random.Generator, gated: bool = True) -> Array:
        """Unit points that cover the space evenly."""
        if self.table is not None:
            return self.to_unit(self.table.rows[rng.integers(len(self.table.rows), size=count)])
        if self.region is None:
            return self.from_quantiles(rng.random((count, self.dimension)))
        return self.to_unit((self.gate if gated and self.gate is not None else self.region).sample(count, rng))

    def obeys(self, rows: Array, rounded: bool = False) -> Array:
        obeys = np.ones(len(rows), bool) if self.region is None else self.region.holds(rows, rounded)
        if self.region is not None and not rounded:
            obeys[obeys] = self.region.inequalities.hold(rows[obeys])
        if self.allowed is not None:
            obeys[obeys] = [bool(self.allowed(point)) for point in self.to_points(rows[obeys])]
        return obeys

    def inside(self, rows: Array) -> Array:
        """Which told rows are within the bounds and the rules, on the step or off it."""
        rows = self.canonical(rows)
        inside = ((self.low <= rows) & (rows <= self.high)).all(1)
        if self.table is not None:
            inside[inside] = self.table.includes(rows[inside])
        elif self.region is not None:
            inside[inside] = self.obeys(rows[inside], rounded=True)
        return inside

    def why_outside(self, row: Array) -> str:
        """The reason, for a row that is not `inside`."""
        rows = self.canonical(row[None])
        for column in np.flatnonzero((rows[0] < self.low) | (rows[0] > self.high)).tolist():
            return f"{self.names[column]} is {self.labels(row)[column]!r}, not {self.expected(column)}"
        if self.region is not None and (broken := self.region.table.broken(rows, rounded=True)[0]).any():
            return f"it breaks the rule {self.region.table.rules[broken.argmax()]!r:.300}"
        return "it is not among the candidates" if self.obeys(rows, rounded=True)[0] else "`allowed` refuses it"

    def walls(self, unit: Array) -> tuple[Array, Array]:
        """The linear rules near a unit point, as normals @ step <= room. On a log scale that is their tangent."""
        if self._whole_region is None or self.table is not None:
            return np.empty((0, self.dimension)), np.empty(0)
        polytope, row = self._whole_region.polytope, Box.from_unit(self, unit[None])
        slanted = np.count_nonzero(polytope.sides, axis=1) > 1
        slanted |= (polytope.limits - polytope.sides.clip(0).sum(1)) < -1e-12
        columns, normals = self.free.searchsorted(polytope.moving), np.zeros((slanted.sum(), self.dimension))
        stretch = self._span[columns] * np.where(self.log, row[0], 1)[polytope.moving] / polytope.span[polytope.moving]
        normals[:, columns] = polytope.sides[slanted] * stretch
        return normals, (polytope.limits - polytope.sides @ polytope.scaled(row)[0])[slanted]

    def is_valid(self, rows: Array) -> Array:
        """Which canonical rows could be proposed as they are."""
        if self.table is not None:
            return self.table.includes(rows)
        is_valid = (self.nearest(rows) == rows).all(1)
        is_valid[is_valid] = self.obeys(rows[is_valid])
        return is_valid

    def mended(self, rows: Array) -> Array:
        """Valid rows stay exactly as they are, and others move to a valid one nearby."""
        rows = self.canonical(rows)
        if self.region is not None and self.table is None:
            is_close = (self.nearest(rows) == rows).all(1) & self.region.holds(rows)
            rows = rows.copy()
            rows[is_close] = self.region.inequalities.enforced(rows[is_close])
        is_valid = self.is_valid(rows)
        return rows if is_valid.all() else np.where(is_valid[:, None], rows, self.from_unit(self.to_unit(rows)))

    @contextlib.contextmanager
    def holding(self, held: Array) -> Iterator[None]:
        """For a while, every valid point has the values of this row, where they are not NaN."""
        before = self.region, self.gate, self.table, self.held
        try:
            if self.table is not None:
                self.table = Candidates(self.box, self._matching(self.table.rows, held))
            else:
                self.region = Region(self.box, self.rules, held)
                _ = self.region.anchors
                self.gate = self.gate and Gate(self.gate.allowed, self.region, self.gate.anchors)
            self.held = held
            yield
        finally:
            self.region, self.gate, self.table, self.held = before

    def _matching(self, rows: Array, held: Array) -> Array:
        given = ~np.isnan(held[0])
        matches = (np.abs(rows - held) <= self.tolerance(np.nan_to_num(held))) & self.active(rows)
        if not (found := matches[:, given].all(1)).any():
            raise ValueError("fixed: no candidate has these values")
        return rows[found]

    def unrounded_points(self, rows: Array) -> Array:
        return rows if self.table is None else self.table.unrounded(rows)

    def to_rows(self, points: Any, argument: str = "x", strict: bool = True) -> tuple[Array, bool]:
        """Check one point or several, and return their rows and whether it was a single point."""
        rows, single = read_points(self, points, argument)
        return self.unrounded_points(settled(self, rows, single, argument, not strict)), single

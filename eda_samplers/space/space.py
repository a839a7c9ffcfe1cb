"""The search space: a box, less whatever its rules exclude."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from .box import Box
from .gate import Gate
from .points import read_points, settled
from .region import Region
from .rules import read_rules

MAX_LISTED = 20_000  # a finite space with rules is listed, and so has an exact size, up to this many points
PROBES = 200


class Space(Box):
    """A parameter that an equality determines has no unit coordinate, so a mixture is searched in one dimension fewer.

    `start` is a row that `allowed` may pass. `tidy` gives rows that mean the same point one form.
    """

    def __init__(
        self,
        description: Any,
        rules: Any = (),
        allowed: Callable[[Any], Any] | None = None,
        retired: Mapping[str, Sequence[Any]] | None = None,
        start: Array | None = None,
        tidy: Callable[[Array], Array] | None = None,
    ) -> None:
        super().__init__(description, retired)
        self.rules = read_rules(rules)
        self.allowed, self.tidy = allowed, tidy
        self.region: Region | None = None
        self._whole_region: Region | None = None
        self.gate: Gate | None = None
        self.listed: Array | None = None
        self.box: Box = self
        if self.rules or allowed is not None or tidy is not None:
            self.box = Box(description, retired)
            self._restrict(start)
        self.conditional = np.zeros(self.dimension, bool)  # the unit coordinates that `tidy` may change
        if tidy is not None:
            rows = self.box.from_unit(np.random.default_rng(0).random((PROBES, self.box.dimension)))
            self.conditional = (tidy(rows) != rows).any(0)[self.free]

    def _restrict(self, start: Array | None) -> None:
        if self.rules or self.allowed is not None:
            self.region = self._whole_region = region = Region(self.box, self.rules)
            self.gate = None if self.allowed is None else Gate(self.allowed, region, start)
            self.set_free(np.setdiff1d(self.free, region.polytope.derived))
            self.size = math.prod(map(int, self.levels)) if self.discrete.all() else math.inf
        if self.size <= MAX_LISTED:
            counts = self.levels.astype(int)
            rows = np.tile(self.low, (int(self.size), 1))
            rows[:, self.free] += np.indices(counts).reshape(len(counts), len(rows)).T * self.step[self.free]
            rows = self.nearest(rows) if self.region is None else self.region.on_grid(rows)
            self.listed = np.unique(self._tidied(rows[self.obeys(rows)]), axis=0)
            self.size = len(self.listed)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first release pickled its spaces. Everything else follows from the parameters."""
        if "rules" in state:
            return vars(self).update(state)
        parameters = state["parameters"]
        Space.__init__(self, dict(zip(state["names"], parameters, strict=True)) if state["named"] else parameters)

    @property
    def description(self) -> Any:
        return dict(zip(self.names, self.parameters, strict=True)) if self.named else list(self.parameters)

    def _tidied(self, rows: Array) -> Array:
        return rows if self.tidy is None else self.tidy(rows)

    def from_unit(self, unit: Array, gated: bool = True) -> Array:
        """The nearest valid rows. Without `gated` it is quicker, and `allowed` is not asked."""
        rows = super().from_unit(unit)
        if self._whole_region is not None:
            rows = self._whole_region.polytope.derive(rows)
        if self.region is not None:
            rows = self.region.repair(rows)
        return self._tidied(self.gate.repair(rows) if gated and self.gate is not None else rows)

    def snap(self, unit: Array, gated: bool = False) -> Array:
        if self.region is None and self.tidy is None:
            return Box.snap(self, unit)
        return self.to_unit(self.from_unit(unit, gated))

    def sample(self, count: int, rng: np.random.Generator, gated: bool = True) -> Array:
        """Unit points that cover the space evenly."""
        if self.region is None:
            return rng.random((count, self.dimension))
        return self.to_unit((self.gate if gated and self.gate is not None else self.region).sample(count, rng))

    def obeys(self, rows: Array, rounded: bool = False) -> Array:
        obeys = np.ones(len(rows), bool) if self.region is None else self.region.holds(rows, rounded)
        if self.gate is not None:
            obeys[obeys] = self.gate.passes(rows[obeys])
        return obeys

    def inside(self, rows: Array) -> Array:
        """Which told rows are within the bounds and the rules, on the step or off it."""
        inside = ((self.low <= rows) & (rows <= self.high)).all(1)
        if self.region is not None:
            inside[inside] = self.obeys(rows[inside], rounded=True)
        return inside

    def walls(self, unit: Array) -> tuple[Array, Array]:
        """The linear rules near a unit point, as normals @ step <= room. On a log scale that is their tangent."""
        if self._whole_region is None:
            return np.empty((0, self.dimension)), np.empty(0)
        polytope, row = self._whole_region.polytope, Box.from_unit(self, unit[None])
        slanted = np.count_nonzero(polytope.sides, axis=1) > 1
        slanted |= (polytope.limits - polytope.sides.clip(0).sum(1)) < -1e-12
        columns, normals = self.free.searchsorted(polytope.moving), np.zeros((slanted.sum(), self.dimension))
        stretch = self._span[columns] * np.where(self.log, row[0], 1)[polytope.moving] / polytope.span[polytope.moving]
        normals[:, columns] = polytope.sides[slanted] * stretch
        return normals, (polytope.limits - polytope.sides @ polytope.scaled(row)[0])[slanted]

    def mended(self, rows: Array) -> Array:
        """Valid rows stay exactly as they are, and others move to a valid one nearby."""
        is_valid = (self.nearest(rows) == rows).all(1) & self.obeys(rows)
        return rows if is_valid.all() else np.where(is_valid[:, None], rows, self.from_unit(self.to_unit(rows)))

    @contextlib.contextmanager
    def holding(self, held: Array) -> Iterator[None]:
        """For a while, every valid point has the values of this row, where they are not NaN."""
        before, region = (self.region, self.gate), Region(self.box, self.rules, held)
        start = None if self.gate is None else self.gate.anchors
        self.region, self.gate = region, None if self.allowed is None else Gate(self.allowed, region, start)
        try:
            yield
        finally:
            self.region, self.gate = before

    @property
    def is_holding(self) -> bool:
        return self.region is not self._whole_region

    def to_rows(self, points: Any, argument: str = "x", strict: bool = True) -> tuple[Array, bool]:
        """Check one point or several, and return their rows and whether it was a single point."""
        rows, single = read_points(self, points, argument)
        return settled(self, rows, single, argument, not strict), single

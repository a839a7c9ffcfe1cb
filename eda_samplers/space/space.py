"""The search space: a box, less whatever its rules exclude."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from .box import Box
from .candidates import Candidates, is_on_grid
from .conditions import Condition
from .gate import Gate
from .held import HeldValues
from .points import read_points, settled
from .region import Region
from .rules import read_rules, renamed, rule_text

MAX_LISTED = 20_000  # a finite space with rules is listed, and so has an exact size, up to this many points
LEAST_CUT = 1e-12  # of a range; a side of the polytope that cuts less off the box is a mere bound


class Space(Box):
    """The points of a box that may be proposed.

    A parameter that an equality determines has no unit coordinate, so a mixture is searched in one dimension fewer.

    Args:
        start: Rows that `allowed` is likely to pass.
        candidates: The rows of the only points that exist. Those outside the bounds or the rules are not used.
        is_checked: The rules are known to leave a point, as in a saved run, so none is looked for yet.

    Attributes:
        box: The parameters alone. Each of them that has a range has a unit coordinate there.
        region: What the rules leave, if there are rules or an `allowed` function.
        gate: What `allowed` leaves of that, unless there are candidates.
        table: The candidates that are used.
        listed: Every valid row, if they are candidates, or few in a space with rules or conditions.
        held: The values that a restricted view holds.
        whole: The space that it is a view of.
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
        retired_descriptors: Mapping[str, Array] | None = None,
    ) -> None:
        super().__init__(description, retired, inferred, retired_descriptors)
        self.rules = read_rules(rules)
        self.allowed = allowed
        self.candidates = candidates
        self.region: Region | None = None
        self.gate: Gate | None = None
        self.table: Candidates | None = None
        self.listed: Array | None = None
        self.held: HeldValues | None = None
        self.whole: Space | None = None
        self.box = Box(description, retired, inferred, retired_descriptors)
        self.box.conditions = self.conditions
        if self.rules or allowed is not None:
            self.region = Region(self.box, self.rules)
        if candidates is not None:
            self._use_candidates(self._usable(candidates))
        else:
            self._use_region(start, is_checked)

    def _usable(self, candidates: Array) -> Array:
        """Return the distinct candidates that are within the bounds and the rules."""
        rows = self.canonical(candidates)
        rows = self.nearest(rows[is_on_grid(self, rows).all(1)])
        if self.region is not None:
            rows = rows[self.region.table.meets_inequalities(rows)]
        rows = rows[self.obeys(rows, rounded=True)]
        if not len(rows):
            raise ValueError("candidates: none of them is within the bounds and the rules")
        return rows_of(list(dict.fromkeys(keys_of(rows))), self.width)

    def _use_candidates(self, rows: Array) -> None:
        self.table = Candidates(self.box, rows)
        self.listed = rows
        self.size = len(rows)

    def _use_region(self, start: Array | None, is_checked: bool) -> None:
        if self.region is not None:
            if not is_checked:
                _ = self.region.anchors  # which raises if there is none
            if self.allowed is not None:
                self.gate = Gate(self.allowed, self.region, start)
            self.set_free(np.setdiff1d(self.free, self.region.polytope.derived))
            self.size = self.grid_size()
        if self.region is not None or self.conditions:
            self.listed = self.every_point()
        if self.listed is not None:
            self.size = len(self.listed)

    def restricted(self, held: Array) -> "Space":
        """Return a view of the points that have some values. It has the same rows, and fewer unit coordinates.

        Args:
            held: A row with these values, and NaN for the other parameters. (1, width)

        Raises:
            ValueError: If no valid point has them.
        """
        if self.table is not None:
            held = self.table.spelt_like_candidates(held)
        values = HeldValues(self.box, held)
        values.check_conditions()
        view = self.pinned(held)
        Space._become_view(view, self, values)
        return view

    def _become_view(self, whole: "Space", held: HeldValues) -> None:
        """Work out what the candidates, the rules and `allowed` leave of a pinned copy of the whole space."""
        self.whole = whole
        self.held = held
        self.box = whole.box.pinned(held.row)
        self.listed = None
        if whole.table is not None:
            rows = whole.table.rows[held.are_in(whole.table.rows)]
            if not len(rows):
                raise ValueError("fixed: no candidate has these values")
            self._use_candidates(rows)
            return
        if whole.region is not None or (held.is_held & self.declares_condition).any():
            self.region = Region(self.box, self.rules, held.is_held)
        self._use_region(start=None if whole.gate is None else whole.gate.anchors, is_checked=False)

    @property
    def is_restricted(self) -> bool:
        return self.held is not None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled space. One from an earlier release is built anew from what defines it."""
        if "whole" in state:
            vars(self).update(state)
            return
        parameters = state["parameters"]
        gate = state.get("gate")
        Space.__init__(
            self,
            dict(zip(state["names"], parameters, strict=True)) if state["named"] else parameters,
            rules=state.get("rules"),
            allowed=state.get("allowed"),
            retired=state.get("retired"),
            start=None if gate is None else gate.anchors,
            inferred=[each for each in state.get("conditions", ()) if not parameters[each.column].when],
            candidates=state.get("candidates"),
            is_checked=True,
        )

    @property
    def description(self) -> Any:
        """The parameters, in the form in which a user gives them."""
        if self.named:
            return dict(zip(self.names, self.parameters, strict=True))
        return list(self.parameters)

    @property
    def conditional(self) -> Array:
        """Which unit coordinates belong to conditional parameters."""
        return self.is_conditional[self.free]

    @property
    def discreteness(self) -> float:
        """The share of the coordinates in which no small step is possible."""
        return 1.0 if self.table is not None else float(self.discrete.mean())

    def every_point(self) -> Array | None:
        """Return the valid rows, or None if they are too many to list."""
        if self.listed is not None:
            return self.listed
        if np.log(self.levels).sum() > math.log(MAX_LISTED):
            return None
        columns = self.free
        counts = self.levels
        size = round(counts.prod())
        places = np.indices(counts.astype(int).tolist()).reshape(len(counts), size)
        rows = np.tile(self.low, (size, 1))
        for column, indices in zip(columns, places, strict=True):
            rows[:, column] = self.grid(column)[indices]
        if self.region is None:
            rows = self.nearest(rows)
        else:
            rows = self.region.on_grid(rows)
            rows = self.region.inequalities.enforced(rows[self.region.holds(rows)])
        return np.unique(self.canonical(rows[self.obeys(rows)]), axis=0)

    def from_unit(self, unit: Array, gated: bool = True) -> Array:
        """Return the nearest valid rows.

        Args:
            gated: Ask `allowed`, and check the last digits of the inequalities. Without it, this is quicker, but
                the rows are not fit to be handed out.
        """
        rows = super().from_unit(unit)
        if self.table is not None:
            return self.table.nearest(self.canonical(rows))
        if self.region is not None:
            rows = self.region.repair(self.region.polytope.derive(rows))
            if gated:
                rows = self.region.inequalities.enforced(rows)
        if gated and self.gate is not None:
            rows = self.gate.repair(rows)
        return self.canonical(rows)

    def complete(self, unit: Array) -> Array:
        """Return the rows of unit points that are valid already."""
        rows = super().from_unit(unit)
        if self.region is None or self.table is not None:
            return rows
        return self.region.on_grid(rows)

    def snap(self, unit: Array, gated: bool = False) -> Array:
        """Return the nearest valid unit points. `gated` is as in `from_unit`."""
        if self.region is None and self.table is None and not self.conditions:
            return super().snap(unit)
        return self.to_unit(self.from_unit(unit, gated))

    def sample(self, count: int, rng: np.random.Generator, gated: bool = True) -> Array:
        """Draw unit points that cover the space evenly. Unless it is `gated`, `allowed` is not asked."""
        if self.table is not None:
            return self.to_unit(self.table.rows[rng.integers(len(self.table.rows), size=count)])
        if self.region is None:
            return self.from_quantiles(rng.random((count, self.dimension)))
        if gated and self.gate is not None:
            return self.to_unit(self.gate.sample(count, rng))
        return self.to_unit(self.region.sample(count, rng))

    def walls(self, unit: Array) -> tuple[Array, Array]:
        """Return the linear rules near a unit point, as normals @ step <= room. On a log scale, it is their tangent."""
        if self.region is None or self.table is not None:
            return np.empty((0, self.dimension)), np.empty(0)
        polytope = self.region.polytope
        moving = polytope.moving
        row = super().from_unit(unit[None])
        is_slanted = np.count_nonzero(polytope.sides, axis=1) > 1
        cuts_box = polytope.limits - polytope.sides.clip(0).sum(1) < -LEAST_CUT
        is_wall = is_slanted | cuts_box

        # The stretch is the derivative of the polytope's coordinates by the unit coordinates.
        coordinates = self.free.searchsorted(moving)
        stretch = self._span[coordinates] * np.where(self.log, row[0], 1)[moving] / polytope.span[moving]
        normals = np.zeros((is_wall.sum(), self.dimension))
        normals[:, coordinates] = polytope.sides[is_wall] * stretch
        room = polytope.limits - polytope.sides @ polytope.scaled(row)[0]
        return normals, room[is_wall]

    def obeys(self, rows: Array, rounded: bool = False) -> Array:
        """Return which rows obey the rules and `allowed`. If they are `rounded`, a sum may be off by that."""
        if self.region is None:
            return np.ones(len(rows), bool)
        obeys = self.region.holds(rows, rounded)
        if not rounded:
            obeys[obeys] = self.region.inequalities.hold(rows[obeys])
        obeys[obeys] = self._are_allowed(rows[obeys])
        return obeys

    def _are_allowed(self, rows: Array) -> Array:
        if self.allowed is None:
            return np.ones(len(rows), bool)
        return np.array([bool(self.allowed(point)) for point in self.to_points(rows)], bool)

    def inside(self, rows: Array) -> Array:
        """Return which told rows are within the bounds and the rules, on the step or off it."""
        if self.held is not None and self.whole is not None:
            has_values = self.held.are_in(rows)
            has_values[has_values] = self.whole.inside(rows[has_values])
            return has_values
        rows = self.canonical(rows)
        inside = np.all((self.low <= rows) & (rows <= self.high), axis=1)
        if self.table is not None:
            inside[inside] = self.table.includes(rows[inside])
        elif self.region is not None:
            inside[inside] = ~self.region.table.broken_as_told(rows[inside]).any(1)
            inside[inside] = self._are_allowed(rows[inside])
        return inside

    def why_outside(self, row: Array) -> str:
        """Return the reason why a row is not `inside`."""
        rows = self.canonical(row[None])
        beyond = np.flatnonzero((rows[0] < self.low) | (rows[0] > self.high))
        if len(beyond):
            column = beyond[0]
            return f"{self.names[column]} is {self.labels(row)[column]!r}, not {self.expected(column)}"
        if self.region is not None:
            broken = np.flatnonzero(self.region.table.broken_as_told(rows)[0])
            if len(broken):
                rule = self.region.table.rules[broken[0]]
                names = {key: key if isinstance(key, str) else self.names[key] for key in rule.names}
                return f"it breaks the rule {rule_text(renamed(rule, names)):.300}"
        if not self._are_allowed(rows)[0]:
            return "`allowed` refuses it"
        return "it is not among the candidates"

    def is_valid(self, rows: Array) -> Array:
        """Return which canonical rows could be proposed as they are."""
        if self.table is not None:
            return self.table.includes(rows)
        is_valid = (self.canonical(self.nearest(rows)) == rows).all(1)
        is_valid[is_valid] = self.obeys(rows[is_valid])
        return is_valid

    def mended(self, rows: Array) -> Array:
        """Move each row that is not valid to a valid one nearby. The others stay exactly as they are."""
        rows = self.canonical(rows)
        if self.region is not None and self.table is None:
            is_close = (self.nearest(rows) == rows).all(1) & self.region.holds(rows)
            rows = rows.copy()
            rows[is_close] = self.region.inequalities.enforced(rows[is_close])
        is_valid = self.is_valid(rows)
        if is_valid.all():
            return rows
        return np.where(is_valid[:, None], rows, self.from_unit(self.to_unit(rows)))

    def unrounded_points(self, rows: Array) -> Array:
        """Replace each row that is a candidate up to rounding by that candidate."""
        return rows if self.table is None else self.table.unrounded(rows)

    def to_rows(self, points: Any, argument: str = "x", strict: bool = True) -> tuple[Array, bool]:
        """Check one point or several, and return their rows and whether it was a single point."""
        rows, single = read_points(self, points, argument)
        rows = settled(self, rows, single, argument, lenient=not strict)
        return self.unrounded_points(rows), single

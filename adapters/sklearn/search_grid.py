"""scikit-learn's `param_distributions` as a space. A list of dicts is a choice, on which their parameters depend."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eda_samplers.space.parameters import Categorical, Parameter, with_condition
from eda_samplers.space.rules import Rule, read_rules, renamed

from ..rules import numeric_names
from .entries import Entry, read_entry

CHOICE = "grid"  # the name of the parameter that chooses among several dicts


class Grids:
    """The space of one or several dicts of distributions, which scikit-learn calls grids.

    With several grids, a parameter's key in the space is its name with the grid's number before it.

    Attributes:
        bounds: The space, by key.
        options: The algorithm's arguments, in terms of that space.
    """

    def __init__(self, described: Any, options: Mapping[str, Any], rng: np.random.Generator) -> None:
        self.grids = [described] if isinstance(described, Mapping) else list(described)
        self.has_several = len(self.grids) > 1
        self.bounds: dict[str, Parameter] = {}
        self.entries: dict[str, Entry] = {}  # by key
        if self.has_several or not any(self.grids):  # a space needs a parameter, even for one empty grid
            self.bounds[CHOICE] = Categorical(range(len(self.grids)))
        start = options.get("x0") or {}
        numeric = numeric_names(read_rules(options.get("rules")))
        for index, grid in enumerate(self.grids):
            if not isinstance(grid, Mapping):
                raise TypeError(f"param_distributions must be a dict or a list of dicts, got {grid!r}")
            for name, given in grid.items():
                self._add(index, name, read_entry(name, given, start.get(name), rng, by_value=name in numeric))
        self.options = self._translated(options)

    def _key(self, index: int, name: str) -> str:
        return f"{index}: {name}" if self.has_several else name

    def _by_key(self, index: int, by_name: Mapping[str, Any]) -> dict[str, Any]:
        return {self._key(index, name): value for name, value in by_name.items()}

    def _add(self, index: int, name: str, entry: Entry) -> None:
        when = self._by_key(index, entry.parameter.when or {})
        if self.has_several:
            when[CHOICE] = index
        key = self._key(index, name)
        self.bounds[key] = with_condition(entry.parameter, when)
        self.entries[key] = entry

    def _translated(self, given: Mapping[str, Any]) -> dict[str, Any]:
        options = dict(given)
        start = options.pop("x0", None)
        spread = options.pop("x0_spread", None)
        if start is not None:
            index = self._grid_of(start)
            options["x0"] = self._point(index, start)
            options["x0_spread"] = self._by_key(index, spread) if isinstance(spread, Mapping) else spread
        if self.has_several:
            options["rules"] = [each for rule in read_rules(options.get("rules")) for each in self._for_each_grid(rule)]
        if options.get("allowed") is not None:
            options["allowed"] = self._on_candidates(options["allowed"])
        return options

    def _grid_of(self, start: Mapping[str, Any]) -> int:
        for index, grid in enumerate(self.grids):
            if set(start) == set(grid):
                return index
        raise ValueError("options['x0'] must have a value for each parameter of a dict in param_distributions")

    def _for_each_grid(self, rule: Rule) -> list[Rule]:
        """Return a copy of the rule for each grid that has its parameters."""
        holders = [index for index, grid in enumerate(self.grids) if rule.names <= grid.keys()]
        if not holders:
            return [rule]  # the optimizer names the unknown parameter
        return [renamed(rule, {name: self._key(index, name) for name in rule.names}) for index in holders]

    def _on_candidates(self, allowed: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda point: allowed(self.candidate(point))

    def _keys(self, point: dict[str, Any]) -> dict[str, str]:
        """Return the key of each parameter that a point has, by name."""
        index = point[CHOICE] if self.has_several else 0
        keys = {name: self._key(index, name) for name in self.grids[index]}
        return {name: key for name, key in keys.items() if key in point}

    def _point(self, index: int, candidate: Mapping[str, Any]) -> dict[str, Any]:
        """Return the point of the space at which a grid gives this candidate."""
        point = {key: self.entries[key].to_searched(value) for key, value in self._by_key(index, candidate).items()}
        if self.has_several:
            point[CHOICE] = index
        return point

    def candidate(self, point: dict[str, Any]) -> dict[str, Any]:
        """Return the estimator's parameters at a point of the space."""
        return {name: self.entries[key].to_value(point[key]) for name, key in self._keys(point).items()}

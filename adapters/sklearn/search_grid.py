"""scikit-learn's `param_distributions` as a space. A list of dicts is a choice, on which their parameters depend."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from eda_samplers.space.parameters import (
    Categorical,
    Float,
    Int,
    Parameter,
    distinct,
    ordered_if_numbers,
    with_condition,
)
from eda_samplers.space.rules import Rule, read_rules, renamed

TAIL = 1e-9  # of a distribution that is left out, since it may be endless
DRAWS = 200  # stand in for a distribution that has no quantiles
QUANTILES = 2000  # at which a discrete distribution's values are listed
CHOICE = "grid"


class Grids:
    """The space in `bounds`, and the algorithm's `options` in its terms. With several dicts, names are numbered."""

    def __init__(self, described: Any, options: Mapping[str, Any], rng: np.random.Generator) -> None:
        self.grids = [described] if isinstance(described, Mapping) else list(described)
        self.bounds: dict[str, Parameter] = {}
        self.distributions: dict[str, Any] = {}  # of the parameters that are searched by quantile
        start = options.get("x0") or {}
        if len(self.grids) != 1 or not self.grids[0]:
            self.bounds[CHOICE] = Categorical(range(len(self.grids)))
        for index, entries in enumerate(self.grids):
            if not isinstance(entries, Mapping):
                raise TypeError(f"param_distributions must be a dict or a list of dicts, got {entries!r}")
            for name, entry in entries.items():
                parameter, distribution = _translate(name, entry, start.get(name), rng)
                when = {self._key(index, parent): values for parent, values in (parameter.when or {}).items()}
                when |= {CHOICE: index} if len(self.grids) > 1 else {}
                self.bounds[self._key(index, name)] = with_condition(parameter, when)
                self.distributions |= {} if distribution is None else {self._key(index, name): distribution}
        self.options = self._translated(dict(options))

    def _key(self, index: int, name: str) -> str:
        return name if len(self.grids) == 1 else f"{index}: {name}"

    def _translated(self, options: dict[str, Any]) -> dict[str, Any]:
        start, spread = options.pop("x0", None), options.pop("x0_spread", None)
        if start is not None:
            index = next((index for index, grid in enumerate(self.grids) if set(start) == set(grid)), None)
            if index is None:
                raise ValueError("options['x0'] must have a value for each parameter of a dict in param_distributions")
            point = {self._key(index, name): value for name, value in start.items()}
            point |= {key: _quantile(self.distributions[key], point[key]) for key in point.keys() & self.distributions}
            options["x0"] = point | ({CHOICE: index} if len(self.grids) > 1 else {})
            is_by_name = isinstance(spread, Mapping)
            options["x0_spread"] = {self._key(index, name): spread[name] for name in spread} if is_by_name else spread
        if len(self.grids) > 1:
            options["rules"] = [each for rule in read_rules(options.get("rules")) for each in self._for_each_grid(rule)]
            if (allowed := options.get("allowed")) is not None:
                options["allowed"] = self._on_settings(allowed)
        return options

    def _for_each_grid(self, rule: Rule) -> list[Rule]:
        holders = [index for index, grid in enumerate(self.grids) if rule.names <= grid.keys()]
        return [renamed(rule, {name: self._key(index, name) for name in rule.names}) for index in holders] or [rule]

    def _on_settings(self, allowed: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda point: allowed({name: point[key] for name, key in self._keys(point).items()})

    def _keys(self, point: dict[str, Any]) -> dict[str, str]:
        index = point[CHOICE] if len(self.grids) > 1 else 0
        return {name: key for name in self.grids[index] if (key := self._key(index, name)) in point}

    def candidate(self, point: dict[str, Any]) -> dict[str, Any]:
        """The estimator's parameters at a point of the space."""
        return {
            name: float(self.distributions[key].ppf(point[key])) if key in self.distributions else point[key]
            for name, key in self._keys(point).items()
        }


def _quantile(distribution: Any, value: float) -> float:
    return float(np.clip(distribution.cdf(value), TAIL, 1 - TAIL))


def _discrete_values(distribution: Any, start: Any) -> list[Any]:
    """Its values, thinned out in the tails as its draws would be. One that lists its values keeps them all."""
    listing = getattr(distribution, "dist", distribution)
    quantiles = (np.arange(QUANTILES) + 0.5) / QUANTILES
    if hasattr(listing, "pk"):
        quantiles = (listing.pk.cumsum() - listing.pk / 2)[listing.pk > 0]
    values = np.unique(
        [*distribution.ppf(quantiles), *([start] if start is not None and distribution.pmf(start) else [])]
    )
    is_whole = (values == values.round()).all() and np.asarray(getattr(listing, "xk", 0)).dtype.kind != "f"
    return (values.astype(int) if is_whole else values).tolist()


def _translate(name: str, entry: Any, start: Any, rng: np.random.Generator) -> tuple[Parameter, Any]:
    """The parameter to search and, if that is a quantile, its distribution."""
    if isinstance(entry, Parameter):
        return entry, None
    if getattr(getattr(entry, "dist", None), "name", None) == "randint":
        return Int(*entry.support()), None
    if hasattr(entry, "ppf") and hasattr(entry, "pmf"):
        entry = _discrete_values(entry, start)
    elif hasattr(entry, "ppf"):  # searched by quantile, so that the distribution still sets the scale
        return Float(TAIL, 1 - TAIL), entry
    elif hasattr(entry, "rvs"):
        random_state = np.random.RandomState(rng.integers(2**31))
        entry = [entry.rvs(random_state=random_state) for _ in range(DRAWS)]
    elif isinstance(entry, Set):  # whose order differs from process to process
        entry = sorted(entry, key=repr)
    if isinstance(entry, str) or not isinstance(entry, Iterable) or not (choices := distinct(entry)):
        raise TypeError(f"param_distributions[{name!r}] must be a distribution or a list with entries, got {entry!r}")
    return ordered_if_numbers(choices), None

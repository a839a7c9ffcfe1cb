"""One dict of scikit-learn's `param_distributions`, as a space with an optimizer."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from eda_samplers.optimizer import Optimizer, driver_of
from eda_samplers.space.parameters import Float, Int, Parameter, distinct, ordered_if_numbers

TAIL = 1e-9  # of a distribution that is left out, since it may be endless
DRAWS = 200  # stand in for a distribution that has no quantiles


class Grid:
    def __init__(self, entries: Any, algorithm: type[Optimizer], options: Any, rng: np.random.Generator) -> None:
        if not isinstance(entries, Mapping):
            raise TypeError(f"param_distributions must be a dict or a list of dicts, got {entries!r}")
        translated = {name: _translate(name, entry, rng) for name, entry in entries.items()}
        bounds = {name: parameter for name, (parameter, _) in translated.items()}
        self.distributions = {name: each for name, (_, each) in translated.items() if each is not None}
        options = dict(options)
        start = options.pop("x0", None)
        self.has_start = start is not None and set(start) == set(bounds)
        if self.has_start:
            quantiles = {name: _quantile(each, start[name]) for name, each in self.distributions.items()}
            options["x0"] = {**start, **quantiles}
        else:
            options.pop("x0_spread", None)
        self.names = list(bounds)
        self.optimizer = algorithm(bounds or {"nothing": Int(0, 0)}, seed=rng, maximize=True, **options)

    @property
    def left(self) -> float:
        """How many points have not been tried."""
        return driver_of(self.optimizer).record.space.size - self.optimizer.n_evaluations

    def ask(self, count: int) -> tuple[Any, list[dict[str, Any]]]:
        points = self.optimizer.ask(count)
        return points, [{name: self._value(name, point[name]) for name in self.names} for point in points]

    def _value(self, name: str, searched: Any) -> Any:
        if (distribution := self.distributions.get(name)) is None:
            return searched
        return (int if hasattr(distribution, "pmf") else float)(distribution.ppf(searched))


def _quantile(distribution: Any, value: float) -> float:
    middle = distribution.cdf(value) - (distribution.pmf(value) / 2 if hasattr(distribution, "pmf") else 0)
    return float(np.clip(middle, TAIL, 1 - TAIL))


def _translate(name: str, entry: Any, rng: np.random.Generator) -> tuple[Parameter, Any]:
    """The parameter to search and, if that is a quantile, its distribution."""
    if isinstance(entry, Parameter):
        return entry, None
    if hasattr(entry, "ppf"):  # searched by quantile, so that the distribution still sets the scale
        if getattr(getattr(entry, "dist", None), "name", None) == "randint":
            return Int(*entry.support()), None
        return Float(TAIL, 1 - TAIL), entry
    if hasattr(entry, "rvs"):
        random_state = np.random.RandomState(rng.integers(2**31))
        entry = [entry.rvs(random_state=random_state) for _ in range(DRAWS)]
    if isinstance(entry, str) or not isinstance(entry, Iterable) or not (choices := distinct(entry)):
        raise TypeError(f"param_distributions[{name!r}] must be a distribution or a list with entries, got {entry!r}")
    return ordered_if_numbers(choices), None

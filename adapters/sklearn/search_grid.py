"""One dict of scikit-learn's `param_distributions`, as a space with an optimizer."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from eda_samplers.optimizer import Optimizer, driver_of
from eda_samplers.space.parameters import Categorical, Float, Int, Parameter


class Grid:
    def __init__(self, entries: Any, algorithm: type[Optimizer], options: Any, rng: np.random.Generator) -> None:
        if not isinstance(entries, Mapping):
            raise TypeError(f"param_distributions must be a dict or a list of dicts, got {entries!r}")
        translated = {name: _translate(name, entry, rng) for name, entry in entries.items()}
        self.decoders = {name: decode for name, (_, decode) in translated.items()}
        bounds = {name: parameter for name, (parameter, _) in translated.items()}
        self.optimizer = algorithm(bounds or {"nothing": Int(0, 0)}, seed=rng, maximize=True, **options)

    @property
    def left(self) -> float:
        """How many points have not been tried."""
        return driver_of(self.optimizer).record.space.size - self.optimizer.n_evaluations

    def ask(self, count: int) -> tuple[Any, list[dict[str, Any]]]:
        points = self.optimizer.ask(count)
        return points, [{name: decode(point[name]) for name, decode in self.decoders.items()} for point in points]


def _translate(name: str, entry: Any, rng: np.random.Generator) -> tuple[Parameter, Callable[[Any], Any]]:
    """The parameter to search, and what turns its value into the estimator's."""
    if isinstance(entry, Parameter):
        return entry, lambda value: value
    if hasattr(entry, "ppf"):  # searched by quantile, so that the distribution still sets the scale
        if getattr(getattr(entry, "dist", None), "name", None) == "randint":
            return Int(*entry.support()), int
        number = int if hasattr(entry, "pmf") else float
        return Float(1e-9, 1 - 1e-9), lambda quantile: number(entry.ppf(quantile))
    if hasattr(entry, "rvs"):
        random_state = np.random.RandomState(rng.integers(2**31))
        entry = [entry.rvs(random_state=random_state) for _ in range(200)]
    if isinstance(entry, str) or not isinstance(entry, Iterable) or not (choices := list(entry)):
        raise TypeError(f"param_distributions[{name!r}] must be a distribution or a list with entries, got {entry!r}")
    if all(isinstance(choice, Real) and not isinstance(choice, bool) for choice in choices):
        return Int(0, len(choices) - 1), sorted(choices).__getitem__
    return Categorical(range(len(choices))), choices.__getitem__

"""One entry of scikit-learn's `param_distributions` as a parameter."""

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from eda_samplers.space.parameters import Float, Int, Ordinal, Parameter, distinct, ordered_if_numbers

from ..rules import can_be_levels

TAIL = 1e-9  # the share of a distribution that is left out at each end, since it may be endless
DRAWS = 200  # these stand in for a distribution that has no quantiles
QUANTILES = 2000  # at which a discrete distribution's values are listed


@dataclass(frozen=True)
class Entry:
    """The parameter that is searched. If there is a `distribution`, the parameter is a quantile of it."""

    parameter: Parameter
    distribution: Any = None

    def to_value(self, searched: Any) -> Any:
        if self.distribution is None:
            return searched
        return float(self.distribution.ppf(searched))

    def to_searched(self, value: Any) -> Any:
        if self.distribution is None:
            return value
        return float(np.clip(self.distribution.cdf(value), TAIL, 1 - TAIL))


def read_entry(name: str, given: Any, start: Any, rng: np.random.Generator, *, by_value: bool) -> Entry:
    """Return how to search a parameter, a distribution or a list.

    Args:
        name: The estimator's name for it.
        given: The entry of `param_distributions`.
        start: Its value in `x0`, or None.
        rng: The source of any draws.
        by_value: Whether a rule calculates with it, so that a quantile or a place in a list will not do.
    """
    if isinstance(given, Parameter):
        return Entry(given)
    if _is_randint(given):
        return Entry(Int(*given.support()))
    if hasattr(given, "ppf") and not hasattr(given, "pmf"):
        if by_value:
            return Entry(_range_of(given))
        return Entry(Float(TAIL, 1 - TAIL), distribution=given)  # so the distribution still sets the scale
    choices = distinct(_listed_values(given, start, rng))
    if not choices:
        raise TypeError(f"param_distributions[{name!r}] must be a distribution or a list with entries, got {given!r}")
    if by_value and can_be_levels(choices):
        return Entry(Ordinal(choices))
    return Entry(ordered_if_numbers(choices))


def _range_of(distribution: Any) -> Float:
    """Return a continuous distribution's range, on the scale that puts its median nearer to the middle."""
    support = distribution.support()
    low, high = np.where(np.isfinite(support), support, distribution.ppf([TAIL, 1 - TAIL])).tolist()
    median = distribution.ppf(0.5).item()
    if low <= 0:
        return Float(low, high)
    linear_place = (median - low) / (high - low)
    log_place = math.log(median / low) / math.log(high / low)
    return Float(low, high, log=abs(log_place - 0.5) < abs(linear_place - 0.5))


def _is_randint(given: Any) -> bool:
    family = getattr(given, "dist", None)
    return getattr(family, "name", None) == "randint"


def _listed_values(given: Any, start: Any, rng: np.random.Generator) -> Iterable[Any]:
    """Return the values to choose from. There are none if `given` is neither a distribution nor a list."""
    if hasattr(given, "ppf"):
        return _discrete_values(given, start)
    if hasattr(given, "rvs"):
        random_state = np.random.RandomState(rng.integers(2**31))
        return [given.rvs(random_state=random_state) for _ in range(DRAWS)]
    if isinstance(given, Set):  # its order differs from process to process
        return sorted(given, key=repr)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return []
    return given


def _discrete_values(distribution: Any, start: Any) -> list[Any]:
    """Return a distribution's values, thinned out in the tails as its draws would be.

    One that was made from a list of values, `xk`, and their probabilities, `pk`, keeps them all.
    """
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "pk"):
        middles = family.pk.cumsum() - family.pk / 2
        quantiles = middles[family.pk > 0]
        lists_floats = np.asarray(family.xk).dtype.kind == "f"
    else:
        quantiles = (np.arange(QUANTILES) + 0.5) / QUANTILES
        lists_floats = False
    values = np.unique(distribution.ppf(quantiles))
    if start is not None and distribution.pmf(start) > 0:
        values = np.union1d(values, [start])
    if not lists_floats and (values == values.round()).all():
        values = values.astype(int)
    return values.tolist()

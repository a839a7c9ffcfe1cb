"""Named hyperparameters and their priors. All are positive, and are fitted and sampled as logarithms."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..common.arrays import Array

PRIOR_RANGE = 4.0  # by default, no hyperparameter leaves its median by more than a factor of exp(PRIOR_RANGE)

# For each hyperparameter's name, an array of its size.
Values: TypeAlias = Mapping[str, Array]
Gradients: TypeAlias = dict[str, Array]
# Given the gradient of some number with respect to an array, a pullback adds that number's gradient with respect to
# the logarithm of each hyperparameter that the array depends on. So no derivative of a whole matrix is ever built.
Pullback: TypeAlias = Callable[[Array, Gradients], None]


@dataclass(frozen=True)
class LogNormal:
    """A prior under which a hyperparameter's logarithm is normal, within bounds.

    Attributes:
        median: The hyperparameter's median.
        deviation: The standard deviation of its logarithm.
        bounds: Its least and largest value, if `PRIOR_RANGE` is not to set them.
    """

    median: float
    deviation: float
    bounds: tuple[float, float] | None = None

    @property
    def log_median(self) -> float:
        return math.log(self.median)

    @property
    def log_bounds(self) -> tuple[float, float]:
        if self.bounds is None:
            return self.log_median - PRIOR_RANGE, self.log_median + PRIOR_RANGE
        low, high = self.bounds
        return math.log(low), math.log(high)


@dataclass(frozen=True)
class Hyperparameter:
    """An array of `size` positive numbers that have the same prior. Kernels that use the same one share its value."""

    name: str
    prior: LogNormal
    size: int = 1


def distinct(hyperparameters: Iterable[Hyperparameter]) -> tuple[Hyperparameter, ...]:
    """Return each hyperparameter once.

    Raises:
        ValueError: If two different ones have the same name.
    """
    by_name: dict[str, Hyperparameter] = {}
    for each in hyperparameters:
        if by_name.setdefault(each.name, each) != each:
            raise ValueError(f"two different hyperparameters are named {each.name!r}")
    return tuple(by_name.values())


class Packing:
    """Puts named hyperparameters end to end, since an optimizer wants one vector.

    Attributes:
        log_medians: The prior mean of each entry's logarithm.
        deviations: Its prior deviation.
        log_bounds: Its bounds. (entries, 2)
    """

    def __init__(self, hyperparameters: tuple[Hyperparameter, ...]) -> None:
        self._places = {}
        priors: list[LogNormal] = []
        for each in hyperparameters:
            self._places[each.name] = slice(len(priors), len(priors) + each.size)
            priors.extend([each.prior] * each.size)
        self.log_medians = np.array([prior.log_median for prior in priors])
        self.deviations = np.array([prior.deviation for prior in priors])
        self.log_bounds = np.array([prior.log_bounds for prior in priors])

    def pack(self, values: Values) -> Array:
        return np.concatenate([values[name] for name in self._places])

    def unpack(self, vector: Array) -> dict[str, Array]:
        """Return the parts of a vector by name. They are views, so writing to one changes the vector."""
        return {name: vector[place] for name, place in self._places.items()}

"""Output transforms, which make skewed results fit a Gaussian process (Snelson, Rasmussen and Ghahramani 2004)."""

import numpy as np

from ..common.arrays import Array

CEILING = 1e4  # times the median's distance from the best; a worse value counts as that


class LogTransform:
    """z = log(1 + strength u) / strength, standardized, where u is 0 at the least value and 1 at the median.

    So a few very bad values do not distort the model where it matters. A strength of 0 only standardizes.
    """

    def __init__(self, values: Array, strength: float) -> None:
        halves = values / 2  # so that no difference overflows
        self.strength = strength
        self.least = halves.min()
        excess = np.sort(halves - self.least)
        worse = excess[excess > 0]
        self.unit = max(float(excess[len(excess) // 2] or (worse[len(worse) // 2] if len(worse) else 1.0)), 1e-300)
        self.u = np.minimum(halves - self.least, CEILING * min(self.unit, 1e300)) / self.unit
        logs = np.log1p(strength * self.u) / strength if strength else self.u
        self.centre = logs.mean()
        self.spread = logs.std() or 1.0
        self.z = (logs - self.centre) / self.spread
        self.log_jacobian = -np.log1p(strength * self.u).sum() - len(values) * np.log(self.spread)

    @property
    def slope_at_best(self) -> float:
        """How much the value changes with z, at the least value."""
        return 2 * self.unit * float(self.spread)

    def variances(self, errors: Array) -> Array:
        """Of each z, given the standard error of its value."""
        with np.errstate(over="ignore"):
            return np.minimum(errors / 2 / self.unit / (1 + self.strength * self.u) / self.spread, 1e3) ** 2

    def to_relative(self, value: Array | float) -> Array:
        """A value as u."""
        return (value / 2 - self.least) / self.unit

    def forward(self, values: Array) -> Array:
        """Values as z. Below the least one it goes on straight."""
        u = np.clip(self.to_relative(values), -CEILING, CEILING)
        logs = np.log1p(self.strength * u.clip(0)) / self.strength + u.clip(None, 0) if self.strength else u
        return (logs - self.centre) / self.spread

    def relative(self, z: Array) -> Array:
        """The inverse, as u. Past the worst value it goes on straight: an exponential would swamp every mean."""
        logs = self.centre + self.spread * z
        if not self.strength:
            return logs
        inside = np.minimum(logs, self.centre + self.spread * self.z.max())
        return np.expm1(self.strength * inside) / self.strength + np.exp(self.strength * inside) * (logs - inside)

    def values(self, z: Array) -> Array:
        """The inverse."""
        with np.errstate(over="ignore"):
            return 2 * (self.least + self.unit * self.relative(z))

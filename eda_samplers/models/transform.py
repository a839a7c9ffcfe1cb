"""Output transforms, which make skewed results fit a Gaussian process (Snelson, Rasmussen and Ghahramani 2004)."""

import numpy as np

from ..common.arrays import Array

CEILING = 1e4  # times the median's distance from the best; a worse value counts as that
LARGEST_ERROR = 1e3  # as z; a result with a larger one says nothing


class LogTransform:
    """Maps losses to z = log(1 + strength u) / strength, standardized. u is 0 at the least loss and 1 at the median.

    So a few very bad values do not distort the model where it matters. A strength of 0 only standardizes. Losses are
    halved throughout, so that no difference overflows.

    Attributes:
        u: The losses that it was made from, on that relative scale. (n,)
        z: The same losses, transformed. (n,)
        log_jacobian: The sum of log(dz / du) over them, which makes the likelihoods of two transforms comparable.
    """

    def __init__(self, values: Array, strength: float) -> None:
        halves = values / 2
        self.strength = strength
        self.least = halves.min()
        excesses = halves - self.least
        self.unit = max(_typical_excess(excesses), 1e-300)
        self.u = np.minimum(excesses, CEILING * min(self.unit, 1e300)) / self.unit
        logs = self._compress(self.u)
        self.centre = logs.mean()
        spread = logs.std()
        self.spread = spread if spread > 0 else 1.0
        self.z = (logs - self.centre) / self.spread
        self.log_jacobian = -np.log1p(strength * self.u).sum() - len(values) * np.log(self.spread)

    def _compress(self, u: Array) -> Array:
        if not self.strength:
            return u
        return np.log1p(self.strength * u) / self.strength

    @property
    def slope_at_best(self) -> float:
        """How much the loss changes with z, at the least loss."""
        return 2 * self.unit * float(self.spread)

    def variances(self, errors: Array) -> Array:
        """Return the variance of each z, given the standard error of its loss. (n,)"""
        with np.errstate(over="ignore"):
            deviations = errors / 2 / self.unit / (1 + self.strength * self.u) / self.spread
        return np.minimum(deviations, LARGEST_ERROR) ** 2

    def to_relative(self, value: Array | float) -> Array:
        """Return a loss as u."""
        return (value / 2 - self.least) / self.unit

    def from_relative(self, u: Array) -> Array:
        """Return u as a loss."""
        with np.errstate(over="ignore"):
            return 2 * (self.least + self.unit * u)

    def forward(self, values: Array) -> Array:
        """Return losses as z. Below the least loss, the transform goes on straight."""
        u = np.clip(self.to_relative(values), -CEILING, CEILING)
        logs = self._compress(u.clip(0)) + u.clip(None, 0)
        return (logs - self.centre) / self.spread

    def relative(self, z: Array) -> Array:
        """Return z as u. Past the worst loss it goes on straight, since an exponential would swamp every mean."""
        logs = self.centre + self.spread * z
        if not self.strength:
            return logs
        inside = np.minimum(logs, self.centre + self.spread * self.z.max())
        return np.expm1(self.strength * inside) / self.strength + np.exp(self.strength * inside) * (logs - inside)

    def values(self, z: Array) -> Array:
        """Return z as losses."""
        with np.errstate(over="ignore"):
            return self.from_relative(self.relative(z))


def _typical_excess(excesses: Array) -> float:
    """Return the median. If most losses equal the least one, return the median of the others."""
    ordered = np.sort(excesses)
    for candidates in (ordered, ordered[ordered > 0]):
        if len(candidates) and candidates[len(candidates) // 2] > 0:
            return float(candidates[len(candidates) // 2])
    return 1.0

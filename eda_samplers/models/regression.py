"""A Gaussian process for real results: skewed, repeated, and now and then far off."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, squared_norms
from ..common.state import Stateful
from .process import Posterior, Process


@dataclass(frozen=True)
class RegressionSettings:
    bends: tuple[float, ...] = (0.0, 1.0, 5.0, 25.0, 125.0)  # of the warps to choose among; 0 is none
    stretched_noise: float = 0.3  # the most that a bend times the noise may be
    ceiling: float = 1e4  # times the median's distance from the best; a worse value counts as that
    refit_growth: float = 1.1  # the kernel is fitted again when the results have grown by this factor
    outlier: float = 3.0  # deviations; a result further off counts less, as under a Student t
    outlier_rounds: int = 2


REGRESSION = RegressionSettings()


class Warp:
    """z = log(1 + bend u) / bend, standardized, where u is 0 at the best value and 1 at the median.

    So a few very bad values do not bend the model where it matters.
    """

    def __init__(self, values: Array, bend: float) -> None:
        halves = values / 2  # so that no difference overflows
        self.bend, self.least = bend, halves.min()
        excess = halves - self.least
        worse = np.sort(excess[excess > 0])
        median = np.sort(excess)[len(excess) // 2]
        self.unit = max(float(median or (worse[len(worse) // 2] if len(worse) else 1.0)), 1e-300)
        relative = np.minimum(excess, REGRESSION.ceiling * min(self.unit, 1e300)) / self.unit
        bent = np.log1p(bend * relative) / bend if bend else relative
        self.centre, self.spread = bent.mean(), bent.std() or 1.0
        self.z = (bent - self.centre) / self.spread
        self.log_slope = -np.log1p(bend * relative).sum() - len(values) * np.log(self.spread)

    def excess(self, value: float) -> float:
        """As u."""
        return (value / 2 - self.least) / self.unit

    def relative(self, z: Array) -> Array:
        """The inverse, as u. Past the worst value it goes on straight: an exponential would swamp every mean."""
        bent = self.centre + self.spread * z
        inside = np.minimum(bent, self.centre + self.spread * self.z.max())
        return (
            np.expm1(self.bend * inside) / self.bend + np.exp(self.bend * inside) * (bent - inside)
            if self.bend
            else bent
        )

    def values(self, z: Array) -> Array:
        with np.errstate(over="ignore"):
            return 2 * (self.least + self.unit * self.relative(z))


class Regression(Stateful):
    """Between calls it keeps only the kernel and the choice of warp."""

    def __init__(self, categorical: Array, sharpest: float = REGRESSION.bends[-1]) -> None:
        self.process, self.bend, self.sharpest = Process(categorical), 0.0, sharpest
        self.fitted = 0  # how many results there were then

    def given(self, x: Array, values: Array, robust: bool, count: int | None = None) -> tuple[Posterior, Warp]:
        """`count` is the number of results so far, if these are only some of them."""
        noises, count = np.ones(len(x)), count or len(x)
        if robust:
            noises = self._noises(x, Warp(values, self.bend).z)
        if count >= REGRESSION.refit_growth * self.fitted:
            self.fitted, self.bend = count, self._likeliest_bend(x, values, noises)
            self.process.fit(x, Warp(values, self.bend).z[:, None], noises)
        warp = Warp(values, self.bend)
        return Posterior(self.process, x, warp.z[:, None], noises), warp

    def _likeliest_bend(self, x: Array, values: Array, noises: Array) -> float:
        """A warp stretches the best values, so it may be only as sharp as the noise allows."""
        noise = np.sqrt(self.process.noise) * Warp(values, self.bend).spread
        bends = [bend for bend in REGRESSION.bends if bend <= self.sharpest]
        warps = [Warp(values, bend) for bend in bends if bend * noise <= REGRESSION.stretched_noise]
        whitened = Posterior(self.process, x, np.column_stack([warp.z for warp in warps]), noises).whitened
        # With the kernel's scale at its best for each warp.
        likelihoods = [warp.log_slope for warp in warps] - len(x) / 2 * np.log(squared_norms(whitened.T) + 1e-300)
        return warps[int(np.argmax(likelihoods))].bend

    def _noises(self, x: Array, z: Array) -> Array:
        noises = np.ones(len(x))
        for _ in range(REGRESSION.outlier_rounds * bool(self.fitted)):
            surprises = Posterior(self.process, x, z[:, None], noises).surprises()[:, 0]
            if np.abs(surprises).max() <= REGRESSION.outlier:
                break
            noises *= np.maximum(np.abs(surprises) / REGRESSION.outlier, 1) ** 4
        return noises

"""What a record's results predict, whichever algorithm chose them."""

import numpy as np

from ..common.arrays import Array
from ..common.blas import one_thread
from ..models.regression import Regression
from ..record.record import Record

MODELLED = 400  # the cost is cubic in the results
LEAST_RESULTS = 2
FITS = 3  # the warp and the kernel are chosen in turns
SLACK = 1.08  # the kernel was fitted to the same results, so its deviations are a little too small
BLOCK = 2000  # points predicted at once
SAMPLES, WORK = 512, 20_000  # points averaged over, and the most of them for all parameters together
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Predictor:
    """A Gaussian process of one loss for each known result, fitted afresh, so that looking changes no search."""

    def __init__(self, record: Record, losses: Array, sign: float = 1.0) -> None:
        self.whole, self.space = record.space, record.space.box  # every parameter has a coordinate in the box
        self.sign, known = sign, record.known()
        usable = np.flatnonzero(np.isfinite(losses))
        if len(usable) < LEAST_RESULTS or not self.space.dimension:
            raise ValueError(
                f"a model needs a free parameter and {LEAST_RESULTS} successful results, got {len(usable)}"
            )
        x, losses = self.space.to_unit(known.rows[usable]), losses[usable]
        chosen = _representative(x, losses)
        regression = Regression(self.space.categorical)
        with one_thread:
            for _ in range(FITS):
                regression.fitted = min(regression.fitted, 1)
                self.posterior, self.warp = regression.given(x[chosen], losses[chosen], robust=True)
        self.slack = SLACK * max(1.0, float(np.sqrt(np.mean(self.posterior.surprises() ** 2))))

    def standard(self, unit: Array) -> tuple[Array, Array]:
        """The mean and the deviation of the function itself, as warped losses."""
        with one_thread:
            parts = [self.posterior.predict(block) for block in np.split(unit, range(BLOCK, len(unit), BLOCK))]
        return np.vstack([part[0] for part in parts])[:, 0], self.slack * np.hstack([part[1] for part in parts])

    def predict(self, unit: Array, with_noise: bool = True) -> tuple[Array, Array]:
        """The mean and the deviation in the user's units, by Gauss-Hermite quadrature through the warp."""
        mean, deviation = self.standard(unit)
        deviation = np.sqrt(deviation**2 + with_noise * self.slack**2 * self.posterior.process.noise)
        values = self.warp.values(mean[:, None] + deviation[:, None] * _NODES)
        mean = values @ _WEIGHTS
        return self.sign * mean, np.hypot.reduce((values - mean[:, None]) * np.sqrt(_WEIGHTS), axis=1)

    def background(self, count: int, seed: int = 0) -> Array:
        """Points all over the space, the same every time."""
        unit = self.whole.sample(count, np.random.default_rng(seed))
        return self.space.to_unit(self.whole.from_unit(unit, gated=False))

    def importances(self) -> Array:
        """Sobol's total effects on the predicted value, by Jansen's estimator, as shares."""
        count, d = min(SAMPLES, max(WORK // self.space.dimension, 8)), self.space.dimension
        first, second = self.background(count), self.background(count, seed=1)

        def at(points: Array) -> Array:
            return self.warp.relative(self.posterior.mean(points)[:, 0])

        with one_thread:
            base = at(first)
            effects = np.array(
                [np.mean((at(np.where(np.arange(d) == j, second, first)) - base) ** 2) for j in range(d)]
            )
        return effects / effects.sum() if effects.sum() > 0 else np.full(d, 1 / d)

    def effect(self, coordinate: int, positions: Array, count: int = 100) -> tuple[Array, Array, Array]:
        """The value at these positions of one coordinate, averaged over the others, and the ends of its 95% band."""
        process, points, lines = self.posterior.process, self.background(count), []
        for position in positions:
            points[:, coordinate] = position
            explained = self.posterior.whiten @ process.kernel(self.posterior.x, points).mean(1)
            deviation = np.sqrt(max(process.kernel(points, points).mean() - explained @ explained, 0))
            shifts = 1.96 * self.slack * deviation * np.array([0, -1, 1])
            lines.append(self.sign * self.warp.values(self.posterior.mean(points) + shifts).mean(0))
        middle, one_end, other_end = np.transpose(lines)
        return middle, np.minimum(one_end, other_end), np.maximum(one_end, other_end)


def _representative(x: Array, losses: Array) -> Array:
    """Of too many results: the best few, the latest, and then whichever lies farthest from those chosen."""
    if len(x) <= MODELLED:
        return np.arange(len(x))
    chosen = np.union1d(losses.argsort()[: MODELLED // 20], np.arange(len(x) - MODELLED // 3, len(x))).tolist()
    pool = np.unique(np.linspace(0, len(x) - 1, 10 * MODELLED).astype(int))
    distances = np.full(len(pool), np.inf)
    for count in range(MODELLED - 1):
        distances = np.minimum(distances, ((x[pool] - x[chosen[count]]) ** 2).sum(1))
        if count == len(chosen) - 1:
            chosen.append(pool[distances.argmax()])
    return np.unique(chosen)


def predictors(record: Record) -> list[Predictor]:
    columns, signs = record.losses(record.known()).T, record.settings.objectives.signs
    return [Predictor(record, losses, sign) for losses, sign in zip(columns, signs, strict=True)]


def importances(record: Record, models: list[Predictor] | None = None) -> dict[str, float]:
    """A fixed parameter gets zero. With several objectives, each counts the same."""
    models = models or predictors(record)
    shares = np.zeros(record.space.width)
    shares[models[0].space.free] = np.mean([model.importances() for model in models], axis=0)
    return dict(zip(record.space.names, shares.tolist(), strict=True))

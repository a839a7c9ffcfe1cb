"""A Gaussian process over numbers and categories (Rasmussen and Williams, chapters 2 and 5)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..common.arrays import Array, squared_norms
from ..common.state import Stateful


@dataclass(frozen=True)
class Prior:
    """Log-normal priors, each as its median and the deviation of its logarithm. Outputs have unit variance."""

    length: tuple[float, float] = (0.3, 1.0)  # of a number, in ranges, times the square root of the dimension
    category_length: tuple[float, float] = (0.6, 1.0)  # two categories are one apart
    signal: tuple[float, float] = (1.0, 1.0)  # a variance, as are the next two
    main_effects: tuple[float, float] = (0.3, 1.0)  # of all categories together, whatever the other parameters are
    noise: tuple[float, float] = (0.007, 3.0)
    least_noise: float = 1e-6
    reach: float = 4.0  # no length or variance leaves its median by more than exp(reach)
    iterations: int = 12


PRIOR = Prior()
_MEAN_VARIANCE = 1.0  # of the unknown constant


class Process(Stateful):
    """A Matern 5/2 kernel with a length for each parameter, plus an additive effect of each category.

    Any number of outputs share the kernel. `theta` holds the logarithms of the lengths, then of the three variances.
    """

    def __init__(self, categorical: Array) -> None:
        self.categorical, d = categorical.copy(), len(categorical)
        rows = np.array([PRIOR.category_length if is_category else PRIOR.length for is_category in categorical])
        rows = np.vstack([rows * [math.sqrt(d), 1], PRIOR.signal, PRIOR.main_effects, PRIOR.noise])
        self.median, self.deviation = np.log(rows[:, 0]), rows[:, 1].copy()
        self.theta = self.median.copy()

    @property
    def noise(self) -> float:
        """The variance of one result."""
        return math.exp(self.theta[-1])

    @property
    def variance(self) -> float:
        """Of the function at any point, before results."""
        return math.exp(self.theta[-3]) + math.exp(self.theta[-2]) * self.categorical.any() + _MEAN_VARIANCE

    def _differences(self, first: Array, second: Array) -> Array:
        return (first.T[self.categorical, :, None] != second.T[self.categorical, None, :]).astype(float)

    def _parts(self, first: Array, second: Array, differences: Array, theta: Array) -> tuple[Array, Array, Array]:
        """The Matern part, minus twice its derivative by the squared distance, and the additive part."""
        inverse = np.exp(-theta[:-3])
        a, b = (points[:, ~self.categorical] * inverse[~self.categorical] for points in (first, second))
        squares, additive = squared_norms(a)[:, None] + squared_norms(b) - 2 * a @ b.T, np.zeros(1)
        if len(differences):
            squares += np.tensordot(inverse[self.categorical] ** 2, differences, 1)
            additive = math.exp(theta[-2]) * (1 - differences.mean(0))
        r = np.sqrt(5 * np.abs(squares))
        decay = np.exp(theta[-3] - r)
        linear = decay * (1 + r)
        return linear + decay * r * r / 3, linear * (5 / 3), additive

    def kernel(self, first: Array, second: Array) -> Array:
        matern, _, additive = self._parts(first, second, self._differences(first, second), self.theta)
        return matern + additive + _MEAN_VARIANCE

    def cost(self, theta: Array, x: Array, y: Array, noises: Array, differences: Array) -> tuple[float, Array]:
        """Minus the log posterior of `theta`, and its gradient (equation 5.9)."""
        matern, slope, additive = self._parts(x, x, differences, theta)
        noise = math.exp(theta[-1]) * noises
        whiten = inverse_root(matern + additive + _MEAN_VARIANCE + np.diag(noise))
        inverse, outputs = whiten.T @ whiten, y.shape[1]
        alpha, z = inverse @ y, (theta - self.median) / self.deviation
        weights = (outputs * inverse - alpha @ alpha.T) / 2
        pulls, numbers, by_length = weights * slope, x[:, ~self.categorical], np.empty(x.shape[1])
        by_length[~self.categorical] = 2 * (pulls.sum(1) @ numbers**2 - (numbers * (pulls @ numbers)).sum(0))
        by_length[self.categorical] = np.tensordot(differences, pulls, 2)
        by_variance = [(weights * matern).sum(), (weights * additive).sum(), weights.diagonal() @ noise]
        value = (y * alpha).sum() / 2 - outputs * np.log(whiten.diagonal()).sum() + z @ z / 2
        return value, np.concatenate([by_length * np.exp(-2 * theta[:-3]), by_variance]) + z / self.deviation

    def fit(self, x: Array, y: Array, noises: Array) -> None:
        """`y` has a column per output, and `noises` is each result's variance as a multiple of the common one."""
        low, high = self.median - PRIOR.reach, self.median + PRIOR.reach
        low[-1], high[-1] = math.log(PRIOR.least_noise), 1.0
        # From a little nearer to the prior than the last fit, so that no early mistake lasts.
        self.theta = minimize(
            self.cost,
            (3 * self.theta + self.median) / 4,
            (x, y, noises, self._differences(x, x)),
            "L-BFGS-B",
            jac=True,
            bounds=np.column_stack([low, high]),
            options={"maxiter": PRIOR.iterations, "maxfun": 2 * PRIOR.iterations, "ftol": 1e-4},
        ).x


class Posterior:
    """A process, given results."""

    def __init__(self, process: Process, x: Array, y: Array, noises: Array) -> None:
        self.process, self.x = process, x
        self.whiten = inverse_root(process.kernel(x, x) + np.diag(process.noise * noises))
        self.whitened = self.whiten @ y

    def mean(self, points: Array) -> Array:
        return self.process.kernel(points, self.x) @ (self.whiten.T @ self.whitened)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The means, a column per output, and the deviation of the function itself (equations 2.25 and 2.26)."""
        v = self.process.kernel(points, self.x) @ self.whiten.T
        return v @ self.whitened, np.sqrt(np.maximum(self.process.variance - squared_norms(v), 1e-12))

    def suppose(self, point: Array, outputs: Array, noise: float) -> None:
        """Add one result, by one more row of the Cholesky factor."""
        v = self.whiten @ self.process.kernel(self.x, point[None])[:, 0]
        deviation = math.sqrt(max(self.process.variance - v @ v, 0) + max(noise, PRIOR.least_noise))
        self.x, row = np.vstack([self.x, point]), np.append(-v @ self.whiten, 1) / deviation
        self.whitened = np.vstack([self.whitened, (outputs - v @ self.whitened) / deviation])
        self.whiten = np.vstack([np.column_stack([self.whiten, np.zeros(len(v))]), row])

    def surprises(self) -> Array:
        """Each result's distance from what the others predict for it, in deviations (equation 5.12)."""
        return self.whiten.T @ self.whitened / np.sqrt(squared_norms(self.whiten.T))[:, None]


def inverse_root(matrix: Array) -> Array:
    """The inverse of the lower Cholesky factor. If rounding has made the matrix indefinite, its diagonal is raised."""
    jitter = 1e-10
    factor, failed = lapack.dpotrf(matrix, lower=True)
    while failed and jitter < 1e10:
        jitter *= 100
        factor, failed = lapack.dpotrf(matrix + jitter * np.eye(len(matrix)), lower=True)
    return lapack.dtrtri(factor, lower=True)[0]

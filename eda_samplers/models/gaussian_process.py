"""Gaussian process regression with any kernel (Rasmussen and Williams 2006, chapters 2 and 5).

Inputs x have the shape (n, D). Outputs y have the shape (n, outputs), are standardized, and share the kernel.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..common.arrays import Array, squared_norms
from .hyperparameters import Hyperparameter, LogNormal, Packing, Values, distinct
from .kernels import Kernel

NOISE = "noise variance"  # the name of that hyperparameter
LEAST_NOISE = 1e-6
LEAST_VARIANCE = 1e-12  # of a prediction, which rounding could make negative
ITERATIONS = 16


class NoiseVariances(NamedTuple):
    """Each result's noise variance is its entry of `multiples` times the fitted variance, plus its `known` one."""

    multiples: Array
    known: Array

    @classmethod
    def uniform(cls, count: int) -> "NoiseVariances":
        return cls(np.ones(count), np.zeros(count))

    def total(self, fitted: float) -> Array:
        return fitted * self.multiples + self.known

    def times(self, factors: Array) -> "NoiseVariances":
        return NoiseVariances(self.multiples * factors, self.known * factors)


@dataclass(frozen=True)
class GaussianProcess:
    """A prior over functions, and over the noise of their measurements.

    Attributes:
        kernel: The covariance of the functions.
        hyperparameters: Those of the kernel, and the noise variance.
        values: The present value of each, by name.
        trend: Gives the functions' mean (n, 1) at some inputs. Without it, that mean is zero.
    """

    kernel: Kernel
    hyperparameters: tuple[Hyperparameter, ...]
    values: Values
    trend: Callable[[Array], Array] | None = None

    @classmethod
    def at_prior_medians(cls, kernel: Kernel, noise: LogNormal) -> "GaussianProcess":
        hyperparameters = distinct([*kernel.hyperparameters, Hyperparameter(NOISE, noise)])
        medians = {each.name: np.full(each.size, each.prior.median, dtype=float) for each in hyperparameters}
        return cls(kernel, hyperparameters, medians)

    def at(self, values: Values) -> "GaussianProcess":
        """Return this process with other values for some of its hyperparameters."""
        return replace(self, values={**self.values, **values})

    @property
    def noise(self) -> float:
        """The fitted variance of one result."""
        return float(self.values[NOISE][0])

    def mean(self, x: Array) -> Array | float:
        """Return the mean of the function at these inputs, which broadcasts against outputs."""
        if self.trend is None:
            return 0.0
        return self.trend(x)

    def covariance(self, first: Array, second: Array) -> Array:
        """Return the covariance of the function at two sets of inputs. (m, n)"""
        return self.kernel(self.values, first, second)

    def covariance_of_results(self, x: Array, noise: NoiseVariances) -> Array:
        """Return the covariance of measurements at these inputs. (n, n)"""
        return self.covariance(x, x) + np.diag(noise.total(self.noise))

    def log_likelihood(self, x: Array, y: Array, noise: NoiseVariances) -> float:
        """Return the log marginal likelihood, up to a constant (equation 5.8)."""
        factor = _cholesky(self.covariance_of_results(x, noise))
        whitened, _ = lapack.dtrtrs(factor, y - self.mean(x), lower=True)
        return float(-(whitened**2).sum() / 2 - y.shape[1] * np.log(factor.diagonal()).sum())

    def fitted(self, x: Array, y: Array, noise: NoiseVariances) -> "GaussianProcess":
        """Return this process with the maximum a posteriori hyperparameters, found from the present ones."""
        cost = NegativeLogPosterior(self, x, y, noise)
        found = minimize(
            cost,
            np.log(cost.packing.pack(self.values)),
            method="L-BFGS-B",
            jac=True,
            bounds=cost.packing.log_bounds,
            options={"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": 1e-4},
        )
        return replace(self, values=cost.packing.unpack(np.exp(found.x)))


class NegativeLogPosterior:
    """The cost that fitting minimizes, as a function of the packed logarithms of a process's hyperparameters."""

    def __init__(self, process: GaussianProcess, x: Array, y: Array, noise: NoiseVariances) -> None:
        self.kernel = process.kernel
        self.packing = Packing(process.hyperparameters)
        self.x = x
        self.y = y - process.mean(x)
        self.noise = noise

    def __call__(self, logs: Array) -> tuple[float, Array]:
        """Return the cost, up to a constant, and its gradient (equations 5.8 and 5.9)."""
        values = self.packing.unpack(np.exp(logs))
        fitted_noise = values[NOISE] * self.noise.multiples
        covariance, pull = self.kernel.differentiated(values, self.x)
        whiten = inverse_root(covariance + np.diag(fitted_noise + self.noise.known))
        precision = whiten.T @ whiten
        alpha = precision @ self.y
        outputs = self.y.shape[1]
        z = (logs - self.packing.log_medians) / self.packing.deviations
        cost = (self.y * alpha).sum() / 2 - outputs * np.log(whiten.diagonal()).sum() + z @ z / 2

        gradient = z / self.packing.deviations
        by_name = self.packing.unpack(gradient)
        weights = (outputs * precision - alpha @ alpha.T) / 2  # the cost's gradient with respect to the covariance
        pull(weights, by_name)
        by_name[NOISE] += weights.diagonal() @ fitted_noise
        return cost, gradient


@dataclass(frozen=True)
class Posterior:
    """A process, given results.

    Attributes:
        process: The prior.
        x: The results' inputs. (n, D)
        whiten: The inverse of the Cholesky factor of their covariance. (n, n)
        whitened: That times their outputs less the prior mean. (n, outputs)
    """

    process: GaussianProcess
    x: Array
    whiten: Array
    whitened: Array

    @classmethod
    def of(cls, process: GaussianProcess, x: Array, y: Array, noise: NoiseVariances) -> "Posterior":
        whiten = inverse_root(process.covariance_of_results(x, noise))
        return cls(process, x, whiten, whiten @ (y - process.mean(x)))

    def _whitened_covariance(self, points: Array) -> Array:
        return self.process.covariance(points, self.x) @ self.whiten.T

    def mean(self, points: Array) -> Array:
        """Return the function's means. (m, outputs)"""
        weights = self.whiten.T @ self.whitened
        return self.process.mean(points) + self.process.covariance(points, self.x) @ weights

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Return the function's means (m, outputs) and its deviation (m,) (equations 2.25 and 2.26)."""
        v = self._whitened_covariance(points)
        variances = self.process.kernel.diagonal(self.process.values, points) - squared_norms(v)
        return self.process.mean(points) + v @ self.whitened, np.sqrt(np.maximum(variances, LEAST_VARIANCE))

    def variance_of_average(self, points: Array) -> float:
        """Return the variance of the function's average over these points."""
        v = self._whitened_covariance(points).mean(0)
        return float(self.process.covariance(points, points).mean() - v @ v)

    def condition_on(self, points: Array, outputs: Array, variances: Array) -> "Posterior":
        """Return the posterior with further results, which have these noise variances.

        They add one block to the Cholesky factor.
        """
        v = self._whitened_covariance(points)
        block = inverse_root(self.process.covariance(points, points) - v @ v.T + np.diag(variances + LEAST_NOISE))
        return Posterior(
            self.process,
            x=np.vstack([self.x, points]),
            whiten=np.block([[self.whiten, np.zeros(v.T.shape)], [-block @ v @ self.whiten, block]]),
            whitened=np.vstack([self.whitened, block @ (outputs - self.process.mean(points) - v @ self.whitened)]),
        )

    def leave_one_out_errors(self) -> tuple[Array, Array]:
        """Return each result less what the others predict (n, outputs), and its deviation (n,) (equation 5.12)."""
        precisions = squared_norms(self.whiten.T)
        return self.whiten.T @ self.whitened / precisions[:, None], precisions**-0.5


def _cholesky(matrix: Array) -> Array:
    """Return the lower factor. If rounding has made the matrix indefinite, its diagonal is raised."""
    jitter = 1e-10
    factor, failed = lapack.dpotrf(matrix, lower=True)
    while failed and jitter < 1e10:
        jitter *= 100
        factor, failed = lapack.dpotrf(matrix + jitter * np.eye(len(matrix)), lower=True)
    return factor


def inverse_root(matrix: Array) -> Array:
    """Return the inverse of the lower Cholesky factor."""
    inverse, _ = lapack.dtrtri(_cholesky(matrix), lower=True)
    return inverse

"""Gaussian process regression over numbers and categories (Rasmussen and Williams 2006, chapters 2 and 5).

| Symbol | Shape | Meaning |
|---|---|---|
| x | (n, D) | inputs: numbers of about unit range, and categories as their indices |
| y | (n, outputs) | standardized outputs, which share the kernel |
| log_hyperparameters | (D + 3,) | the length scales; then the variances of the signal, the main effects and the noise |

The kernel is Matern 5/2 with a length scale for each input, plus an additive main effect of each category and an
unknown constant. The length scales' prior grows with the root of the dimension (Hvarfner, Hellsten and Nardi 2024).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..common.arrays import Array, squared_norms

MEAN_VARIANCE = 1.0  # of the unknown constant
LEAST_NOISE = 1e-6
PRIOR_RANGE = 4.0  # no length scale or variance but the noise leaves its median by more than exp(PRIOR_RANGE)
ITERATIONS = 16


@dataclass(frozen=True)
class Prior:
    """Log-normal priors, each as its median and the deviation of its logarithm."""

    length_scale: tuple[float, float] = (0.3, 1.0)  # of a number, over the square root of the dimension
    category_length_scale: tuple[float, float] = (0.6, 1.0)  # likewise; two categories are one apart
    signal: tuple[float, float] = (1.0, 1.0)
    main_effects: tuple[float, float] = (0.3, 1.0)
    noise: tuple[float, float] = (0.007, 3.0)


PRIOR = Prior()


class Noise(NamedTuple):
    """Each result's noise variance is its entry of `multiples` times the fitted variance, plus its `known` one."""

    multiples: Array
    known: Array

    @classmethod
    def uniform(cls, count: int) -> "Noise":
        return cls(np.ones(count), np.zeros(count))


class _Inputs(NamedTuple):
    features: Array  # the numbers, then each category as indicators that are 1 / sqrt(2) high
    owners: Array  # the input that each feature belongs to
    numbers: int


@dataclass(frozen=True)
class GaussianProcess:
    """A prior over functions. `levels` has the number of choices of each categorical input, and 0 for a number."""

    levels: Array
    prior_mean: Array
    prior_deviation: Array
    log_hyperparameters: Array

    @classmethod
    def at_prior_median(cls, levels: Array, prior: Prior | None = None, inactive: float = 0) -> "GaussianProcess":
        """`inactive` is the number of inputs that a typical point does not have."""
        prior = prior or PRIOR
        lengths = np.where(levels[:, None] > 0, prior.category_length_scale, prior.length_scale)
        rows = np.vstack(
            [lengths * [math.sqrt(len(levels) - inactive), 1], prior.signal, prior.main_effects, prior.noise]
        )
        return cls(levels, np.log(rows[:, 0]), rows[:, 1], np.log(rows[:, 0]))

    def at(self, log_hyperparameters: Array) -> "GaussianProcess":
        return replace(self, log_hyperparameters=log_hyperparameters)

    @property
    def length_scales(self) -> Array:
        return np.exp(self.log_hyperparameters[:-3])

    @property
    def noise(self) -> float:
        """The fitted variance of one result."""
        return math.exp(self.log_hyperparameters[-1])

    @property
    def variance(self) -> float:
        """Of the function at any point, before any result."""
        signal, main_effects = np.exp(self.log_hyperparameters[-3:-1])
        return signal + main_effects * self.levels.any() + MEAN_VARIANCE

    def inputs(self, x: Array) -> _Inputs:
        categories = np.flatnonzero(self.levels)
        if not len(categories):
            return _Inputs(x, np.arange(x.shape[1]), x.shape[1])
        numbers = np.flatnonzero(self.levels == 0)
        sizes = self.levels[categories]
        features = np.zeros((len(x), len(numbers) + sizes.sum()))
        features[:, : len(numbers)] = x[:, numbers]
        places = len(numbers) + sizes.cumsum() - sizes + x[:, categories].astype(int)
        features[np.arange(len(x))[:, None], places] = math.sqrt(0.5)
        return _Inputs(features, np.concatenate([numbers, categories.repeat(sizes)]), len(numbers))

    def _kernel_parts(self, first: _Inputs, second: _Inputs) -> tuple[Array, Array, Array, Array]:
        """The Matern part, the additive part, the scaled distance r, and the signal variance times exp(-r)."""
        inverse = math.sqrt(5) / self.length_scales[first.owners]
        a = first.features * inverse
        b = second.features * inverse
        r = a @ (-2 * b.T)
        r += squared_norms(a)[:, None]
        r += squared_norms(b)
        np.sqrt(np.abs(r, out=r), out=r)
        decay = np.exp(self.log_hyperparameters[-3] - r)
        additive = np.zeros(1)
        if categories := first.owners[first.numbers :].size and np.count_nonzero(self.levels):
            weight = 2 * math.exp(self.log_hyperparameters[-2]) / categories
            additive = first.features[:, first.numbers :] @ (weight * second.features[:, first.numbers :].T)
        return decay * (1 + r * (1 + r / 3)), additive, r, decay

    def kernel(self, first: Array, second: Array) -> Array:
        matern, additive, _, _ = self._kernel_parts(self.inputs(first), self.inputs(second))
        matern += additive + MEAN_VARIANCE
        return matern

    def log_likelihood(self, x: Array, y: Array, noise: Noise) -> float:
        """The log marginal likelihood, up to a constant (equation 5.8)."""
        factor = _cholesky(self.kernel(x, x) + np.diag(self.noise * noise.multiples + noise.known))
        whitened = lapack.dtrtrs(factor, y, lower=True)[0]
        return float(-(whitened**2).sum() / 2 - y.shape[1] * np.log(factor.diagonal()).sum())

    def negative_log_posterior(self, inputs: _Inputs, y: Array, noise: Noise) -> tuple[float, Array]:
        """Of the log hyperparameters, with its gradient (equation 5.9)."""
        matern, additive, r, decay = self._kernel_parts(inputs, inputs)
        fitted_noise = self.noise * noise.multiples
        covariance = matern + (additive + MEAN_VARIANCE)
        covariance.flat[:: len(y) + 1] += fitted_noise + noise.known
        whiten = inverse_root(covariance)
        precision = whiten.T @ whiten
        alpha = precision @ y
        z = (self.log_hyperparameters - self.prior_mean) / self.prior_deviation
        value = (y * alpha).sum() / 2 - y.shape[1] * np.log(whiten.diagonal()).sum() + z @ z / 2

        weights = (y.shape[1] * precision - alpha @ alpha.T) / 2
        pulls = weights * decay * (1 + r)
        features = inputs.features
        by_feature = pulls.sum(1) @ features**2 - (features * (pulls @ features)).sum(0)
        by_length = 10 / 3 * np.bincount(inputs.owners, by_feature) / self.length_scales**2
        by_variance = [(weights * matern).sum(), (weights * additive).sum(), weights.diagonal() @ fitted_noise]
        return value, np.concatenate([by_length, by_variance]) + z / self.prior_deviation

    @property
    def bounds(self) -> Array:
        """Of the log hyperparameters. (D + 3, 2)"""
        bounds = self.prior_mean[:, None] + [-PRIOR_RANGE, PRIOR_RANGE]
        bounds[-1] = math.log(LEAST_NOISE), 1.0
        return bounds

    def fitted(self, x: Array, y: Array, noise: Noise) -> "GaussianProcess":
        """With the maximum a posteriori hyperparameters, found from the present ones."""
        inputs = self.inputs(x)
        found = minimize(
            lambda logs: self.at(logs).negative_log_posterior(inputs, y, noise),
            self.log_hyperparameters,
            method="L-BFGS-B",
            jac=True,
            bounds=self.bounds,
            options={"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": 1e-4},
        )
        return self.at(found.x)


class Posterior:
    """A process, given results. `whiten` is the inverse of the Cholesky factor of their covariance."""

    def __init__(self, process: GaussianProcess, x: Array, y: Array, noise: Noise) -> None:
        self.process = process
        self.x = x
        self.whiten = inverse_root(process.kernel(x, x) + np.diag(process.noise * noise.multiples + noise.known))
        self.whitened = self.whiten @ y

    def mean(self, points: Array) -> Array:
        """(m, outputs)"""
        return self.process.kernel(points, self.x) @ (self.whiten.T @ self.whitened)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The means (m, outputs), and the deviation of the function itself (m,) (equations 2.25 and 2.26)."""
        v = self.process.kernel(points, self.x) @ self.whiten.T
        return v @ self.whitened, np.sqrt(np.maximum(self.process.variance - squared_norms(v), 1e-12))

    def variance_of_average(self, points: Array) -> float:
        """Return the variance of the function's average over these points."""
        v = (self.process.kernel(points, self.x) @ self.whiten.T).mean(0)
        return float(self.process.kernel(points, points).mean() - v @ v)

    def condition_on(self, points: Array, outputs: Array, variances: Array) -> "Posterior":
        """The posterior with these further results, by one more block of the Cholesky factor."""
        v = self.process.kernel(points, self.x) @ self.whiten.T
        block = inverse_root(self.process.kernel(points, points) - v @ v.T + np.diag(variances + LEAST_NOISE))
        more = object.__new__(Posterior)
        more.process = self.process
        more.x = np.vstack([self.x, points])
        more.whitened = np.vstack([self.whitened, block @ (outputs - v @ self.whitened)])
        more.whiten = np.block([[self.whiten, np.zeros(v.T.shape)], [-block @ v @ self.whiten, block]])
        return more

    def leave_one_out_errors(self) -> tuple[Array, Array]:
        """Each result less what the others predict for it (n, outputs), and that error's deviation (equation 5.12)."""
        precisions = squared_norms(self.whiten.T)
        return self.whiten.T @ self.whitened / precisions[:, None], precisions**-0.5


def _cholesky(matrix: Array) -> Array:
    """The lower factor. If rounding has made the matrix indefinite, its diagonal is raised."""
    jitter = 1e-10
    factor, failed = lapack.dpotrf(matrix, lower=True)
    while failed and jitter < 1e10:
        jitter *= 100
        factor, failed = lapack.dpotrf(matrix + jitter * np.eye(len(matrix)), lower=True)
    return factor


def inverse_root(matrix: Array) -> Array:
    """The inverse of the lower Cholesky factor."""
    return lapack.dtrtri(_cholesky(matrix), lower=True)[0]

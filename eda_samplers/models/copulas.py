"""Copulas: joint distributions with uniform margins. Formulas follow Nelsen, An Introduction to Copulas."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..common.arrays import Array, within
from ..common.state import Stateful
from .elliptical import StudentT


@dataclass
class GaussianCopula(Stateful):
    scores: StudentT

    @classmethod
    def fit(cls, points: Array) -> "GaussianCopula":
        """Fit by moments, which gives the sample correlation matrix (Wang and Zeng, equation 12)."""
        centred = points - points.mean(0)
        norms = np.linalg.norm(centred, axis=0)
        # A constant column is independent of the rest, and still needs a unit variance.
        deviations = np.vstack([centred / np.where(norms > 0, norms, 1), np.eye(len(norms))[norms == 0]])
        return cls(StudentT.from_deviations(np.zeros(len(norms)), deviations))

    @classmethod
    def fit_likelihood(cls, scores: Array) -> "GaussianCopula":
        """Fit the correlation that maximizes equation 10 for each pair of columns of these normal scores (n, D).

        Its derivative is zero where rho^3 - s12 rho^2 + (s11 + s22 - 1) rho - s12 = 0, with the scores' mean products
        s. Above two dimensions, the pairs' matrix is then made positive semidefinite.
        """
        d = scores.shape[1]
        products = scores.T @ scores / len(scores)
        upper = np.triu_indices(d, 1)
        s12 = products[upper][:, None]
        squares = (products.diagonal()[upper[0]] + products.diagonal()[upper[1]])[:, None]
        companions = np.tile(np.eye(3, k=-1), (len(s12), 1, 1))
        companions[:, 0] = np.hstack([s12, 1 - squares, s12])
        rho = np.linalg.eigvals(companions).real.clip(-1 + 1e-12, 1 - 1e-12)
        likelihoods = -np.log1p(-(rho**2)) - (squares - 2 * rho * s12) / (1 - rho**2)
        matrix = np.zeros((d, d))
        matrix[upper] = np.take_along_axis(rho, likelihoods.argmax(1)[:, None], 1)[:, 0]
        values, vectors = np.linalg.eigh(np.eye(d) + matrix + matrix.T)
        root = (vectors * np.sqrt(values.clip(0))).T
        return cls(StudentT.from_deviations(np.zeros(d), root / np.linalg.norm(root, axis=0)))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return ndtr(self.scores.sample(count, rng))


def _least_theta(dimension: int) -> float:
    """Negative dependence is possible only between two variables."""
    return -1.0 if dimension <= 2 else 0.0


@dataclass
class ClaytonCopula(Stateful):
    theta: float
    dimension: int

    @staticmethod
    def limits(dimension: int) -> tuple[float, float]:
        return _least_theta(dimension), 100.0

    @classmethod
    def fit(cls, points: Array) -> "ClaytonCopula":
        """Invert Kendall's tau = theta / (theta + 2)."""
        dimension = points.shape[1]
        tau = min(mean_kendall_tau(points), 0.999)
        low, high = cls.limits(dimension)
        return cls(within(2 * tau / (1 - tau), low, high), dimension)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        theta = self.theta
        uniform = 1 - rng.random((count, self.dimension))
        if abs(theta) < 1e-9 or self.dimension == 1:
            return uniform
        if theta > 0:
            # Frailty V ~ Gamma(1 / theta), in logs: Gamma(a) = Gamma(a + 1) U^(1/a) underflows for a small shape.
            log_frailty = np.log(rng.gamma(1 / theta + 1, size=(count, 1))) - theta * rng.exponential(size=(count, 1))
            return np.exp(-np.logaddexp(0, np.log(1e-300 - np.log(uniform)) - log_frailty) / theta)
        u, t = uniform.T  # negative dependence has no frailty: invert the conditional distribution
        if theta == -1:
            return np.column_stack([u, 1 - u])
        v = (1 + u**-theta * (t ** (-theta / (1 + theta)) - 1)) ** (-1 / theta)
        return np.column_stack([u, v])


@dataclass
class AliMikhailHaqCopula(Stateful):
    theta: float
    dimension: int

    @staticmethod
    def limits(dimension: int) -> tuple[float, float]:
        return _least_theta(dimension), 1 - 1e-6

    @staticmethod
    def kendall_tau(theta: float) -> float:
        if abs(theta) < 1e-4:
            return 2 * theta / 9
        return 1 - 2 * (theta + (1 - theta) ** 2 * math.log1p(-theta)) / (3 * theta**2)

    @classmethod
    def fit(cls, points: Array) -> "AliMikhailHaqCopula":
        """Invert Kendall's tau, which this family can only make from -0.18 to 1/3."""
        thetas = np.linspace(*cls.limits(points.shape[1]), 101)
        taus = [cls.kendall_tau(theta) for theta in thetas.tolist()]
        return cls(float(np.interp(mean_kendall_tau(points), taus, thetas)), points.shape[1])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        theta = self.theta
        uniform = 1 - rng.random((count, self.dimension))
        if self.dimension == 1:
            return uniform
        if theta >= 0:  # geometric frailty
            return (1 - theta) / (uniform ** (-1 / rng.geometric(1 - theta, (count, 1))) - theta)
        # dC/du = v (1 - theta + theta v) / (1 - b + b v)^2 = t, with b = theta (1 - u), is a quadratic in v.
        u, t = uniform.T
        b = theta * (1 - u)
        second = theta - t * b * b
        first = 1 - theta - 2 * t * b * (1 - b)
        constant = t * (1 - b) ** 2
        v = 2 * constant / (first + np.sqrt(np.maximum(first**2 + 4 * second * constant, 0)))
        return np.column_stack([u, v])


@dataclass
class EmpiricalCopula(Stateful):
    """A density that is constant on each of K^D cells (equation 25). It stores one cell per point, never the grid."""

    cells: Array
    divisions: int

    @classmethod
    def fit(cls, points: Array, divisions: int) -> "EmpiricalCopula":
        if divisions == 1:
            return cls(np.zeros((1, points.shape[1])), 1)
        ranks = points.argsort(0, kind="stable").argsort(0) + 1
        return cls(np.ceil(ranks * divisions / len(points)) - 1, divisions)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        # The chain of conditional draws in the chapter amounts to a cell by its count, then a uniform point in it.
        cells = self.cells[rng.integers(len(self.cells), size=count)]
        return (cells + rng.random(cells.shape)) / self.divisions


Copula = GaussianCopula | ClaytonCopula | AliMikhailHaqCopula | EmpiricalCopula


def mean_kendall_tau(points: Array) -> float:
    """Return Kendall's tau, averaged over all pairs of columns."""
    count, dimension = points.shape
    if count < 2 or dimension < 2:
        return 0.0
    total = 0.0
    block = max(1, 2**20 // (count * dimension))
    for start in range(0, count, block):
        signs = np.sign(points[start : start + block, None] - points)
        # The sum over pairs of columns of s_i s_j is (sum of s)^2 - sum of s^2.
        total += (signs.sum(2) ** 2).sum() - np.abs(signs).sum()
    return float(total / (count * (count - 1) * dimension * (dimension - 1)))

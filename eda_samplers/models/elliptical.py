"""The multivariate Student t distribution, and the Gaussian as its limit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ..common.arrays import Array
from ..common.state import Stateful


@dataclass
class StudentT(Stateful):
    """A t distribution with location `mean`, scale matrix root' root and `dof` degrees of freedom (inf: Gaussian).

    `root` has shape (k, D) for any k, so a singular scale needs no repair; shape (D,) means a diagonal scale.
    """

    mean: Array
    root: Array
    dof: float = math.inf

    @classmethod
    def from_deviations(cls, mean: Array, deviations: Array, dof: float = math.inf) -> "StudentT":
        """Take deviations' deviations as the scale. Few points serve as their own root, with no factorization."""
        count, dimension = deviations.shape
        if count <= 2 * dimension:
            return cls(mean, deviations, dof)
        return cls(mean, matrix_root(deviations.T @ deviations), dof)

    @classmethod
    def fit(cls, points: Array, dof: float = math.inf, ddof: int = 0, factor: float = 1.0) -> "StudentT":
        """Take the sample mean, and `factor` squared times the sample covariance as the scale."""
        mean = points.mean(0)
        return cls.from_deviations(mean, (points - mean) * (factor / math.sqrt(max(len(points) - ddof, 1))), dof)

    @classmethod
    def fit_independent(cls, points: Array) -> "StudentT":
        return cls(points.mean(0), points.std(0))

    @classmethod
    def fit_moments(cls, points: Array, dof: float) -> "StudentT":
        """Match the sample covariance, which for a t is dof / (dof - 2) times the scale."""
        return cls.fit(points, dof, ddof=1, factor=math.sqrt(1 - 2 / dof))

    @classmethod
    def fit_weighted(cls, points: Array, weights: Array, dof: float, total: float) -> "StudentT":
        """Take the weighted mean, and the weighted scatter divided by `total` as the scale."""
        mean = weights @ points / weights.sum()
        return cls.from_deviations(mean, (points - mean) * np.sqrt(weights / total)[:, None], dof)

    @classmethod
    def fit_em(cls, points: Array, dof: float, steps: int = 100) -> "StudentT":
        """Maximize the likelihood. Dividing by the sum of weights reaches the fixed point of plain EM sooner."""
        model = cls.fit(points, dof)
        weights = np.ones(len(points))
        for _ in range(steps):
            previous = weights
            weights = model.expected_precisions(points)
            model = cls.fit_weighted(points, weights, dof, total=weights.sum())
            if np.abs(weights - previous).max() < 1e-6:
                break
        return model

    @property
    def scale(self) -> Array:
        return np.diag(self.root**2) if self.root.ndim == 1 else self.root.T @ self.root

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.sample_with_precisions(count, rng)[0]

    def sample_with_precisions(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return draws from N(mean, scale / tau), and each one's tau: a gamma variable of shape and rate dof / 2."""
        normal = rng.standard_normal((count, len(self.root)))
        steps = normal * self.root if self.root.ndim == 1 else normal @ self.root
        if self.dof == math.inf:
            return self.mean + steps, np.ones(count)
        precisions = np.maximum(rng.gamma(self.dof / 2, 2 / self.dof, count), 1e-100)
        return self.mean + steps / np.sqrt(precisions)[:, None], precisions

    def expected_precisions(self, points: Array) -> Array:
        """Return E[tau | x] = (dof + D) / (dof + Mahalanobis distance squared), with the rank for D if it is lower."""
        if self.dof == math.inf:
            return np.ones(len(points))
        distances, _, rank = self._distances(points)
        return (self.dof + rank) / (self.dof + distances)

    def log_density(self, points: Array) -> Array:
        distances, log_determinant, _ = self._distances(points)
        dof = self.dof
        d = len(self.mean)
        if dof == math.inf:
            return -0.5 * (d * math.log(2 * math.pi) + log_determinant + distances)
        constant = gammaln((dof + d) / 2) - gammaln(dof / 2) - 0.5 * (d * math.log(math.pi * dof) + log_determinant)
        return constant - (dof + d) / 2 * np.log1p(distances / dof)

    def _distances(self, points: Array) -> tuple[Array, float, int]:
        """Return the squared Mahalanobis distances, and the log determinant and the rank of the scale."""
        variances, axes = np.linalg.eigh(self.scale)
        floor = max(1e-14 * variances[-1], 1e-200)
        rank = int(np.count_nonzero(variances > floor))
        variances = np.maximum(variances, floor)
        whitened = (points - self.mean) @ (axes / np.sqrt(variances))
        return np.einsum("ij,ij->i", whitened, whitened), float(np.log(variances).sum()), rank


def matrix_root(matrix: Array) -> Array:
    """Return R with R' R = matrix. The matrix may be singular."""
    try:
        return np.linalg.cholesky(matrix).T.copy()
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * np.sqrt(np.maximum(values, 0))).T.copy()
